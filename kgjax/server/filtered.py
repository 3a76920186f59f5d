"""Verdicts for a model that cannot be updated, because it keeps its facts in its vectors."""

import collections
import dataclasses
import math
from collections.abc import Mapping
from typing import Any

from kgjax.api.run import Run
from kgjax.curation.findings import checked_limits
from kgjax.data.facts import Triple
from kgjax.errors import QueryError
from kgjax.inference.answers import Answer, Fact
from kgjax.inference.results import Names, Results, table_of
from kgjax.server.store import ACCEPTED, REJECTED


class FilteredRun:
    """Answers as `Run` does. An accepted fact counts as known, and a rejected one is not offered.

    No other answer's score or confidence changes.
    """

    def __init__(self, run: Run, verdicts: Mapping[Triple, str]) -> None:
        self._run, self._verdicts = run, verdicts
        questions = collections.Counter(
            (gap, fact[:gap] + fact[gap + 1 :]) for fact in verdicts for gap in range(3)
        )
        self._most_per_question = max(questions.values())

    def predict_many(
        self, queries: Any, *, top: int = 10, include_known: bool = False, **options: Any
    ) -> Results[Results[Answer] | QueryError]:
        """As `Run.predict_many`."""
        more = top + self._most_per_question
        found = self._run.predict_many(queries, top=more, include_known=include_known, **options)
        for names, answers in zip(table_of(found).asked, found, strict=True):
            if not isinstance(answers, QueryError):
                answers[:] = self._judged(names, answers, include_known)[:top]
        return found

    def _judged(self, names: Names, answers: list[Answer], include_known: bool) -> list[Answer]:
        kept, dropped, is_named = [], [], None not in names
        for answer in answers:
            fact = names[0] or answer.entity, answer.relation or "", names[2] or answer.entity
            verdict = self._verdicts.get(fact)
            if verdict == REJECTED and is_named:
                unranked = dataclasses.replace(answer, score=-math.inf, rank=math.inf)
                kept.append(
                    dataclasses.replace(unranked, known=False, rejected=True, confidence=0.0)
                )
            elif verdict == ACCEPTED and (is_named or include_known):
                kept.append(dataclasses.replace(answer, known=True, rejected=False, confidence=1.0))
            elif verdict:
                dropped.append(answer.rank)
            else:
                kept.append(answer)

        def rank(own: float) -> float:
            """Tied answers have their mean rank, so the loss of one gains the others a half."""
            return own - sum(1 if other < own else 0.5 * (other == own) for other in dropped)

        return [dataclasses.replace(answer, rank=rank(answer.rank)) for answer in kept]

    def suggest(
        self, *, top: int | None = None, min_confidence: float | None = None, **options: Any
    ) -> Results[Fact]:
        """As `Run.suggest`."""
        top, _ = checked_limits(top, min_confidence, 0)
        more = top + len(self._verdicts)
        facts = self._run.suggest(top=more, min_confidence=min_confidence, **options)
        facts[:] = [own for own in facts if _names(own) not in self._verdicts][:top]
        return facts

    def audit(self, *, top: int, **options: Any) -> Results[Fact]:
        """As `Run.audit`."""
        facts = self._run.audit(top=top + len(self._verdicts), **options)
        facts[:] = [own for own in facts if self._verdicts.get(_names(own)) != REJECTED][:top]
        return facts


def _names(fact: Fact) -> Triple:
    return fact.head, fact.relation, fact.tail
