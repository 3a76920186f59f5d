"""The numbers, dates and columns of one graph, with all that it takes to ask about them by name."""

import dataclasses
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from kgjax.curation.audit import CONTRADICTED, DOUBTFUL
from kgjax.curation.calibration.calibrated import corrected_finding
from kgjax.curation.calibration.learner import Calibration
from kgjax.curation.verdicts.named_graph import NamedGraph
from kgjax.curation.verdicts.tails import spelled_as_in
from kgjax.data import Dataset
from kgjax.data.facts import Facts, Triple
from kgjax.data.literals import read_values
from kgjax.data.literals.kinds import LABEL, NEVER_WALKED
from kgjax.errors import QueryError
from kgjax.evaluation.metrics import ValueMetrics
from kgjax.inference.answers import Answer, Fact, Objection
from kgjax.inference.questions.batch import Estimated
from kgjax.inference.questions.reader import Aliases, Vocabulary
from kgjax.lazy import cached_property
from kgjax.values import Estimator, Finding, ValueGraph, audit_values
from kgjax.values.wording import plain

_COVERAGE = 0.8  # Of an estimate's interval.
_CONTENTS = {LABEL: "names or codes"}


class ValueReasoner:
    """It needs no model, and each part is built on first use.

    Attributes:
      relations: the relations whose tails are values, names or text, each with its kind.
    """

    def __init__(
        self,
        dataset: Dataset,
        splits: Sequence[str],
        aliases: Aliases,
        calibration: Calibration | None = None,
    ) -> None:
        """Only the values of `splits` are read."""
        self._dataset, self._splits, self._aliases = dataset, splits, aliases
        self._calibration = calibration
        self.relations = {n: kind for n, kind in dataset.kinds.items() if kind in NEVER_WALKED}

    @cached_property
    def estimator(self) -> Estimator:
        """Has the graph of values too."""
        return Estimator(ValueGraph.of(self._dataset, self._splits))

    @cached_property
    def entities(self) -> Vocabulary:
        """Those that have only values are among them."""
        graph = self.estimator.graph
        names = list(graph.entities)
        if not self._dataset.separated:  # Its values are listed as entities too.
            heads = [
                *(attribute.heads for attribute in graph.attributes.values()),
                graph.links[:, ::2].ravel(),
            ]
            heads += [ids for ids, _ in graph.codes.values()]
            names = [names[at] for at in np.unique(np.concatenate(heads)).tolist()]
        return Vocabulary("entity", names, len(names), self._labels, self._aliases.entities)

    def relation_named(self, given: Any) -> str | None:
        """The one of `relations` that has this name or label; None if it is none of them."""
        if given is None or not self.relations:
            return None
        name = self._every_relation.name_for(str(given))
        name = self._aliases.relations.get(name, name)
        return name if name in self.relations else None

    def doubts(self, relation: str | None, is_muted: Callable[[Finding], bool]) -> list[Fact]:
        """The audit's findings, of one relation or of all, the surest first."""
        found = self.findings.values()
        wanted = (one for one in found if relation in (None, one.fact[1]) and not is_muted(one))
        return list(map(self._doubt, wanted))

    def answer(self, query: Any, max_reasons: int) -> Estimated | None:
        """Answers (head, attribute) or (head, attribute, value); None for any other question."""
        is_row = isinstance(query, tuple | list | np.ndarray) and len(query) in (2, 3)
        if not is_row or not (relation := self.relation_named(query[1])):
            return None
        head, _, tail = (*query, None)[:3]
        if relation not in self._dataset.attributes:
            contents = _CONTENTS.get(self.relations[relation], "free text")
            raise QueryError(
                f"{relation!r} holds {contents}, which are not predicted.\n"
                "To take every tail for an entity, use --attributes=none."
            )
        if head is None:
            raise QueryError(
                f"{relation!r} holds {self.relations[relation]}s, which are estimated for a head.\n"
                "Give the head, or take every tail for an entity with --attributes=none."
            )
        head = self.entities.name_of(head)
        estimate = self.estimator.estimate(head, relation, max_reasons)
        fact = self.spelled((head, relation, str(tail))) if tail is not None else None
        spelling, finding = (
            fact[2] if fact else estimate.spelling,
            fact and self.findings.get(fact),
        )
        rejected = self._verdicts.get((head, relation, spelling)) is False
        answer = Answer(
            entity=spelling,
            score=0.0,
            rank=1.0,
            known=spelling in estimate.stated,
            hidden=bool(estimate.stated),
            paths=[],
            confidence=(finding.chance if finding else DOUBTFUL * (not rejected))
            if fact
            else _COVERAGE,
            relation=relation,
            label=self.tail_label(relation, spelling),
            relation_label=self._labels.get(relation),
            rejected=bool(fact) and rejected,
            against=self._doubt(finding).against if finding else [],
            value=estimate.value,
            low=estimate.low,
            high=estimate.high,
            reasons=list(map(str, estimate.reasons)),
            stated=list(estimate.stated),
        )
        return Estimated((head, relation, fact[2] if fact else None), answer)

    def metrics(self, facts: Iterable[Triple]) -> dict[str, ValueMetrics]:
        """How well the values among `facts` are estimated, for each attribute that can be."""
        columns: dict[str, list[Triple]] = {}
        for fact in facts:
            if fact[1] in self._dataset.attributes and fact[0] in self.estimator.graph.ids:
                columns.setdefault(fact[1], []).append(fact)
        found = {}
        for name, rows in sorted(columns.items()):
            given, held = Facts.of(rows), self.estimator.graph.attributes.get(name)
            if held is None or len(held.rows) < 2:
                continue
            truth = read_values([*given.tails, *held.spellings], held.column.kind).values[
                : len(rows)
            ]
            if (valid := ~np.isnan(truth)).any():
                value, low, high = self.estimator.intervals(given.heads, name)
                error, is_inside = np.abs(value - truth), (low <= truth) & (truth <= high)
                figures = float(error[valid].mean()), float(is_inside[valid].mean())
                found[name] = ValueMetrics(int(valid.sum()), *figures)
        return found

    def facts_of(self, entity: str) -> list[Triple]:
        """An entity's values, names and texts, by its name."""
        return self._by_head.get(entity, [])

    def spelled(self, fact: Triple) -> Triple:
        """A fact with its tail as the graph writes it."""
        return spelled_as_in(self._named_graph, [fact])[0]

    def tail_label(self, relation: str, tail: str) -> str | None:
        """An entity's label, or a value without the quotes and the datatype of RDF."""
        if relation not in self.relations:
            return self._labels.get(tail)
        return None if plain(tail) == tail else plain(tail)

    @cached_property
    def _by_head(self) -> dict[str, list[Triple]]:
        found: dict[str, list[Triple]] = {}
        for relation in self.relations:
            for fact in dict.fromkeys(self._named_graph.facts_of(relation)):
                found.setdefault(fact[0], []).append(fact)
        return found

    @cached_property
    def _named_graph(self) -> NamedGraph:
        return NamedGraph.of(self._dataset)

    @cached_property
    def _labels(self) -> dict[str, str]:
        return {**self._dataset.labels, **self._aliases.labels}

    @cached_property
    def _every_relation(self) -> Vocabulary:
        names = list(dict.fromkeys([*self._dataset.relations, *self.relations]))
        return Vocabulary("relation", names, len(names), self._labels, self._aliases.relations)

    @cached_property
    def _verdicts(self) -> dict[Triple, bool]:
        """Whether each judged fact is right. A finding may be about a link to a category, too."""
        dataset, verdicts = self._dataset, dict(self._dataset.value_verdicts)
        for ids, is_right in ((dataset.confirmed, True), (dataset.rejected, False)):
            verdicts |= dict.fromkeys(
                Facts.named(ids, dataset.entities, dataset.relations), is_right
            )
        return verdicts

    @cached_property
    def findings(self) -> dict[Triple, Finding]:
        """The audit's, without the confirmed facts and with no rejected tail in a fact's place."""
        findings = {}
        for finding in audit_values(self.estimator) if self._dataset.kinds else ():
            if self._calibration:
                finding = corrected_finding(self._calibration, finding)
            if self._verdicts.get((*finding.fact[:2], finding.instead or "")) is False:
                finding = dataclasses.replace(finding, instead=None)
            if not self._verdicts.get(finding.fact):
                findings[finding.fact] = finding
        return findings

    def _doubt(self, finding: Finding) -> Fact:
        head, relation, tail = finding.fact

        def fact(tail: str, confidence: float) -> Fact:
            return Fact(
                *(head, relation, tail, confidence),
                paths=[],
                head_label=self._labels.get(head),
                relation_label=self._labels.get(relation),
                tail_label=self.tail_label(relation, tail),
            )

        return dataclasses.replace(
            fact(tail, finding.chance),
            known=True,
            verdict=CONTRADICTED,
            instead=fact(finding.instead, DOUBTFUL) if finding.instead else None,
            against=[Objection(one.reason, one.facts) for one in finding.reasons],
            problem=finding.problem,
            group=finding.group,
        )
