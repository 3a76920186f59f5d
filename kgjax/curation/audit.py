"""Finds the facts that the rest of a graph contradicts, and then those that it supports least.

Every fact is judged by counts alone, which leave the fact itself out.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kgjax.curation.confidence.conflicts import NO_RULE, find_conflicts
from kgjax.curation.confidence.estimate import Confidence
from kgjax.curation.confidence.objections import rival_path
from kgjax.data.revising import among
from kgjax.progress import Progress
from kgjax.runtime.workers import in_rounds

SUPPORTED, CONTRADICTED, NO_EVIDENCE = "supported", "contradicted", "no evidence"
DOUBTFUL = 0.5

_FACTS_PER_TASK, _TASKS_AT_ONCE = 1024, 64
# Odds within this factor of even are no evidence either way. Within the second, two facts tie.
_EVIDENT_ODDS, _TIED_ODDS = 3, 1.5
# The columns of a judged fact, after its three ids. Hosts exchange them as one array of floats.
_CHANCE, _IS_BACKED, _IN_CONFLICT, _CROWDS_HEAD, _CROWDS_TAIL, _COLUMNS = range(3, 9)


class Judged(NamedTuple):
    """[N, 3] facts, and a verdict for each."""

    facts: np.ndarray
    verdicts: list[str]


def least_supported(
    confidence: Confidence, relations: Sequence[int], top: int, progress: Progress
) -> Judged:
    """At most `top` facts: the contradicted ones and then the others, each the weakest first.

    Facts that the owner has confirmed are left out.
    """
    groups, tasks = confidence.counts.groups, []
    confirmed = confidence.model.task.dataset.confirmed
    for relation in relations:
        ends = confidence.counts.pairs_of(relation)
        if len(confirmed):
            ends = ends[~among(np.insert(ends, 1, relation, axis=1), confirmed)]
        parts = np.split(ends, range(_FACTS_PER_TASK, len(ends), _FACTS_PER_TASK))
        tasks += [(relation, part) for part in parts if len(part)]
    rows, judge = np.zeros((0, _COLUMNS)), functools.partial(_judge, confidence)
    sizes = [len(ends) for _, ends in tasks]
    for part in in_rounds(judge, tasks, "judging", progress, _TASKS_AT_ONCE, sizes):
        rows = np.concatenate([rows, *part])
        rows = rows[np.lexsort((*rows.T[2::-1], rows[:, _CHANCE]))]
        rows = rows[(np.arange(len(rows)) < top) | rows[:, _IN_CONFLICT:].any(1)]

    facts, odds = rows[:, :3].astype(np.intp), rows[:, _CHANCE] / (1 - rows[:, _CHANCE])
    is_contradicted = rows[:, _IN_CONFLICT] > 0
    # Of the facts that crowd one end, only the weakest is taken for the mistake.
    for column, end in ((_CROWDS_HEAD, 0), (_CROWDS_TAIL, 2)):
        crowded = np.flatnonzero(rows[:, column])
        keys = facts[crowded, end] * groups.num_relations + facts[crowded, 1]
        _, weakest, crowd = np.unique(keys, return_index=True, return_inverse=True)
        is_contradicted[crowded] |= odds[crowded] < _TIED_ODDS * odds[crowded[weakest[crowd]]]
    is_contradicted &= rows[:, _CHANCE] < DOUBTFUL
    is_supported = (odds > _EVIDENT_ODDS) & (rows[:, _IS_BACKED] > 0)
    verdicts = np.select([is_contradicted, is_supported], [CONTRADICTED, SUPPORTED], NO_EVIDENCE)
    listed = np.argsort(~is_contradicted, kind="stable")[:top]
    return Judged(facts[listed], verdicts[listed].tolist())


def _judge(confidence: Confidence, task: tuple[int, np.ndarray]) -> np.ndarray:
    """[N, _COLUMNS] for a relation and the [N, 2] ends of its facts.

    A fact whose inverse is in the graph is never flagged.
    """
    relation, ends = task
    assessed = confidence.of_present(relation, ends)
    counts, chances = assessed.counts, assessed.chances
    conflicts = find_conflicts(confidence.counts.of_relation(relation), counts)
    in_conflict = conflicts.is_foreign.any(1) | conflicts.is_reversed | conflicts.is_loop
    for row in np.flatnonzero((conflicts.broken_rule != NO_RULE) & (chances < DOUBTFUL)).tolist():
        rule, pair = conflicts.broken_rule[row], ends[row].tolist()
        in_conflict[row] |= bool(rival_path(confidence.counts, relation, pair, rule))
    is_backed = (counts.paths > 0).any(1) | (counts.side("shared_traits") > 0).any(1)
    crowds = conflicts.is_full | (
        conflicts.is_crowded & (chances < 1 / (1 + _EVIDENT_ODDS))[:, None]
    )
    flags = np.column_stack([in_conflict, crowds]) & ~conflicts.has_twin[:, None]
    return np.column_stack([np.insert(ends, 1, relation, axis=1), chances, is_backed, flags])
