"""Violations as the lines of an audit."""

import dataclasses
from collections.abc import Sequence

from kgjax.curation.constraints.constraint import Violation
from kgjax.data import Dataset
from kgjax.data.facts import Triple
from kgjax.inference.answers import Fact, Objection


def as_facts(dataset: Dataset, violations: Sequence[Violation]) -> list[Fact]:
    """Each with its labels, its place in the source, and the chance that it is right."""

    def labelled(names: Triple, confidence: float) -> Fact:
        head, relation, tail = map(dataset.labels.get, names)
        return Fact(
            *names, confidence, [], head_label=head, relation_label=relation, tail_label=tail
        )

    sources = dataset.origins_of(each.fact for each in violations)
    return [
        dataclasses.replace(
            labelled(each.fact, 1 - each.chance_wrong),
            known=True,
            verdict="contradicted",
            instead=labelled(each.instead, each.chance_wrong) if each.instead else None,
            against=[Objection(each.reason.reason, each.reason.facts)],
            source=source,
            problem=each.problem,
            group=each.group,
        )
        for each, source in zip(violations, sources, strict=True)
    ]
