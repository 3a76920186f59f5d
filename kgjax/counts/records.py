"""Counts the `Record` of any rule, wherever it came from and however long it is."""

from typing import NamedTuple

import numpy as np

from kgjax.counts.adjacency import (
    NO_GROUP,
    PRIME,
    Adjacency,
    fan_of,
    find_group,
    is_among,
    shuffled,
)
from kgjax.counts.index import GraphIndex
from kgjax.counts.kernels import inner, kernel
from kgjax.counts.rule import ABSENT, Cases, Record, Rule
from kgjax.counts.scratch import Scratch

_MOST_HEADS, _STEPS_PER_HEAD = 1000, np.int64(1000)
# Steps taken from the heads that have the relation, and from those that lack it.
_STEPS_FOR_CASES, _STEPS_FOR_UNKNOWN = 10_000, 2000
# While fewer heads than this have given a pair, the search goes on this many times as long.
_FEW_HEADS, _PATIENCE = 8, 3


class Sample(NamedTuple):
    """The `heads` to try, in an even order; only those for which `has_relation` holds count."""

    heads: np.ndarray
    has_relation: bool
    most_steps: int


@inner
def list_ends(
    graph: Adjacency,
    scratch: Scratch,
    head: int,
    sequence: np.ndarray,
    stack: np.ndarray,
    most_work: int,
    walks: np.ndarray,
) -> tuple[int, int]:
    """Lists in `items` where a sequence of relations leads.

    Returns how many entities those are, and the steps taken.

    It walks depth first. A row of `stack` has an entity, its next group and the edges taken.
    While they last, the rows of `walks` get the entities of one walk to each end.
    """
    ends = depth = work = 0
    stack[0, 0], stack[0, 1], stack[0, 2] = head, find_group(graph, head, sequence[0]), 0
    while depth >= 0 and work < most_work:
        group = stack[depth, 1]
        if group == NO_GROUP or stack[depth, 2] == graph.size[group]:
            depth -= 1
            continue
        entity, is_new = graph.target[shuffled(graph, group, stack[depth, 2])], True
        stack[depth, 2] += 1
        work += 1
        for earlier in range(depth + 1):
            is_new &= stack[earlier, 0] != entity
        if is_new and depth + 1 < len(sequence):
            depth += 1
            stack[depth, 0], stack[depth, 2] = entity, 0
            stack[depth, 1] = find_group(graph, entity, sequence[depth])
        elif is_new and not scratch.marks[entity]:
            scratch.marks[entity], scratch.items[ends] = 1, entity
            if ends < len(walks):
                for earlier in range(depth + 1):
                    walks[ends, earlier] = stack[earlier, 0]
                walks[ends, depth + 1] = entity
            ends += 1
    for at in range(ends):
        scratch.marks[scratch.items[at]] = 0
    return ends, work


@kernel
def tally_pairs(
    graph: Adjacency,
    scratch: Scratch,
    sample: Sample,
    relation: int,
    inverse: int,
    steps: np.ndarray,
    stack: np.ndarray,
    tally: np.ndarray,
    listed: np.ndarray,
) -> float:
    """Adds the pairs of a sample to `tally`. Returns the share of its heads that were tried.

    While they last, the rows of `listed` get each pair's walk, and then whether it is right.
    """
    pairs = fruitful = work = 0
    for place in range(len(sample.heads)):
        most_steps = sample.most_steps * (_PATIENCE if fruitful < _FEW_HEADS else 1)
        if fruitful == _MOST_HEADS or work > most_steps:
            return place / len(sample.heads)
        head = np.int64(sample.heads[place * PRIME % len(sample.heads)])
        answers, rows = find_group(graph, head, relation), listed[pairs:]
        work += 1
        if (answers != NO_GROUP) != sample.has_relation:
            continue
        ends, taken = list_ends(graph, scratch, head, steps, stack, _STEPS_PER_HEAD, rows)
        for at in range(ends):
            tail = scratch.items[at]
            is_right = int(is_among(graph, answers, tail))
            other_tails = fan_of(graph, answers) - is_right
            other_heads = fan_of(graph, find_group(graph, tail, inverse)) - is_right
            tally[min(other_tails, 1), min(other_heads, 1), is_right] += 1
            if at < len(rows):
                rows[at, -1] = is_right
        pairs, fruitful, work = pairs + ends, fruitful + (ends > 0), work + taken
    return 1.0


def _tally(
    index: GraphIndex, rule: Rule, has_relation: bool, most_listed: int = 0
) -> tuple[np.ndarray, float, np.ndarray]:
    """The tally from the heads that have the relation, or from those that lack it.

    Also returns the share of those heads that it covers, and the rows that `tally_pairs` lists.
    """
    tally = np.zeros((2, 2, 2))
    listed = np.empty((most_listed, len(rule.steps) + 2), np.int64)
    if not rule.steps:
        return tally, 1.0, listed
    heads = index.heads_of(rule.steps[0])
    if has_relation:
        sample = Sample(min(heads, index.heads_of(rule.relation), key=len), True, _STEPS_FOR_CASES)
    else:
        sample = Sample(heads, False, _STEPS_FOR_UNKNOWN)
    steps, stack = np.array(rule.steps, np.int64), np.empty((len(rule.steps), 3), np.int64)
    relation, inverse = int(rule.relation), int(index.inverse(rule.relation))
    scratch = index.workspace.scratch
    share = tally_pairs(
        index.graph, scratch, sample, relation, inverse, steps, stack, tally, listed
    )
    return tally, share, listed


def count_record(index: GraphIndex, rule: Rule) -> Record:
    """Heads with the relation and heads without it are sampled apart, since either may be rare."""
    tally, share_of_cases, _ = _tally(index, rule, has_relation=True)
    unknown, share_of_unknown, _ = _tally(index, rule, has_relation=False)
    tally[0, :, ABSENT] = np.ceil(unknown[0, :, ABSENT] * share_of_cases / share_of_unknown)
    return Record(tally)


def list_cases(index: GraphIndex, rule: Rule, record: Record) -> Cases:
    """The very pairs that the rule's `record` counts as its cases."""
    listed = _tally(index, rule, has_relation=True, most_listed=record.cases)[2]
    return Cases(listed[:, :-1], listed[:, -1] > 0)


def list_unknown(index: GraphIndex, rule: Rule, most: int) -> np.ndarray:
    """[N, steps + 1] a walk for each of at most `most` pairs that a record calls unknown."""
    tally, _, listed = _tally(index, rule, has_relation=False, most_listed=most)
    return listed[: int(tally.sum()), :-1]
