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
from kgjax.inference.answers import Answer, Fact, ReasoningPath, Step
from kgjax.inference.confidence import Confidence
from kgjax.inference.precision import Precisions
from kgjax.inference.questions import Question
from kgjax.inference.reasons import ranker_trails
from kgjax.inference.trails import Trail, beam_paths, beam_trails
from kgjax.inference.walks import walk_trails
from kgjax.model.config import Config
from kgjax.model.evidence import Evidence
from kgjax.model.model import Model
from kgjax.settings import check_count

# Start, relation and hidden entity, as in `Queries`.
_Query = tuple[int, int, int]


@dataclasses.dataclass(frozen=True)
class Options:
    """The keywords of `Run.predict`.

    Attributes:
      allowed: [E] the entities that may answer; None for all.
      lists_all: whether those of them that the model does not offer are listed too, unranked.
    """

    top: int
    include_known: bool
    paths_only: bool
    max_paths: int
    allowed: np.ndarray | None = None
    lists_all: bool = False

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
    """Answers questions with the scores that evaluation ranks by.

    Attributes:
      known: the facts that are no news to the user.
    """

    def __init__(self, model: Model, confidence: Confidence | None = None) -> None:
        """Without `confidence`, which is for the same model, answers have none."""
        self._model, self._confidence, task = model, confidence, model.task
        self._in_graph = AnswerIndex(task.edges)
        # Who gave one file knows all its facts. Who gave splits meant dev and test as questions.
        self.known = task.all_answers if task.dataset.auto_split else self._in_graph
        self._names, self._label = task.dataset.entities, task.dataset.labels.get
        by_name = sorted(range(task.num_entities), key=self._names.__getitem__)
        self._name_order = np.argsort(by_name)

    @functools.cached_property
    def _precisions(self) -> Precisions:
        if self._confidence:
            return self._confidence.outlook.precisions
        return Precisions(self._model.task.groups)

    def answer(self, questions: Sequence[Question], options: Options) -> list[list[Answer]]:
        """Each question's answers, best first."""
        queries = [(item.start, item.relation, self._hidden(item)) for item in questions]

        def read(index: int, evidence: Evidence) -> list[Answer]:
            return self._read(queries[index], questions[index].target, evidence, options)

        head, relation, hidden = np.reshape(queries, (-1, 3)).T
        return self._model.map(read, head, relation, hidden)

    def relations(self, questions: Sequence[Question], options: Options) -> list[Answer]:
        """Ranks facts that differ in their relation alone, by their confidence."""
        if not options.include_known:
            questions = [
                own
                for own in questions
                if not _answers(self.known, own.start, own.relation)[own.target]
            ]
        found = [own for [own] in self.answer(questions, dataclasses.replace(options, max_paths=0))]
        chances = np.array([own.confidence if own.score > -np.inf else -np.inf for own in found])
        chosen, ranks = top_answers(chances, np.arange(len(found)), options.top)
        best = self.answer([questions[at] for at in chosen], options)
        return [
            dataclasses.replace(own, rank=rank) for [own], rank in zip(best, ranks, strict=True)
        ]

    def facts(
        self, facts: np.ndarray, hidden: np.ndarray, chances: Sequence[float], max_paths: int
    ) -> list[Fact]:
        """Names [N, 3] facts and finds their paths. Those of one query share its search."""
        asked = np.column_stack([facts[:, :2], hidden])
        queries, query_of = np.unique(asked, axis=0, return_inverse=True)
        paths: list[list[ReasoningPath]] = [[] for _ in facts]

        def read(index: int, evidence: Evidence) -> None:
            query, rows = tuple(queries[index].tolist()), np.flatnonzero(query_of == index)
            trails = self.trails(query, facts[rows, 2].tolist(), evidence, max_paths)
            for row, own in zip(rows, trails, strict=True):
                paths[row] = [self._named(query[0], query[1], trail) for trail in own]

        if max_paths and self._model.config.has_paths:
            self._model.map(read, queries[:, 0], queries[:, 1], queries[:, 2])
        relations, named = self._model.task.dataset.relations, []
        for (head, relation, tail), chance, own in zip(facts.tolist(), chances, paths, strict=True):
            names = self._names[head], relations[relation], self._names[tail]
            known = bool(_answers(self.known, head, relation)[tail])
            labels = map(self._label, names)
            named.append(Fact(*names, float(chance), own, known, None, None, *labels))
        return named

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
        left_out = _answers(self.known, *query[:2]) & (not options.include_known)
        if options.allowed is not None:
            left_out |= ~options.allowed
        if target is None:
            entities, ranks = self.top(scores, left_out, options.top)
            if options.lists_all:
                entities += np.flatnonzero(~left_out & (scores == -np.inf)).tolist()
                entities = entities[: options.top]
                ranks += [np.inf] * (len(entities) - len(ranks))
        else:
            entities, ranks = [target], [_rank(scores, target, left_out)]
        return [
            dataclasses.replace(own, confidence=1.0) if own.known and not own.hidden else own
            for own in self._describe(query, evidence, scores, entities, ranks, options)
        ]

    def review(
        self, query: _Query, target: int, evidence: Evidence, top: int, max_paths: int
    ) -> list[Answer]:
        """The best answers and then `target`, with the other true answers left out."""
        scores = self._scores(query, evidence, paths_only=False)
        left_out = _answers(self._model.task.all_answers, *query[:2])
        left_out[target] = False
        entities, ranks = self.top(scores, left_out, top)
        ranks.append(_rank(scores, target, left_out))
        options = Options(top, include_known=False, paths_only=False, max_paths=max_paths)
        return self._describe(query, evidence, scores, [*entities, target], ranks, options)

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
        options: Options,
    ) -> list[Answer]:
        start, relation, hidden = query
        known = _answers(self.known, start, relation)
        trails = self.trails(query, entities, evidence, options.max_paths)
        chances = self._confidence.of(evidence, options.paths_only) if self._confidence else None
        asked = self._model.task.dataset.relations[relation % self._model.task.num_relations]
        return [
            Answer(
                entity=self._names[entity],
                score=float(scores[entity]),
                rank=rank,
                known=bool(known[entity]),
                hidden=entity == hidden,
                paths=[self._named(start, relation, trail) for trail in own],
                confidence=None if chances is None else float(chances[entity]),
                relation=asked,
                label=self._label(self._names[entity]),
                relation_label=self._label(asked),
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
        if evidence.paths is None:
            return walk_trails(task.edges, query, entities, evidence.support, config.hops, count)
        stay = stay_relation(task.num_relations)
        if (view := evidence.view) is None:
            return beam_trails(evidence.paths, entities, stay, config.path_score, count)
        walked = beam_paths(evidence.paths, entities, stay, config.path_score)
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
        steps = []
        for relation, entity in trail.hops:
            kind, name = relations[relation % count], self._names[entity]
            steps.append(Step(kind, relation >= count, name, self._label(kind), self._label(name)))
        record = self._precisions.of(asked, tuple(relation for relation, _ in trail.hops))
        figures = (trail.probability, trail.share, record.precision, record.cases)
        name = self._names[start]
        return ReasoningPath(name, tuple(steps), *figures, self._label(name))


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
