"""Which edges go with a fact when it is hidden from its own query. Host side."""

import numpy as np

from kgjax.data.twins import find_twins
from kgjax.graph.edges import NO_ENTITY
from kgjax.graph.view import Groups, owners, spans


def links_between(groups: Groups, facts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each further edge from the head of one of [N, 3] `facts` to its tail: the row, the relation.

    A fact whose tail is its head or `NO_ENTITY` has none.
    """
    head, relation, tail = facts.T
    degrees = groups.degrees[head] * ((tail != head) & (tail != NO_ENTITY))
    row, edges = owners(degrees), spans(groups.first[head], degrees)
    found = np.flatnonzero(groups.target[edges] == tail[row])
    row, other = row[found], groups.relation[edges[found]]
    return row[other != relation[row]], other[other != relation[row]]


class Hiding:
    """The rule of `--hidden_edges`, other than "own", on one graph."""

    def __init__(self, kind: str, facts: np.ndarray, groups: Groups) -> None:
        self._groups, self._stride = groups, 2 * groups.num_relations
        twins = find_twins(facts, groups.num_relations) if kind == "twins" else None
        self._twins = None if twins is None else twins.astype(np.int64) @ [self._stride, 1]

    def links(self, facts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those of `links_between` that are hidden with their fact."""
        row, other = links_between(self._groups, facts)
        if self._twins is None:
            return row, other
        is_twin = np.isin(facts[row, 1].astype(np.int64) * self._stride + other, self._twins)
        return row[is_twin], other[is_twin]

    def mask(self, facts: np.ndarray) -> np.ndarray:
        """[N, 2R] as `Queries.also_hidden`."""
        mask = np.zeros((len(facts), self._stride), bool)
        mask[self.links(facts)] = True
        return mask

    def edges(self, facts: np.ndarray) -> np.ndarray:
        """[K, 3] the further edges that go with `facts`."""
        row, other = self.links(facts)
        return np.column_stack([facts[row, 0], other, facts[row, 2]])
