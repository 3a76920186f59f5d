"""How near two entities are in the rest of the graph. Chance and blame both depend on it."""

import numpy as np

from kgjax.curation.constraints.graph import FactGraph, Step
from kgjax.values.grouped import evenly, expand, find

APART, SHARE_A_NEIGHBOR, LINKED = range(3)
_SAMPLE = 200
_LOOKALIKES = 0.1


class Neighborhood:
    """A graph's links without their relations and directions.

    Attributes:
      links: [N, 3] the facts of `FactGraph.link_relations`.
      degrees: how many ends of links each node is.
    """

    def __init__(self, graph: FactGraph) -> None:
        self._graph, size = graph, len(graph.nodes)
        relations = [graph.relation_ids[name] for name in graph.link_relations]
        self.links = graph.facts[np.isin(graph.facts[:, 1], relations)]
        self.degrees = np.bincount(self.links[:, ::2].ravel(), minlength=size)
        heads, tails = self.links[self.links[:, 0] != self.links[:, 2], ::2].T
        keys = np.concatenate([heads * size + tails, tails * size + heads])
        self._keys, self._repeats = np.unique(keys, return_counts=True)
        starts, self._neighbors = np.divmod(self._keys, size)
        self._first = starts.searchsorted(np.arange(size + 1))
        self._sizes = np.diff(self._first)
        self._suspicions: dict[str, np.ndarray] = {}

    def two_steps_from(self, nodes: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """[N] where a random walk of two steps ends. A node with no neighbor stays."""
        for _ in range(2):
            moves, nodes = self._sizes[nodes] > 0, nodes.copy()
            chosen = self._first[nodes[moves]] + random.integers(self._sizes[nodes[moves]])
            nodes[moves] = self._neighbors[chosen]
        return nodes

    def suspicion(self, relation: str, heads: np.ndarray, tails: np.ndarray) -> np.ndarray:
        """[N] how much likelier a wrong fact is than a true one to have ends this near.

        A true exception is usually backed by other facts, as the relation's other facts are. Wrong
        facts are modeled by pairing its heads and tails at random.
        """
        if relation not in self._suspicions:
            known = self._graph.pairs(Step(relation))
            rows = evenly(np.arange(len(known.starts)), _SAMPLE)
            drawn = np.random.default_rng(0).choice(known.ends, len(rows))
            true, wrong = (
                np.bincount(self._nearness(relation, known.starts[rows], ends), minlength=3)
                for ends in (known.ends[rows], drawn)
            )
            # Some mistakes look like true facts, and some true exceptions like mistakes.
            blur = _LOOKALIKES * (true + wrong) + 1
            self._suspicions[relation] = (wrong + blur) / (true + blur)
        return self._suspicions[relation][self._nearness(relation, heads, tails)]

    def _nearness(self, relation: str, heads: np.ndarray, tails: np.ndarray) -> np.ndarray:
        """[N] `APART`, `SHARE_A_NEIGHBOR` or `LINKED`, by facts of other relations for the last."""
        graph, step, size = self._graph, Step(relation), len(self._graph.nodes)
        links = np.append(self._repeats, 0)[find(self._keys, heads * size + tails)]
        by_this_step = graph.has(step, heads, tails).astype(int) + graph.has(step, tails, heads)
        is_swapped = self._sizes[heads] > self._sizes[tails]
        small, large = np.where(is_swapped, tails, heads), np.where(is_swapped, heads, tails)
        rows, at = expand(self._first[small], self._sizes[small])
        is_shared = find(self._keys, large[rows] * size + self._neighbors[at]) >= 0
        shares = (np.bincount(rows[is_shared], minlength=len(heads)) > 0) & (heads != tails)
        return np.where(links > by_this_step, LINKED, np.where(shares, SHARE_A_NEIGHBOR, APART))
