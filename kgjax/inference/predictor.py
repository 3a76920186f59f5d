"""Turns a model's evidence into ranked answers with names and paths."""

import dataclasses
import functools
from collections.abc import Sequence

import numpy as np

from kgjax.errors import NonFiniteError, QueryError
from kgjax.evaluation.blend import PATHS
from kgjax.evaluation.ranks import filtered_ranks
from kgjax.graph.answers import AnswerIndex
from kgjax.graph.edges import NO_ENTITY
from kgjax.graph.neighbors import stay_relation
from kgjax.inference.answers import Answer, ReasoningPath, Step
from kgjax.inference.precision import Precisions
from kgjax.inference.questions import Question
from kgjax.inference.reasons import ranker_trails
from kgjax.inference.trails import Trail, beam_paths, beam_trails
from kgjax.inference.walks import walk_trails
from kgjax.model.config import Config
from kgjax.model.model import Evidence, Model
from kgjax.settings import check_count

# Start, relation and hidden entity, as in `Queries`.
_Query = tuple[int, int, int]


@dataclasses.dataclass(frozen=True)
class Options:
    """The keywords of `Run.predict`."""

    top: int
    include_known: bool
    paths_only: bool
    max_paths: int

    def check(self, config: Config) -> None:
        """Raises unless a run with `config` can answer this way."""
        for name, least in (("top", 1), ("max_paths", 0)):
            check_count(name, getattr(self, name), least)
        if self.paths_only and not config.has_paths:
            raise QueryError(
                f"--paths_only needs a model that walks the graph, and {config.model} has no "
                "paths.\nLeave the flag out, or train with --model=hrrl."
            )


class Predictor:
    """Answers questions with the scores that evaluation ranks by."""

    def __init__(self, model: Model) -> None:
        self._model, task = model, model.task
        self._in_graph = AnswerIndex(task.edges)
        # Who gave one file knows all its facts. Who gave splits meant dev and test as questions.
        self._known = task.all_answers if task.dataset.auto_split else self._in_graph
        self._names = task.dataset.entities
        by_name = sorted(range(task.num_entities), key=self._names.__getitem__)
        self._name_order = np.argsort(by_name)

    @functools.cached_property
    def _precisions(self) -> Precisions:
        return Precisions(self._model.task.groups)

    def answer(self, questions: Sequence[Question], options: Options) -> list[list[Answer]]:
        """Each question's answers, best first."""
        queries = [(item.start, item.relation, self._hidden(item)) for item in questions]

        def read(index: int, evidence: Evidence) -> list[Answer]:
            return self._read(queries[index], questions[index].target, evidence, options)

        head, relation, hidden = np.reshape(queries, (-1, 3)).T
        return self._model.map(read, head, relation, hidden, with_beams=options.max_paths > 0)

    def _hidden(self, question: Question) -> int:
        """A fact that is an edge of the graph must not be its own reason."""
        if question.target is None or not self._model.config.has_paths:
            return NO_ENTITY
        is_edge = _answers(self._in_graph, question.start, question.relation)[question.target]
        return question.target if is_edge else NO_ENTITY

    def _read(
        self, query: _Query, target: int | None, evidence: Evidence, options: Options
    ) -> list[Answer]:
        scores = self._scores(query, evidence, options.paths_only)
        left_out = _answers(self._known, *query[:2]) & (not options.include_known)
        if target is None:
            entities, ranks = self.top(scores, left_out, options.top)
        else:
            entities, ranks = [target], [_rank(scores, target, left_out)]
        return self._describe(query, evidence, scores, entities, ranks, options.max_paths)

    def review(
        self, query: _Query, target: int, evidence: Evidence, top: int, max_paths: int
    ) -> list[Answer]:
        """The best answers and then `target`, with the other true answers left out."""
        scores = self._scores(query, evidence, paths_only=False)
        left_out = _answers(self._model.task.all_answers, *query[:2])
        left_out[target] = False
        entities, ranks = self.top(scores, left_out, top)
        ranks.append(_rank(scores, target, left_out))
        return self._describe(query, evidence, scores, [*entities, target], ranks, max_paths)

    def top(
        self, scores: np.ndarray, left_out: np.ndarray, count: int
    ) -> tuple[list[int], list[float]]:
        """The best entities and their ranks. Ties are listed by name."""
        return top_answers(np.where(left_out, -np.inf, scores), self._name_order, count)

    def _scores(self, query: _Query, evidence: Evidence, paths_only: bool) -> np.ndarray:
        scores = self._model.scores(evidence, paths_only)
        if not (scores < np.inf).all():
            raise NonFiniteError(
                f"The model gives NaN or infinite scores for {self._names[query[0]]!r}.\nTrain it "
                "again with a lower --learning_rate or --pretrain_learning_rate."
            )
        return scores

    def _describe(
        self,
        query: _Query,
        evidence: Evidence,
        scores: np.ndarray,
        entities: list[int],
        ranks: list[float],
        max_paths: int,
    ) -> list[Answer]:
        start, relation, hidden = query
        known = _answers(self._known, start, relation)
        trails = self.trails(query, entities, evidence, max_paths)
        return [
            Answer(
                entity=self._names[entity],
                score=float(scores[entity]),
                rank=rank,
                known=bool(known[entity]),
                hidden=entity == hidden,
                paths=[self._named(start, relation, trail) for trail in own],
            )
            for entity, rank, own in zip(entities, ranks, trails, strict=True)
        ]

    def trails(
        self, query: _Query, entities: list[int], evidence: Evidence, count: int
    ) -> list[list[Trail]]:
        """The best `count` paths to each entity, as ids."""
        config, task = self._model.config, self._model.task
        if evidence.support is None or not count:
            return [[] for _ in entities]
        if evidence.beam is None:
            return walk_trails(task.edges, query, entities, evidence.support, config.hops, count)
        stay = stay_relation(task.num_relations)
        if (view := evidence.view) is None:
            return beam_trails(evidence.beam, entities, stay, config.path_score, count)
        walked = beam_paths(evidence.beam, entities, stay, config.path_score)
        record_of = functools.partial(self._precisions.of, query[1])
        beliefs = np.exp(evidence.table[PATHS, entities]).tolist()
        return [
            ranker_trails(view, query[0], end, paths, config.hops, record_of, belief, count)
            if evidence.support[end] > 0
            else []
            for end, paths, belief in zip(entities, walked, beliefs, strict=True)
        ]

    def _named(self, start: int, asked: int, trail: Trail) -> ReasoningPath:
        relations, count = self._model.task.dataset.relations, self._model.task.num_relations
        steps = tuple(
            Step(relations[relation % count], relation >= count, self._names[entity])
            for relation, entity in trail.hops
        )
        record = self._precisions.of(asked, tuple(relation for relation, _ in trail.hops))
        figures = (trail.probability, trail.share, record.precision, record.cases)
        return ReasoningPath(self._names[start], steps, *figures)


def top_answers(
    scores: np.ndarray, tie_order: np.ndarray, top: int
) -> tuple[list[int], list[float]]:
    """The `top` entities with scores above -inf, and their ranks. Ties take their mean rank.

    Args:
      scores: [E] higher is better.
      tie_order: [E] among equal scores, the lower comes first.
      top: most entities to return.
    """
    entities = np.flatnonzero(scores > -np.inf)
    if len(entities) > top:
        least = np.partition(scores[entities], -top)[-top]
        entities = entities[scores[entities] >= least]
    entities = entities[np.lexsort((tie_order[entities], -scores[entities]))]
    rising = -scores[entities]
    better = np.searchsorted(rising, rising[:top], "left")
    no_worse = np.searchsorted(rising, rising[:top], "right")
    return entities[:top].tolist(), ((better + 1 + no_worse) / 2).tolist()


def _rank(scores: np.ndarray, entity: int, left_out: np.ndarray) -> float:
    return float(filtered_ranks(scores[None], np.array([entity]), left_out[None])[0])


def _answers(index: AnswerIndex, start: int, relation: int) -> np.ndarray:
    return index.mask(np.array([start]), np.array([relation]))[0]
