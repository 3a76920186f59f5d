"""The graph as the kernels read it, and the few steps that they all take on it."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kgjax.counts.kernels import inner
from kgjax.graph.view import Groups

NO_GROUP = -1
PRIME = 2**31 - 1
_BUCKETS_PER_OCTAVE, BUCKETS = 4, 128


class Adjacency(NamedTuple):
    """`Groups` in 32 bits. A group's edges are `start[g]:start[g] + size[g]`, and it may be empty.

    Attributes:
      first_group, relation_of, start, target, trait: as in `Groups`.
      size: [G] each group's edges.
      degree: [E] each entity's edges.
      holders: [2R] how many entities have each relation.
    """

    first_group: np.ndarray
    relation_of: np.ndarray
    start: np.ndarray
    size: np.ndarray
    target: np.ndarray
    trait: np.ndarray
    degree: np.ndarray
    holders: np.ndarray

    @classmethod
    def of(cls, groups: Groups) -> "Adjacency":
        holders = np.bincount(groups.relation_of, minlength=2 * groups.num_relations)
        arrays = [groups.first_group, groups.relation_of, groups.start, groups.sizes]
        arrays += [groups.target, groups.trait, groups.degrees, holders]
        return cls(*(np.array(array, np.int32) for array in arrays))

    def editable(self) -> "Adjacency":
        """A copy that `without` may change."""
        changed = ("size", "target", "trait", "degree", "holders")
        return self._replace(**{name: getattr(self, name).copy() for name in changed})

    @contextlib.contextmanager
    def without(self, groups: Groups, gone: Sequence[int]) -> Iterator["Adjacency"]:
        """Takes the edges `gone`, in rising order, out of an `editable` copy for a while.

        So no kernel knows of hidden edges, and each counts just as if they had never been there.
        """
        for edge in reversed(gone):
            group = groups.group[edge]
            end = self.start[group] + self.size[group]
            for array in (self.target, self.trait):
                array[edge : end - 1] = array[edge + 1 : end]
            self.size[group] -= 1
            self.degree[groups.source[edge]] -= 1
            self.holders[groups.relation[edge]] -= not self.size[group]
        try:
            yield self
        finally:
            for edge in gone:
                group, source = groups.group[edge], groups.source[edge]
                span = slice(groups.start[group], groups.start[group + 1])
                self.target[span], self.trait[span] = groups.target[span], groups.trait[span]
                self.holders[groups.relation[edge]] += not self.size[group]
                self.size[group], self.degree[source] = groups.sizes[group], groups.degrees[source]


@inner
def find_group(graph: Adjacency, entity: int, relation: int) -> int:
    """The entity's edges of this relation; `NO_GROUP` if it has none."""
    low, high = np.int64(graph.first_group[entity]), np.int64(graph.first_group[entity + 1])
    end = high
    while low < high:
        middle = (low + high) >> 1
        if graph.relation_of[middle] < relation:
            low = middle + 1
        else:
            high = middle
    if low < end and graph.relation_of[low] == relation and graph.size[low] > 0:
        return int(low)
    return NO_GROUP


@inner
def leads_to(graph: Adjacency, group: int, entity: int) -> bool:
    """Whether the entity is a target of a group that is not empty."""
    low, count = np.int64(graph.start[group]), np.int64(graph.size[group])
    while count > 1:
        half = count >> 1
        low += half * (graph.target[low + half] <= entity)
        count -= half
    return graph.target[low] == entity


@inner
def fan_of(graph: Adjacency, group: int) -> int:
    """The edges of a group, which may be `NO_GROUP`."""
    return 0 if group == NO_GROUP else int(graph.size[group])


@inner
def is_among(graph: Adjacency, group: int, entity: int) -> bool:
    """`leads_to`, for a group that may be `NO_GROUP`."""
    return group != NO_GROUP and leads_to(graph, group, entity)


@inner
def spaced(graph: Adjacency, group: int, place: int, count: int, offset: int) -> int:
    """Edge number `place` of `count` that are evenly spaced through a group."""
    size = np.int64(graph.size[group])
    if count >= size:
        return graph.start[group] + place
    return graph.start[group] + (place * size + (offset * 2654435761 >> 7) % size) // count


@inner
def shuffled(graph: Adjacency, group: int, place: int) -> int:
    """A group's edges in an order whose first ones are an even sample: a prime stride's."""
    return graph.start[group] + place * PRIME % graph.size[group]


@inner
def least_within(
    values: np.ndarray, costs: np.ndarray, count: int, budget: int, buckets: np.ndarray
) -> float:
    """A threshold: of the first `count` values, those above it cost about the budget."""
    most, total = 0.0, 0.0
    for at in range(count):
        most, total = max(most, values[at]), total + costs[at]
    if total <= budget:
        return 0.0
    for bucket in range(BUCKETS):
        buckets[bucket] = 0
    for at in range(count):
        if values[at] > 0:
            below = int(_BUCKETS_PER_OCTAVE * math.log2(most / values[at]))
            buckets[min(below, BUCKETS - 1)] += costs[at]
    total = 0.0
    for bucket in range(BUCKETS):
        total += buckets[bucket]
        if total > budget:
            return most * 2.0 ** (-(bucket + 1) / _BUCKETS_PER_OCTAVE)
    return 0.0
