"""The reasons of the ranker on the counts: the paths that its rules and analogies counted.

A path counts for more when its rule is precise, when it is short and avoids hubs, and when no
better path has the same relations or one of its facts.
"""

import functools
import itertools
from typing import TYPE_CHECKING

import numpy as np

from kgjax.inference.explain.beam_paths import Hops, ScoredPath, best_paths, without_detours
from kgjax.model.evidence import Evidence

if TYPE_CHECKING:
    from kgjax.counts.counter import Counts

_WEIGHED, _WALKED = 24, 4
# So many of the best paths lower the weight of each other one: for its rule, and for each fact.
_LEADING, _PER_REPEAT, _PER_SHARED_FACT = 3, 0.6, 0.4


def best_counted_paths(
    counts: "Counts",
    evidence: Evidence,
    answers: list[int],
    walked: list[dict[Hops, float]],
    count: int,
) -> list[list[ScoredPath]]:
    """The best reasons for each answer. Their probabilities divide the ranker's belief in it.

    `walked` has the probability of each of the agent's paths to each answer, if there is an agent.
    """
    assert evidence.ranking is not None
    view, (head, relation, _) = evidence.view, evidence.query
    beliefs = np.exp(evidence.ranking.scores_of(np.array(answers, np.int32))).tolist()
    counted, found = counts.paths(view, head, relation, answers, max(count, _WEIGHED)), []
    weigh = functools.partial(counts.weigh, head, relation)
    for end, weights, by_agent, belief in zip(answers, counted, walked, beliefs, strict=True):
        likeliest = sorted(by_agent, key=by_agent.__getitem__, reverse=True)[:_WALKED]
        for path in likeliest if end != head else ():
            if (path := without_detours(head, path)) not in weights:
                weights[path] = weigh(path)
        weights = _varied(head, weights)
        belief = max(belief, 1e-30)
        scale = belief / sum(weights.values()) if weights else 0
        found.append(best_paths({p: scale * w for p, w in weights.items()}, belief, count))
    return found


def _varied(head: int, weights: dict[Hops, float]) -> dict[Hops, float]:
    """Paths that lean on one fact, or follow one rule, are hardly several reasons."""
    paths = sorted(weights)
    values = [weights[path] for path in paths]
    # A path's relations, and the entities that they lead to.
    columns = [tuple(zip(*path, strict=True)) or ((), ()) for path in paths]
    links = [set(itertools.pairwise((head, *entities))) for _, entities in columns]
    rest, leading = list(range(len(paths))), list[int]()
    while rest and len(leading) < _LEADING:
        best = max(rest, key=values.__getitem__)
        rest.remove(best)
        leading.append(best)
        for other in rest:
            if columns[other][0] == columns[best][0]:
                values[other] *= _PER_REPEAT
            if shared := links[other] & links[best]:
                values[other] *= _PER_SHARED_FACT ** len(shared)
    return {paths[at]: values[at] for at in (*leading, *rest)}
