"""What each question may see of a graph. Host side.

A query is a head, a relation and a hidden entity. If that entity is not `NO_ENTITY`, the query
asks for a fact of the graph, which must not be its own reason. Actions, priors, walks, counts and
reasons all learn from here what goes with it.
"""

import dataclasses

import numpy as np

from kgjax.graph.edge_list import NO_ENTITY
from kgjax.graph.view import NO_EDGES, Groups, View


@dataclasses.dataclass(frozen=True)
class Visibility:
    """The rule of `--hidden_edges` on one graph.

    Attributes:
      groups: the whole graph.
      rule: what a fact hides: its "own" edge, its "twins" too, or all "parallel" edges.
      twins: [P, 2] under that rule, each relation with one that repeats it; both below 2R.
      blocked: the numbers of the edges that no question may walk or count.
    """

    groups: Groups
    rule: str = "own"
    twins: np.ndarray | None = None
    blocked: tuple[int, ...] = ()

    def without(self, edges: np.ndarray) -> "Visibility":
        """With [K, 3] (source, relation, target) edges and their inverses blocked too."""
        return dataclasses.replace(self, blocked=(*self.blocked, *self.groups.numbers(edges)))

    def view(self, head: int, relation: int, hidden: int = NO_ENTITY) -> View:
        """The graph as one query sees it."""
        if hidden == NO_ENTITY:
            return View(self.groups, NO_EDGES, self.blocked)
        asked_fact = np.array([[head, relation, hidden]])
        return View(
            self.groups, np.concatenate([asked_fact, self.companions(asked_fact)[1]]), self.blocked
        )

    def companions(self, queries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The further edges that [N, 3] queries hide: [K] whose each is, and the [K, 3] edges.

        Each runs from its query's head to the hidden entity. A self-loop has none.
        """
        if self.rule == "own":
            return NO_EDGES[:, 0], NO_EDGES
        head, relation, tail = queries.T.astype(np.intp)
        hiding = np.flatnonzero((tail != head) & (tail != NO_ENTITY))
        row, edges = self.groups.between(head[hiding], tail[hiding])
        row, other = hiding[row], self.groups.relation[edges]
        kept = other != relation[row]
        if self.twins is not None:
            stride = 2 * self.groups.num_relations
            kept &= np.isin(relation[row] * stride + other, self.twins @ np.array([stride, 1]))
        return row[kept], np.column_stack([head[row], other, tail[row]])[kept]

    def also_hidden(self, queries: np.ndarray) -> np.ndarray | None:
        """The `companions` in the fixed shape that a device needs: `Queries.also_hidden`."""
        if self.rule == "own":
            return None
        row, edges = self.companions(queries)
        mask = np.zeros((len(queries), 2 * self.groups.num_relations), bool)
        mask[row, edges[:, 1]] = True
        return mask

    def is_blocked(
        self, source: np.ndarray, relation: np.ndarray, target: np.ndarray
    ) -> np.ndarray:
        """[N] whether each of these actions is along a blocked edge."""
        graph, found = self.groups, np.zeros(len(source), bool)
        for edge in self.blocked:
            ends = (source == graph.source[edge]) & (target == graph.target[edge])
            found |= ends & (relation == graph.relation[edge])
        return found
