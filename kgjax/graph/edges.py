"""The edges on a device: `Edges` as a pytree, and look-ups in it."""

import jax
import jax.numpy as jnp
from jax import Array

from kgjax.graph.edge_list import NO_ENTITY, Edges, build_edges

__all__ = ["NO_ENTITY", "Edges", "build_edges", "count_targets", "has_edge", "span_of_each"]

jax.tree_util.register_dataclass(
    Edges, data_fields=["source", "relation", "target", "first"], meta_fields=["num_relations"]
)


def has_edge(edges: Edges, source: Array, relation: Array, target: Array) -> Array:
    """Whether each (source, relation, target) is an edge, by bisection. Shapes broadcast."""
    source, relation, target = jnp.broadcast_arrays(source, relation, target)
    relations, targets, first = map(jnp.asarray, (edges.relation, edges.target, edges.first))
    end = first[source + 1]

    def halve(span: tuple[Array, Array]) -> tuple[Array, Array]:
        low, high = span
        middle = (low + high) // 2
        found = relations[middle]
        before = (found < relation) | ((found == relation) & (targets[middle] < target))
        before &= low < high
        return jnp.where(before, middle + 1, low), jnp.where(before, high, middle)

    span = (first[source], end)
    if jax.default_backend() == "cpu":
        low, _ = jax.lax.while_loop(lambda span: (span[0] < span[1]).any(), halve, span)
    else:  # A loop of unknown length would wait for the host on each turn.
        low, _ = jax.lax.fori_loop(
            0, len(targets).bit_length(), lambda _, bounds: halve(bounds), span
        )
    return (low < end) & (relations[low] == relation) & (targets[low] == target)


def span_of_each(spans: Array, size: int) -> Array:
    """[size] which of [B, 2] disjoint ranges holds each place; B for a place in none."""
    marks = jnp.arange(len(spans), dtype=jnp.int32)[:, None] - len(spans)
    steps = jnp.zeros(size, jnp.int32).at[spans].add(marks * jnp.array([1, -1]), mode="drop")
    return len(spans) + jnp.cumsum(steps)


def count_targets(targets: Array, spans: Array, num_entities: int) -> Array:
    """[B, E] how often each entity is among [M] `targets` in ranges that are equal or disjoint."""
    first = (spans[:, None] == spans).all(-1).argmax(1)
    row = span_of_each(spans * (first == jnp.arange(len(spans)))[:, None], len(targets))
    counts = jnp.zeros((len(spans), num_entities), jnp.int32)
    return counts.at[row, targets].add(1, mode="drop")[first]
