"""How often a sequence of relations leads to an answer that the graph holds. Host side."""

import functools
from typing import NamedTuple

import numpy as np

from kgjax.data.splits import random_keys
from kgjax.graph.view import Groups, owners, spans

_MOST_STARTS = 200
_LEAST_STARTS = 8
_MOST_WALKS = 10_000
_CACHED = 2**18


class Record(NamedTuple):
    """Of the `cases` that a sequence of relations links, how many are `right`."""

    right: int
    cases: int

    @property
    def precision(self) -> float | None:
        return self.right / self.cases if self.cases else None


class Precisions:
    """Measures sequences on one graph, each when it is first asked about.

    A case is a pair of entities that a walk with these relations links without visiting an entity
    twice. Its start must have the query's relation: of any other, the graph cannot tell. Where
    there are too many, the cases are those of a fixed sample of the starts.
    """

    def __init__(self, groups: Groups) -> None:
        self._groups = groups
        self.of = functools.lru_cache(_CACHED)(self._measure)
        self._starts = functools.cache(self._shuffled_holders)

    def _shuffled_holders(self, relation: int) -> np.ndarray:
        holders = self._groups.entity_of[self._groups.of_relation(relation)]
        return holders[np.argsort(random_keys(0, holders))]

    def _measure(self, relation: int, sequence: tuple[int, ...]) -> Record:
        if not sequence:
            return Record(0, 0)
        graph, starts = self._groups, self._starts(relation)
        walks = [starts[graph.find(starts, sequence[0])[0][:_MOST_STARTS]]]
        for step in sequence:
            walks = self._extend(walks, step)
        pairs = np.sort(walks[0] * graph.num_entities + walks[-1])
        pairs = pairs[np.diff(pairs, prepend=-1) > 0]
        starts = np.unique(pairs // graph.num_entities)
        groups = graph.find(starts, relation)[1]
        facts = spans(graph.start[groups], graph.sizes[groups])
        facts = graph.source[facts] * graph.num_entities + graph.target[facts]
        return Record(int(np.isin(pairs, facts, assume_unique=True).sum()), len(pairs))

    def _extend(self, walks: list[np.ndarray], relation: int) -> list[np.ndarray]:
        """Takes one more step. `walks` has an array for each place, and is sorted by start."""
        graph = self._groups
        walk, groups = graph.find(walks[-1], relation)
        ends = np.cumsum(graph.sizes[groups])
        if len(ends) and ends[-1] > _MOST_WALKS:
            # Whole starts are dropped first, so that the others' cases stay exact.
            start = np.cumsum(np.diff(walks[0][walk], prepend=-1) != 0)
            kept = start < max(
                start[np.searchsorted(ends, _MOST_WALKS, "right")], _LEAST_STARTS + 1
            )
            walk, groups, ends = walk[kept], groups[kept], ends[kept]
        if len(ends) and ends[-1] > _MOST_WALKS:
            places = np.arange(_MOST_WALKS) * ends[-1] // _MOST_WALKS
            owner = np.searchsorted(ends, places, "right")
            edges = graph.start[groups[owner] + 1] - (ends[owner] - places)
        else:
            owner, edges = (
                owners(graph.sizes[groups]),
                spans(graph.start[groups], graph.sizes[groups]),
            )
        walks = [*(place[walk[owner]] for place in walks), graph.target[edges]]
        is_new = np.all([place != walks[-1] for place in walks[:-1]], axis=0)
        return [place[is_new] for place in walks]
