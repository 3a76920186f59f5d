"""What all counts of one graph share: its arrays, each thread's working space, and a cache."""

import contextlib
import threading
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kgjax.counts.adjacency import Adjacency
from kgjax.counts.cache import BoundedCache
from kgjax.counts.ends import EndCounts
from kgjax.counts.prefixes import MOST_PREFIXES, Prefixes
from kgjax.counts.rule_features import Endings
from kgjax.counts.scratch import Scratch
from kgjax.data.splits import random_keys
from kgjax.graph.edge_list import invert
from kgjax.graph.view import Groups, View

_MOST_SHUFFLED, _MOST_POPULAR = 8192, 384
_CACHED_BYTES = 2**28


class Holders(NamedTuple):
    """The entities that have a relation.

    Attributes:
      shuffled: some or all of them, in a fixed random order.
      popular: those with the most edges of it.
      counts: what they are like.
    """

    shuffled: np.ndarray
    popular: np.ndarray
    counts: EndCounts


class Workspace(threading.local):
    """The arrays that kernels write. Each thread sees its own."""

    def __init__(self, graph: Adjacency, steps: int) -> None:
        self.scratch = Scratch.beside(graph)
        self.prefixes = Prefixes.with_room(MOST_PREFIXES, steps)
        self.endings = Endings.beside(graph, self.prefixes)
        self.editable: Adjacency | None = None


class GraphIndex:
    """One graph, ready for the kernels. Any thread may use it.

    Attributes:
      groups, graph: the graph, as the host reads it and as the kernels do.
      workspace: has room for paths of up to `steps` steps, and for those of two.
      cache: for whatever follows from the graph alone.
    """

    def __init__(self, groups: Groups, steps: int) -> None:
        self.groups, self.graph = groups, Adjacency.of(groups)
        self.workspace, self.cache = (
            Workspace(self.graph, max(steps, 2)),
            BoundedCache(_CACHED_BYTES),
        )

    def inverse(self, relation: int) -> int:
        return invert(relation, self.groups.num_relations)

    @contextlib.contextmanager
    def seen_in(self, view: View) -> Iterator[Adjacency]:
        """The graph without the edges that the view hides."""
        if not len(view.gone):
            yield self.graph
            return
        space = self.workspace
        space.editable = space.editable or self.graph.editable()
        with space.editable.without(self.groups, view.gone) as graph:
            yield graph

    def heads_of(self, relation: int) -> np.ndarray:
        """All entities that have the relation, in rising order."""

        def find() -> np.ndarray:
            return self.groups.entity_of[self.groups.of_relation(relation)].astype(np.int32)

        return self.cache.get(("heads", relation), find)

    def holders(self, relation: int) -> Holders:
        def count() -> Holders:
            heads, groups = self.heads_of(relation), self.groups.of_relation(relation)
            shuffled = heads[np.argsort(random_keys(0, heads))[:_MOST_SHUFFLED]]
            popular = heads[np.argsort(-self.groups.sizes[groups], kind="stable")[:_MOST_POPULAR]]
            return Holders(shuffled, popular, EndCounts.of(self.graph, shuffled, relation))

        return self.cache.get(("holders", relation), count)

    def end_counts(self, graph: Adjacency, relation: int) -> EndCounts:
        """What the holders of a relation are like, in a graph from `seen_in`."""
        holders = self.holders(relation)
        if graph is self.graph:
            return holders.counts
        return EndCounts.of(graph, holders.shuffled, relation)
