"""Finds the links that the rest of a graph contradicts, and then those that it supports least.

Every link is judged by counts alone, which leave the link itself out.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kgjax.counts.rule import Rule
from kgjax.curation.confidence.conflicts import NO_RULE, has_twin
from kgjax.curation.confidence.estimate import Confidence
from kgjax.curation.confidence.objections import rival_path
from kgjax.curation.constraints import NO_CONSTRAINT, Violation
from kgjax.curation.constraints.catalog import PROBABLY
from kgjax.curation.constraints.constraint import LEARNED
from kgjax.data.facts import Triple
from kgjax.data.revising import among
from kgjax.progress import Progress
from kgjax.runtime.workers import in_rounds

SUPPORTED, CONTRADICTED, NO_EVIDENCE = "supported", "contradicted", "no evidence"
DOUBTFUL = 0.5

_FACTS_PER_TASK, _TASKS_AT_ONCE = 1024, 64
# Odds within this factor of even are no evidence either way.
_EVIDENT_ODDS = 3
# Of the facts that are listed on the network's word alone, at most this share should be true.
_FALSE_DISCOVERIES = 1 / 3
# The columns of a judged fact, after its three ids. Hosts exchange them as one array of floats.
_CHANCE, _ODDS, _IS_BACKED, _VIOLATES, _BROKEN_RULE, _COLUMNS = range(3, 9)


class Judged(NamedTuple):
    """One link of the graph. A contradicted one has a `violation`, or else a `broken_rule`."""

    fact: tuple[int, int, int]
    verdict: str
    violation: Violation | None
    broken_rule: Rule | None


def least_supported(
    confidence: Confidence, relations: Sequence[int], top: int | None, progress: Progress
) -> list[Judged]:
    """The contradicted links and then the others, each the weakest first.

    The list ends after `top` links, or with None after those that are probably mistakes. Links that
    the owner has confirmed are left out.
    """
    dataset, tasks = confidence.model.task.dataset, []
    for relation in relations:
        ends = confidence.counts.pairs_of(relation)
        if len(dataset.confirmed):
            ends = ends[~among(np.insert(ends, 1, relation, axis=1), dataset.confirmed)]
        parts = np.split(ends, range(_FACTS_PER_TASK, len(ends), _FACTS_PER_TASK))
        tasks += [(relation, part) for part in parts if len(part)]
    culprits = {one.fact: one for one in confidence.constraints.violations(0) if is_finding(one)}
    rows, judge = np.zeros((0, _COLUMNS)), functools.partial(_judge, confidence, culprits)
    sizes = [len(ends) for _, ends in tasks]
    for part in in_rounds(judge, tasks, "judging", progress, _TASKS_AT_ONCE, sizes):
        rows = np.concatenate([rows, *part])
        rows = rows[np.lexsort((*rows.T[2::-1], rows[:, _CHANCE]))]
        is_weak = np.arange(len(rows)) < top if top else rows[:, _CHANCE] < DOUBTFUL
        rows = rows[is_weak | _is_contradicted(rows)]
    if top is None:
        is_doubted = discoveries(rows[:, _ODDS], sum(sizes))
        rows = rows[is_doubted | _is_contradicted(rows)]
    rows = rows[np.argsort(~_is_contradicted(rows), kind="stable")[:top]]
    return [_judged(confidence, culprits, row) for row in rows]


def is_finding(violation: Violation) -> bool:
    """Whether it is probably a mistake, or lacks a counterpart that nearly all others have."""
    lacks_counterpart = violation.missing is not None and violation.constraint.origin == LEARNED
    return lacks_counterpart or violation.chance_mistake >= PROBABLY


def discoveries(odds: np.ndarray, judged: int) -> np.ndarray:
    """[N] whether each fact's odds of being a mistake are too high for luck among `judged` facts.

    From even odds, they are a likelihood ratio, and so an e-value. This is the e-BH procedure of
    Wang and Ramdas (2022), which bounds the share of false discoveries.
    """
    falling, ranks = np.sort(odds)[::-1], np.arange(1, len(odds) + 1)
    return odds >= falling[falling * ranks * _FALSE_DISCOVERIES >= judged].min(initial=np.inf)


def _is_contradicted(rows: np.ndarray) -> np.ndarray:
    return (rows[..., _VIOLATES] > 0) | (rows[..., _BROKEN_RULE] != NO_RULE)


def _names(confidence: Confidence, head: int, relation: int, tail: int) -> Triple:
    dataset = confidence.model.task.dataset
    return dataset.entities[head], dataset.relations[relation], dataset.entities[tail]


def _judged(confidence: Confidence, culprits: dict[Triple, Violation], row: np.ndarray) -> Judged:
    head, relation, tail = map(int, row[:3])
    fact = head, relation, tail
    if row[_VIOLATES]:
        return Judged(fact, CONTRADICTED, culprits[_names(confidence, *fact)], None)
    if (rule := int(row[_BROKEN_RULE])) != NO_RULE:
        steps = confidence.counts.of_relation(relation).rules.sequence(rule)
        return Judged(fact, CONTRADICTED, None, Rule(relation, steps))
    is_supported = row[_IS_BACKED] and row[_CHANCE] > _EVIDENT_ODDS * (1 - row[_CHANCE])
    return Judged(fact, SUPPORTED if is_supported else NO_EVIDENCE, None, None)


def _judge(
    confidence: Confidence, culprits: dict[Triple, Violation], task: tuple[int, np.ndarray]
) -> np.ndarray:
    """[N, _COLUMNS] for a relation and the [N, 2] ends of its facts.

    What was only learned contradicts no fact that the network trusts, or whose inverse is there.
    """
    relation, ends = task
    assessed = confidence.of_present(relation, ends)
    counts, chances = assessed.counts, assessed.chances
    is_doubted = (chances < DOUBTFUL) & ~has_twin(confidence.counts.of_relation(relation), counts)
    violates = np.zeros(len(ends), bool)
    for row in np.flatnonzero(assessed.broken != NO_CONSTRAINT).tolist():
        if violation := culprits.get(_names(confidence, ends[row, 0], relation, ends[row, 1])):
            is_stated = violation.constraint.origin != LEARNED
            violates[row] = is_stated or bool(violation.missing) or is_doubted[row]
    broken = np.where(is_doubted, confidence.broken_rules(assessed), NO_RULE)
    for row in np.flatnonzero(broken != NO_RULE).tolist():
        if not rival_path(confidence.counts, relation, ends[row].tolist(), broken[row]):
            broken[row] = NO_RULE
    is_backed = (counts.paths > 0).any(1) | (counts.side("shared_traits") > 0).any(1)
    facts = np.insert(ends, 1, relation, axis=1)
    odds = confidence.odds_of_mistake(assessed)
    return np.column_stack([facts, chances, odds, is_backed, violates, broken])
