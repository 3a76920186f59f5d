"""How often one sequence of relations is right, in the terms that a reader can check.

A case is a pair of entities that a walk with these relations links without visiting an entity
twice. Its start must have the relation: of any other, the graph cannot tell. Where there are too
many, the cases are those of a fixed sample of the starts.
"""

from typing import NamedTuple

import numpy as np

from kgjax.counts.adjacency import NO_GROUP, Adjacency, find_group, leads_to, shuffled
from kgjax.counts.kernels import inner, kernel
from kgjax.counts.scratch import Scratch

_MOST_STARTS, _LEAST_STARTS = 1000, 8
_MOST_STEPS, _STEPS_PER_START = 20_000, np.int64(2500)


class RuleCounts(NamedTuple):
    """Of the `cases` that a sequence of relations links, how many are `right`."""

    right: int
    cases: int

    @property
    def precision(self) -> float | None:
        return self.right / self.cases if self.cases else None


class RuleCases(NamedTuple):
    """The cases themselves, those of one start together.

    Attributes:
      walks: [N, steps + 1] for each case, the entities of one walk from its start to its end.
      is_right: [N] whether the graph has the relation between those two.
    """

    walks: np.ndarray
    is_right: np.ndarray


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
    """Lists in `items` where a sequence leads. Returns how many those are, and the work done.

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
def _count_pairs(
    graph: Adjacency,
    scratch: Scratch,
    heads: np.ndarray,
    relation: int,
    sequence: np.ndarray,
    stack: np.ndarray,
    listed: np.ndarray,
) -> tuple[int, int]:
    """While they last, the rows of `listed` get each case's walk, and then whether it is right."""
    right = cases = starts = work = 0
    for head in heads:
        answers, rows = find_group(graph, head, relation), listed[cases:]
        ends, own = list_ends(
            graph, scratch, np.int64(head), sequence, stack, _STEPS_PER_START, rows
        )
        for at in range(ends):
            is_right = leads_to(graph, answers, scratch.items[at])
            right += is_right
            if at < len(rows):
                rows[at, -1] = is_right
        cases, starts, work = cases + ends, starts + (ends > 0), work + own
        if starts == _MOST_STARTS or work > _MOST_STEPS * (1 if starts >= _LEAST_STARTS else 8):
            break
    return right, cases


def count_pairs(
    graph: Adjacency,
    scratch: Scratch,
    heads: np.ndarray,
    relation: int,
    sequence: tuple[int, ...],
    most_listed: int = 0,
) -> tuple[RuleCounts, RuleCases]:
    """The counts, and the first of the cases. `heads` have the relation, in a random order."""
    steps, stack = np.array(sequence, np.int64), np.empty((len(sequence), 3), np.int64)
    listed, counts = np.empty((most_listed, len(sequence) + 2), np.int64), RuleCounts(0, 0)
    if sequence:
        counts = RuleCounts(*_count_pairs(graph, scratch, heads, relation, steps, stack, listed))
    return counts, RuleCases(listed[: counts.cases, :-1], listed[: counts.cases, -1] > 0)
