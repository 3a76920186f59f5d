"""Turns a model's evidence into ranked answers with names and paths."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from kgjax.errors import NonFiniteError, QueryError
from kgjax.evaluation.ranks import filtered_ranks
from kgjax.graph.answer_index import AnswerIndex
from kgjax.graph.edge_list import NO_ENTITY
from kgjax.inference.answers import Answer, Fact, answer_of
from kgjax.inference.explain.reasons import explained_facts
from kgjax.inference.judgment import Judge, Judgment
from kgjax.inference.questions.batch import Asked, Options
from kgjax.inference.questions.reader import Question
from kgjax.inference.results import Origin, Results
from kgjax.model.evidence import Evidence
from kgjax.model.model import Model

_MOST_JUDGED = 2048


class Predictor:
    """Answers questions with the scores that evaluation ranks by.

    Attributes:
      known: the facts that are no news to the user.
    """

    def __init__(self, model: Model, judge: Judge, known: AnswerIndex | None = None) -> None:
        self._model, self._judge, task = model, judge, model.task
        self._in_graph = AnswerIndex(task.edges)
        # Who gave one file knows all its facts. Who gave splits meant dev and test as questions.
        usual = task.all_answers if task.dataset.auto_split else self._in_graph
        self.known = usual if known is None else known
        self._names = task.dataset.entities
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
        found = [
            answer for [answer] in self.answer(questions, dataclasses.replace(options, max_paths=0))
        ]
        chances = np.array(
            [answer.confidence if answer.score > -np.inf else -np.inf for answer in found]
        )
        chosen, ranks = top_answers(chances, np.arange(len(found)), options.top)
        best = self.answer([questions[at] for at in chosen], options)
        return [
            dataclasses.replace(answer, rank=at) for [answer], at in zip(best, ranks, strict=True)
        ]

    def facts(
        self, evidence: Evidence, judgment: Judgment, max_paths: int, with_text: bool = True
    ) -> list[Fact]:
        """The facts that some judged answers make with the question that gave `evidence`."""
        known = self.known.of(*evidence.query[:2])
        facts = explained_facts(self._model, evidence, judgment, max_paths, with_text)
        return [
            dataclasses.replace(fact, known=True) if answer in known else fact
            for answer, fact in zip(judgment.answers.tolist(), facts, strict=True)
        ]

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
            dataclasses.replace(answer, confidence=1.0, against=[])
            if answer.known and not answer.hidden
            else answer
            for answer in self._describe(evidence, scores, entities, ranks, options)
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
        (start, way, hidden), task = evidence.query, self._model.task
        judgment = self._judge(evidence, np.array(entities))
        facts = self.facts(evidence, judgment, options.max_paths, not options.paths_only)
        return [
            answer_of(
                fact,
                asks_for_head=way >= task.num_relations,
                score=float(scores[entity]),
                rank=rank,
                hidden=entity == hidden,
                rejected=entity in task.rejected.of(start, way),
            )
            for fact, entity, rank in zip(facts, entities, ranks, strict=True)
        ]


def answered(
    asked: Asked, predictor: Callable[[], Predictor], origin: Origin
) -> Results[Results[Answer] | QueryError]:
    """What `Run.predict_many` returns. Errors alone never call for the `predictor`."""
    questions = [question for question in asked.read if isinstance(question, Question)]
    answers = iter(predictor().answer(questions, asked.options) if questions else [])
    found = list[Results[Answer] | QueryError]()
    for names, read in zip(asked.names, asked.read, strict=True):
        if isinstance(read, QueryError):
            found.append(read)
            continue
        if isinstance(read, list):
            best = predictor().relations(read, asked.options)
        else:
            best = [read] if isinstance(read, Answer) else next(answers)
        found.append(Results(best, "answers", origin, [names]))
    return Results(found, "questions", origin, asked.names)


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
