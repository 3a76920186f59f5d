"""The untrained baseline: a uniform random walk, computed exactly."""

import functools
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from kgjax.agent.base import Queries
from kgjax.agent.encoder import sum_neighbor_entities, visible_degree
from kgjax.graph.edges import NO_ENTITY, Edges
from kgjax.graph.view import spans

# Past this share of the edges, a sparse product is quicker than listing them.
_FEW_EDGES = 0.05
_TRANSPOSED_AT_ONCE = 4096


def uniform_support(edges: Edges, queries: Queries, hops: int) -> Array:
    """[B, E] the chance of standing on each entity after 1 to `hops` uniform steps, averaged."""
    query, entities = jnp.arange(len(queries.head)), jnp.arange(edges.num_entities)
    degree = jnp.maximum(visible_degree(edges, queries, entities[None]), 1).T
    hides = queries.hidden != NO_ENTITY
    mass = (entities[:, None] == queries.head).astype(jnp.float32)
    total = jnp.zeros_like(mass)
    for _ in range(hops):
        per_edge = mass / degree
        mass = sum_neighbor_entities(edges, per_edge)
        for source, target in ((queries.head, queries.hidden), (queries.hidden, queries.head)):
            mass = mass.at[target, query].add(-per_edge[source, query] * hides)
        total += jnp.maximum(mass, 0)
    return total.T / hops


class UniformWalk:
    """`uniform_support` on the host, where a hop reads only the edges that carry any mass."""

    def __init__(self, edges: Edges, hops: int) -> None:
        self._edges, self._hops, self._degree = edges, hops, edges.degree
        self._divisor = np.maximum(self._degree, 1).astype(np.float32)

    @functools.cached_property
    def _matrix(self) -> Any:
        from scipy import sparse  # Slow to import.

        edges, count = self._edges, self._edges.first[-1]
        parts = (np.ones(count, np.float32), edges.target[:count], edges.first)
        return sparse.csr_array(parts, shape=(edges.num_entities,) * 2)

    def __call__(self, queries: Queries) -> np.ndarray:
        """[B, E] for [B] queries."""
        total = np.zeros((len(queries.head), self._edges.num_entities), np.float32)
        mass = np.zeros_like(total)
        mass[np.arange(len(mass)), queries.head] = 1
        row = np.flatnonzero(queries.hidden != NO_ENTITY)
        ends = queries.head[row], queries.hidden[row]
        left = [np.maximum(self._degree[end] - 1 - (ends[0] == ends[1]), 1) for end in ends]
        for _ in range(self._hops):
            leaving = [mass[row, end] / own for end, own in zip(ends, left, strict=True)]
            mass /= self._divisor
            mass[row, ends[0]], mass[row, ends[1]] = leaving
            self._step(mass)
            for end, own in zip(ends[::-1], leaving, strict=True):
                mass[row, end] = np.maximum(mass[row, end] - own.astype(np.float32), 0)
            total += mass
        return np.divide(total, self._hops, out=total)

    def _step(self, per_edge: np.ndarray) -> None:
        """Replaces [B, E] what leaves each entity by each edge with what arrives."""
        edges, wide = self._edges, []
        for row, own in enumerate(per_edge):
            active = np.flatnonzero(own > 0)
            sizes = self._degree[active]
            if sizes.sum() > _FEW_EDGES * len(edges.target):
                wide.append(row)
                continue
            shares = np.repeat(own[active], sizes)
            own[active] = 0
            np.add.at(own, edges.target[spans(edges.first[active], sizes)], shares)
        if wide:
            # Without the entities that hold nothing, the rest are likelier to stay in the cache.
            active = np.flatnonzero((per_edge > 0)[wide].any(0))
            leaving = per_edge.take(active, axis=1)[wide].T
            arriving = self._matrix[:, active] @ leaving
            for start in range(0, len(arriving), _TRANSPOSED_AT_ONCE):
                part = slice(start, start + _TRANSPOSED_AT_ONCE)
                per_edge[wide, part] = arriving[part].T
