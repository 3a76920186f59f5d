"""The audit of values: impossible ones, outliers, broken orders and broken dependencies."""

import collections
import math
from collections.abc import Iterator

import numpy as np

from kgjax.data.facts import Triple
from kgjax.data.literals import unquote
from kgjax.data.literals.dates import read_date
from kgjax.data.literals.kinds import DATE
from kgjax.values import wording
from kgjax.values.audit_attributes import AttributeAudit
from kgjax.values.audit_dependencies import audit_dependencies
from kgjax.values.estimates import Estimator
from kgjax.values.findings import (
    CONFLICT,
    INVALID_VALUE,
    Finding,
    Reason,
    natural_exceptions,
    nearly_always,
    tolerated,
)
from kgjax.values.graph import Attribute


def audit_values(estimator: Estimator) -> list[Finding]:
    """The facts of the estimator's graph that are probably wrong, each once and the surest first.

    Among those that are equally sure, the groups take turns, so the first few show every cause.
    A graph with no values, names or categories has none: its links have their own audit.
    """
    graph = estimator.graph
    if not graph.dataset.kinds:
        return []
    findings = [*AttributeAudit(estimator).findings(), *audit_dependencies(graph)]
    for attribute in graph.attributes.values():
        findings += [*_invalid(estimator, attribute), *_second_values(estimator, attribute)]
    surest: dict[Triple, Finding] = {}
    for finding in sorted(findings, key=lambda finding: (-finding.odds, finding.fact)):
        surest.setdefault(finding.fact, finding)
    seen: collections.Counter[str] = collections.Counter()
    turns = {}
    for fact, finding in surest.items():
        turns[fact] = seen[finding.group]
        seen[finding.group] += 1
    return sorted(surest.values(), key=lambda finding: (finding.chance, turns[finding.fact]))


def _invalid(estimator: Estimator, attribute: Attribute) -> Iterator[Finding]:
    """A word that fills many cells, such as "pending", is the column's way to have no value."""
    column, name = attribute.column, attribute.name
    uses = collections.Counter(attribute.spellings[row] for row in column.faults)
    for row, fault in column.faults.items():
        spelling, text = attribute.spellings[row], unquote(attribute.spellings[row]).text
        if uses[spelling] > tolerated(len(attribute.heads)) and not any(map(str.isdigit, text)):
            continue
        reason = Reason(f"{wording.plain(spelling)!r} is no valid {column.kind}: {fault}")
        other_order = read_date(text, not column.day_first) if column.kind == DATE else None
        instead = None
        if other_order and not other_order.fault:
            instead = column.spell(other_order.value, spelling)
        fact = estimator.graph.fact(name, row)
        yield Finding(fact, INVALID_VALUE, math.inf, (reason,), instead, f"{INVALID_VALUE}: {name}")


def _second_values(estimator: Estimator, attribute: Attribute) -> Iterator[Finding]:
    """Where nearly every entity has one value, all but the likeliest of an entity's several."""
    values, spans = attribute.column.values, attribute.column.spans
    valid = np.flatnonzero(~np.isnan(values))
    several = []
    entities, starts, counts = np.unique(
        attribute.heads[valid], return_index=True, return_counts=True
    )
    for entity, start, count in zip(
        *(part[counts > 1] for part in (entities, starts, counts)), strict=True
    ):
        rows = valid[start : start + count]
        latest = values[rows].max()
        # 1950 and 1950-03-01 agree, and so do 7 and 7.0.
        if ((values[rows] < latest) & (values[rows] + spans[rows] <= latest)).any():
            several.append((entity, rows))
    cases = len(entities)
    if not several or not nearly_always(cases - len(several), cases):
        return
    graph, model = estimator.graph, estimator.model(attribute.name)
    estimates = model.interval(model.guess(np.array([entity for entity, _ in several])))[0]
    # Either could be the wrong one.
    odds = 0.5 * cases / natural_exceptions(len(several), cases)
    for (_, rows), estimate in zip(several, estimates, strict=True):
        kept = rows[np.abs(values[rows] - estimate).argmin()]
        reason = Reason(
            f"it also has {wording.relation_word(graph, attribute.name)} "
            f"{wording.plain(attribute.spellings[kept])}, and {cases - len(several):,} of "
            f"{cases:,} entities have only one",
            (graph.fact(attribute.name, kept),),
        )
        for row in rows[values[rows] != values[kept]]:
            fact = graph.fact(attribute.name, row)
            yield Finding(fact, CONFLICT, odds, (reason,), None, f"{CONFLICT}: {attribute.name}")
