"""What a model believes of a fact: the probability of its tail among the new answers of its head.

A fact is always asked from its head, which every model can do, so it has one belief.
"""

from typing import NamedTuple

import numpy as np

from kgjax.counts.cache import BoundedCache
from kgjax.counts.counter import Counts
from kgjax.curation.confidence.features import belief_features
from kgjax.graph.edge_list import NO_ENTITY
from kgjax.graph.view import View, best
from kgjax.model.evidence import Evidence
from kgjax.model.model import Model
from kgjax.model.ranking import Ranking
from kgjax.ranker.pretrained import SHIPPED_COLUMNS, shipped_weights

_CACHED_BYTES = 2**25
_MOST_OFFERED = 256
# An answer that is not offered has a lower log probability than this, however few are.
_UNOFFERED = -8.0


def shipped_ranking(counts: Counts, view: View, head: int, relation: int) -> Ranking:
    """By the shipped ranker, which has seen nothing of this graph."""
    return Ranking(counts, shipped_weights(), SHIPPED_COLUMNS, view, (head, relation), {})


class _Answers(NamedTuple):
    """[C] the new answers that a model offers to one tail question, and their log probabilities."""

    entities: np.ndarray
    scores: np.ndarray

    def describe(self, tails: np.ndarray) -> np.ndarray:
        """[N, .] the `belief_features` of any tails. One that is not offered comes after all."""
        least = self.scores.min(initial=_UNOFFERED) - 1
        beliefs = np.full(len(tails), least, float)
        among_tails, among_offered = np.nonzero(tails[:, None] == self.entities)
        beliefs[among_tails] = self.scores[among_offered]
        return belief_features(beliefs, self.scores)


def _answers_of(model: Model, evidence: Evidence) -> _Answers:
    """What the model offers. Parts that may have memorized a hidden fact are left out.

    Another model than the ranker on the counts shares its say evenly with the shipped ranker, since
    its scores need not be probabilities.
    """
    (head, relation, hidden), ranking = evidence.query, evidence.ranking
    if ranking:
        paths_only = hidden != NO_ENTITY and "embedding" in ranking.opinions
        return _Answers(ranking.candidates, ranking.scores(paths_only))
    ranking = shipped_ranking(model.task.counts, evidence.view, head, relation)
    if hidden != NO_ENTITY:
        return _Answers(ranking.candidates, ranking.scores())
    scores = model.scores(evidence).astype(float)
    scores[ranking.known] = -np.inf
    if not np.isfinite(scores.max()):
        return _Answers(ranking.candidates, ranking.scores())
    chances = np.exp(scores - scores.max())
    chances /= chances.sum()
    chances[ranking.candidates] += np.exp(ranking.scores())
    entities = best(chances, _MOST_OFFERED)
    return _Answers(entities, np.log(chances[entities] / 2))


class Beliefs:
    """Those of one model, for the answers to a question in either direction."""

    def __init__(self, model: Model) -> None:
        self._model, self._cache = model, BoundedCache(_CACHED_BYTES)

    def of(self, evidence: Evidence, answers: np.ndarray) -> np.ndarray:
        """[N, .] Each answer that is a head costs a question of its own, unless it was asked."""
        model, (tail, relation, hidden) = self._model, evidence.query
        if relation < model.task.num_relations:
            return self._offered(evidence).describe(answers)
        relation -= model.task.num_relations
        queries = [(h, relation, tail if h == hidden else NO_ENTITY) for h in answers.tolist()]
        found = {query: self._cache.peek(query) for query in queries}
        if new := [query for query, offered in found.items() if offered is None]:
            asked = model.map(lambda _, of_head: self._offered(of_head), *np.array(new).T)
            found.update(zip(new, asked, strict=True))
        return np.concatenate([found[query].describe(np.array([tail])) for query in queries])

    def _offered(self, evidence: Evidence) -> _Answers:
        return self._cache.get(evidence.query, lambda: _answers_of(self._model, evidence))
