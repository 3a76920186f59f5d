"""Lists the beginnings of the paths from one entity: all of them, or a weighted sample at hubs.

A path visits no entity twice. Its last step is never listed: it is a whole group of edges, which
is counted at once. So paths of three steps cost about as much as those of two.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from kgjax.counts.adjacency import Adjacency, spaced
from kgjax.counts.kernels import inner, kernel
from kgjax.counts.path_statistics import AHEAD, PathStatistics, longer_key, slot_for

MOST_PREFIXES = 8192
# Of an entity with more relations, evenly spaced ones go on. Only the head keeps all.
_MOST_GROUPS = 256
_MOST_BRANCHES = 2**17
_FILLING_ROUNDS = 4
# A beginning that no rule has is sampled as if one of this precision had it.
_UNPROMISING = 1e-4


class Prefixes(NamedTuple):
    """Prefix 0 is the head alone, and shorter ones come first.

    Attributes:
      entity, parent, steps: [P] where each ends, the prefix that it extends, and its length.
      relation: [P] that of its last step.
      key: [P] stands for its sequence of relations.
      paths: [P] how many prefixes it stands for: 1 unless it is of a sample.
      walk, back: [P] its probability for a walker who follows its relations, from either end.
      branches, worth: [., 3] a prefix, a group that it can go on by and that group's size, and [.]
        how much of the sample each deserves. They serve `list_prefixes` alone.
    """

    entity: np.ndarray
    parent: np.ndarray
    steps: np.ndarray
    relation: np.ndarray
    key: np.ndarray
    paths: np.ndarray
    walk: np.ndarray
    back: np.ndarray
    branches: np.ndarray
    worth: np.ndarray

    @classmethod
    def with_room(cls, budget: int, steps: int) -> "Prefixes":
        """For `list_prefixes` with at most this budget and depth."""
        kinds = (np.int32,) * 4 + (np.int64,) + (np.float64,) * 3
        arrays = [np.empty(steps * (budget + 2), kind) for kind in kinds]
        return cls(*[*arrays, np.empty((_MOST_BRANCHES, 3), np.int32), np.empty(_MOST_BRANCHES)])


@inner
def has_visited(prefixes: Prefixes, prefix: int, entity: int) -> bool:
    at, found = np.int64(prefix), False
    while at >= 0:
        found |= prefixes.entity[at] == entity
        at = np.int64(prefixes.parent[at])
    return found


@inner
def next_groups(graph: Adjacency, prefixes: Prefixes, prefix: int) -> tuple[int, int, int]:
    """The range of the groups by which a prefix goes on. Some may be empty."""
    entity = prefixes.entity[prefix]
    first: Any = np.int64(graph.first_group[entity])
    end: Any = np.int64(graph.first_group[entity + 1])
    return first, end, 1 + (end - first) // (_MOST_GROUPS + 1) * (prefix > 0)


@inner
def _sampling_rate(prefixes: Prefixes, count: int, budget: int) -> float:
    """Edges to take from a branch, per unit of its worth, to fill the budget (Newton's method)."""
    rate = 0.0
    for _ in range(_FILLING_ROUNDS):
        taken = slope = 0.0
        for at in range(count):
            size, worth = prefixes.branches[at, 2], prefixes.worth[at]
            taken += min(size, rate * worth)
            slope += worth * (rate * worth < size)
        rate += (budget - taken) / slope
    return rate


@kernel
def list_prefixes(
    graph: Adjacency,
    prefixes: Prefixes,
    table: PathStatistics,
    head: int,
    depth: float,
    budget: int,
) -> int:
    """Lists those of under `depth` steps, at most `budget` of each length. Returns their number.

    If the depth has a fraction, the longest get that share of the budget. A sample favors the
    likely prefixes, and those that the precise sequences of `table` begin with.
    """
    prefixes.entity[0], prefixes.parent[0], prefixes.steps[0], prefixes.key[0] = head, -1, 0, 0
    prefixes.paths[0] = prefixes.walk[0] = prefixes.back[0] = 1.0
    begin, count, branches = np.int64(0), np.int64(1), prefixes.branches
    for steps in range(1, math.ceil(depth)):
        listed, edges, allowed = 0, 0, int(budget * min(depth - steps, 1.0))
        for prefix in range(begin, count):
            mass = prefixes.paths[prefix] * prefixes.walk[prefix]
            group, end, stride = next_groups(graph, prefixes, prefix)
            while group < end and listed < _MOST_BRANCHES:
                slot = slot_for(table, longer_key(prefixes.key[prefix], graph.relation_of[group]))
                ahead = table.precision[slot, AHEAD] + _UNPROMISING
                branches[listed, 0], branches[listed, 1] = prefix, group
                branches[listed, 2] = graph.size[group]
                prefixes.worth[listed] = math.sqrt(mass * ahead)
                listed, edges = listed + (graph.size[group] > 0), edges + graph.size[group]
                group += stride
        rate = math.inf if edges <= allowed else _sampling_rate(prefixes, listed, allowed)
        begin, owed = count, 0.5
        for at in range(listed):
            parent, group, size = branches[at, 0], branches[at, 1], branches[at, 2]
            # Systematic sampling: what is rounded off one branch's share goes to the next.
            wanted, taken = rate * prefixes.worth[at], int(size)
            if wanted < size:
                taken = int(owed + wanted)
                owed += wanted - taken
            for place in range(taken):
                edge = spaced(graph, group, place, taken, head + parent)
                if not has_visited(prefixes, parent, graph.target[edge]):
                    prefixes.entity[count], prefixes.parent[count] = graph.target[edge], parent
                    prefixes.steps[count] = steps
                    prefixes.relation[count] = graph.relation_of[group]
                    prefixes.key[count] = longer_key(prefixes.key[parent], graph.relation_of[group])
                    stands_for = size / (taken if wanted >= 1 else wanted)
                    prefixes.paths[count] = prefixes.paths[parent] * stands_for
                    prefixes.walk[count] = prefixes.walk[parent] / size
                    prefixes.back[count] = prefixes.back[parent] / graph.size[graph.trait[edge]]
                    count += 1
    return int(count)
