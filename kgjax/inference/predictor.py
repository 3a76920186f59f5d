"""Turns a model's evidence into ranked answers with names and paths."""

import dataclasses
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from kgjax.errors import NonFiniteError, QueryError
from kgjax.evaluation.ranks import filtered_ranks
from kgjax.graph.answer_index import AnswerIndex
from kgjax.graph.edge_list import NO_ENTITY, invert, stay_relation
from kgjax.graph.view import View
from kgjax.inference.answers import REASONS, Answer, Fact, ReasoningPath, Step
from kgjax.inference.confidence.estimate import Assessed, Confidence
from kgjax.inference.confidence.objections import Objections
from kgjax.inference.explain.beam_paths import Hops, ScoredPath, beam_paths, best_beam_paths
from kgjax.inference.explain.counted_paths import best_counted_paths
from kgjax.inference.explain.ranker_paths import best_ranker_paths
from kgjax.inference.explain.text_reasons import telling, text_reasons
from kgjax.inference.explain.walk_paths import best_walk_paths
from kgjax.inference.questions.batch import Asked, Options
from kgjax.inference.questions.reader import Question
from kgjax.inference.results import Origin, Results
from kgjax.model.blend import PATHS
from kgjax.model.evidence import Evidence
from kgjax.model.model import Model
from kgjax.model.task import Task

_MOST_JUDGED = 2048
_LABELS = ("head_label", "relation_label", "tail_label")


class Predictor:
    """Answers questions with the scores that evaluation ranks by.

    Attributes:
      confidence: that of the same model.
      known: the facts that are no news to the user.
    """

    def __init__(self, model: Model) -> None:
        self._model, self.confidence, task = model, Confidence(model), model.task
        self._in_graph = AnswerIndex(task.edges)
        # Who gave one file knows all its facts. Who gave splits meant dev and test as questions.
        self.known = task.all_answers if task.dataset.auto_split else self._in_graph
        self._names, self._label = task.dataset.entities, task.dataset.labels.get
        by_name = sorted(range(task.num_entities), key=self._names.__getitem__)
        self._name_order = np.argsort(by_name)

    def answer(self, questions: Sequence[Question], options: Options) -> list[list[Answer]]:
        """Each question's answers, best first."""
        queries = [(item.start, item.relation, self._hidden(item)) for item in questions]

        def read(index: int, evidence: Evidence) -> list[Answer]:
            return self._read(questions[index].target, evidence, options)

        head, relation, hidden = np.reshape(queries, (-1, 3)).T
        return self._model.map(read, head, relation, hidden)

    def relations(self, questions: Sequence[Question], options: Options) -> list[Answer]:
        """Ranks facts that differ in their relation alone, by their confidence."""
        rejected = self._model.task.rejected
        questions = [q for q in questions if q.target not in rejected.of(q.start, q.relation)]
        if not options.include_known:
            questions = [q for q in questions if q.target not in self.known.of(q.start, q.relation)]
        found = [own for [own] in self.answer(questions, dataclasses.replace(options, max_paths=0))]
        chances = np.array([own.confidence if own.score > -np.inf else -np.inf for own in found])
        chosen, ranks = top_answers(chances, np.arange(len(found)), options.top)
        best = self.answer([questions[at] for at in chosen], options)
        return [dataclasses.replace(own, rank=at) for [own], at in zip(best, ranks, strict=True)]

    def facts(
        self, evidence: Evidence, view: View, assessed: Assessed, max_paths: int
    ) -> list[Fact]:
        """Names some tails of the question that gave `evidence`. They were assessed in `view`."""
        (head, relation, _), tails = evidence.query, assessed.counts.ends[:, 1].tolist()
        reasons = self._reasons(evidence, view, assessed, tails, max_paths)
        asked, known = self._model.task.dataset.relations[relation], self.known.of(head, relation)
        found = []
        for tail, chance, why in zip(tails, assessed.chances.tolist(), reasons, strict=True):
            names = self._names[head], asked, self._names[tail]
            why.update(zip(_LABELS, map(self._label, names), strict=True))
            found.append(Fact(*names, chance, known=tail in known, **why))
        return found

    def _reasons(
        self,
        evidence: Evidence,
        view: View,
        assessed: Assessed,
        ends: list[int],
        max_paths: int,
        paths_only: bool = False,
    ) -> Iterator[dict[str, Any]]:
        """The `REASONS` of each end: its paths, what the text says, and what speaks against it."""
        (start, way, _), task = evidence.query, self._model.task
        objections = Objections(task.dataset, self.confidence.counts, view, assessed)
        by_text = text_reasons(evidence, ends if max_paths and not paths_only else [], task.dataset)
        for row, scored in enumerate(self.paths_to(ends, evidence, max_paths)):
            named = [self._named(start, way, path) for path in scored]
            paths, said = telling(named, by_text.get(ends[row], []))
            steps = [step for step, _ in scored[named.index(paths[0])].hops] if paths else []
            record = task.counts.precision(way, tuple(steps))
            if way >= task.num_relations:
                steps = [invert(step, task.num_relations) for step in reversed(steps)]
            yield dict(zip(REASONS, (paths, said, objections.to(row, steps, *record)), strict=True))

    def _hidden(self, question: Question) -> int:
        """A fact that is an edge of the graph must not be its own reason."""
        if question.target is None or not self._model.config.has_paths:
            return NO_ENTITY
        is_edge = question.target in self._in_graph.of(question.start, question.relation)
        return question.target if is_edge else NO_ENTITY

    def _read(self, target: int | None, evidence: Evidence, options: Options) -> list[Answer]:
        scores = self._scores(evidence, options.paths_only)
        left_out = self.known.mask_of(*evidence.query[:2]) & (not options.include_known)
        if options.allowed is not None:
            left_out |= ~options.allowed
            # Whoever names a few candidates wants each judged, and not only the likely ones.
            named = np.flatnonzero(~left_out)
            if evidence.ranking and not options.paths_only and len(named) <= _MOST_JUDGED:
                scores[named] = evidence.ranking.scores_of(named)
        scores[self._model.task.rejected.of(*evidence.query[:2])] = -np.inf
        if target is None:
            entities, ranks = self.top(scores, left_out, options.top)
            if options.lists_all:
                entities += np.flatnonzero(~left_out & (scores == -np.inf)).tolist()
                entities = entities[: options.top]
                ranks += [np.inf] * (len(entities) - len(ranks))
        else:
            entities, ranks = [target], [_rank(scores, target, left_out)]
        return [
            dataclasses.replace(own, confidence=1.0, against=[])
            if own.known and not own.hidden
            else own
            for own in self._describe(evidence, scores, entities, ranks, options)
        ]

    def review(self, target: int, evidence: Evidence, top: int, max_paths: int) -> list[Answer]:
        """The best answers and then `target`, with the other true answers left out."""
        scores = self._scores(evidence, paths_only=False)
        left_out = self._model.task.all_answers.mask_of(*evidence.query[:2])
        left_out[target] = False
        entities, ranks = self.top(scores, left_out, top)
        ranks.append(_rank(scores, target, left_out))
        options = Options(top, include_known=False, paths_only=False, max_paths=max_paths)
        return self._describe(evidence, scores, [*entities, target], ranks, options)

    def top(
        self, scores: np.ndarray, left_out: np.ndarray, count: int
    ) -> tuple[list[int], list[float]]:
        """The best entities and their ranks. Ties are listed by name."""
        return top_answers(np.where(left_out, -np.inf, scores), self._name_order, count)

    def _scores(self, evidence: Evidence, paths_only: bool) -> np.ndarray:
        scores = self._model.scores(evidence, paths_only)
        if not (scores < np.inf).all():
            raise NonFiniteError(
                f"The model gives NaN or infinite scores for {self._names[evidence.query[0]]!r}.\n"
                "Train it again with a lower --learning_rate or --pretrain_learning_rate."
            )
        return scores

    def _describe(
        self,
        evidence: Evidence,
        scores: np.ndarray,
        entities: list[int],
        ranks: list[float],
        options: Options,
    ) -> list[Answer]:
        if not entities:
            return []
        start, relation, hidden = evidence.query
        known, task = self.known.of(start, relation), self._model.task
        assessed = self.confidence.of(evidence, np.array(entities))
        reasons = self._reasons(
            evidence, evidence.view, assessed, entities, options.max_paths, options.paths_only
        )
        asked = task.dataset.relations[relation % task.num_relations]
        return [
            Answer(
                entity=self._names[entity],
                score=float(scores[entity]),
                rank=rank,
                known=entity in known,
                hidden=entity == hidden,
                confidence=chance,
                relation=asked,
                label=self._label(self._names[entity]),
                relation_label=self._label(asked),
                rejected=entity in task.rejected.of(start, relation),
                **why,
            )
            for entity, rank, chance, why in zip(
                entities, ranks, assessed.chances.tolist(), reasons, strict=True
            )
        ]

    def paths_to(
        self, entities: list[int], evidence: Evidence, count: int
    ) -> list[list[ScoredPath]]:
        """The best `count` paths to each entity, as ids."""
        config, view, query = self._model.config, evidence.view, evidence.query
        if evidence.support is None or not count:
            return [[] for _ in entities]
        if config.model == "random_walk":
            return best_walk_paths(view, query[0], entities, evidence.support, config.hops, count)
        stay, counts = stay_relation(self._model.task.num_relations), self._model.task.counts
        walked: list[dict[Hops, float]] = [{} for _ in entities]
        if evidence.paths is not None:
            if not config.ranker:
                return best_beam_paths(evidence.paths, entities, stay, config.path_score, count)
            walked = beam_paths(evidence.paths, entities, stay, config.path_score)
        if evidence.ranking:
            return best_counted_paths(counts, evidence, entities, walked, count)
        counts_of = functools.partial(counts.precision, query[1])
        beliefs = np.exp(evidence.table[PATHS, entities]).tolist()
        return [
            best_ranker_paths(view, query[0], end, paths, config.hops, counts_of, belief, count)
            if evidence.support[end] > 0
            else []
            for end, paths, belief in zip(entities, walked, beliefs, strict=True)
        ]

    def _named(self, start: int, asked: int, path: ScoredPath) -> ReasoningPath:
        relations, count = self._model.task.dataset.relations, self._model.task.num_relations
        steps = []
        for relation, entity in path.hops:
            kind, name = relations[relation % count], self._names[entity]
            steps.append(Step(kind, relation >= count, name, self._label(kind), self._label(name)))
        sequence = tuple(relation for relation, _ in path.hops)
        record = self._model.task.counts.precision(asked, sequence)
        figures = (path.probability, path.share, record.precision, record.cases)
        name = self._names[start]
        return ReasoningPath(name, tuple(steps), *figures, self._label(name))


def answered(
    asked: Asked, predictor: Callable[[], Predictor], task: Task
) -> Results[Results[Answer] | QueryError]:
    """What `Run.predict_many` returns. Errors alone never call for the `predictor`."""
    questions = [own for own in asked.read if isinstance(own, Question)]
    answers = iter(predictor().answer(questions, asked.options) if questions else [])
    origin, found = origin_of(task), list[Results[Answer] | QueryError]()
    for names, own in zip(asked.names, asked.read, strict=True):
        if isinstance(own, QueryError):
            found.append(own)
            continue
        best = predictor().relations(own, asked.options) if isinstance(own, list) else next(answers)
        found.append(Results(best, "answers", origin, [names]))
    return Results(found, "questions", origin, asked.names)


def origin_of(task: Task) -> Origin:
    return Origin(task.dataset, task.edges.degree)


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
