"""The search of `--model=random_walk`: a uniform walk, computed exactly. Host side."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from kgjax.agent.paths import Support
from kgjax.graph.edge_list import Edges
from kgjax.graph.view import spans
from kgjax.graph.visibility import Visibility
from kgjax.lazy import cached_property

# Past this share of the edges, a sparse product is quicker than listing them.
_FEW_EDGES = 0.05
_TRANSPOSED_AT_ONCE = 4096


class UniformWalk:
    """As `uniform_support`, but a hop reads only the edges that carry any mass. A `Search`."""

    values_per_query, uses_threads = 0, True

    def __init__(self, edges: Edges, hops: int) -> None:
        self._edges, self._hops, self._degree = edges, hops, edges.degree
        self._divisor = np.maximum(self._degree, 1).astype(np.float32)

    @cached_property
    def _matrix(self) -> Any:
        from scipy import sparse  # Slow to import.

        edges = self._edges
        parts = (np.ones(len(edges.target), np.float32), edges.target, edges.first)
        return sparse.csr_array(parts, shape=(edges.num_entities,) * 2)

    def __call__(
        self, visibility: Visibility, queries: np.ndarray
    ) -> Iterator[tuple[Support, None]]:
        graph, total = visibility.groups, np.zeros((len(queries), len(self._degree)), np.float32)
        mass = np.zeros_like(total)
        mass[np.arange(len(mass)), queries[:, 0]] = 1
        # An entity that has lost an edge sits out the common step, and takes one of its own.
        apart = []
        for row, query in enumerate(queries.tolist()):
            if (view := visibility.view(*query)).gone:
                ends = np.unique(graph.source[view.gone])
                apart.append((row, ends, view.degree(ends), graph.target[view.leaving(ends)]))
        for _ in range(self._hops):
            shares = []
            for row, ends, degree, _ in apart:
                shares.append(np.repeat(mass[row, ends] / np.maximum(degree, 1, dtype="f"), degree))
                mass[row, ends] = 0
            mass /= self._divisor
            self._step(mass)
            for (row, _, _, targets), share in zip(apart, shares, strict=True):
                np.add.at(mass[row], targets, share)
            total += mass
        total /= self._hops
        return ((Support(slice(None), chances, chances), None) for chances in total)

    def _step(self, per_edge: np.ndarray) -> None:
        """Replaces [B, E] what leaves each entity by each edge with what arrives."""
        edges, wide = self._edges, []
        for row, spread in enumerate(per_edge):
            active = np.flatnonzero(spread > 0)
            sizes = self._degree[active]
            if sizes.sum() > _FEW_EDGES * len(edges.target):
                wide.append(row)
                continue
            shares = np.repeat(spread[active], sizes)
            spread[active] = 0
            np.add.at(spread, edges.target[spans(edges.first[active], sizes)], shares)
        if wide:
            # Without the entities that hold nothing, the rest are likelier to stay in the cache.
            active = np.flatnonzero((per_edge > 0)[wide].any(0))
            leaving = per_edge.take(active, axis=1)[wide].T
            arriving = self._matrix[:, active] @ leaving
            for start in range(0, len(arriving), _TRANSPOSED_AT_ONCE):
                part = slice(start, start + _TRANSPOSED_AT_ONCE)
                per_edge[wide, part] = arriving[part].T
