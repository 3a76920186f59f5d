"""The heterogeneous neighbor encoder (Saebi et al., section 3.4)."""

import flax.linen as nn
import jax
import jax.numpy as jnp
from jax import Array

from kgjax.agent.base import Queries
from kgjax.embeddings.float32 import in_float32
from kgjax.graph.edge_list import NO_ENTITY
from kgjax.graph.edges import Edges

_EDGES_AT_ONCE = 4096


def sum_neighbors(edges: Edges, table: Array, row_of_edge: Array) -> Array:
    """Sums rows of `table` over each entity's edges, a cache-sized run of edges at a time.

    Args:
      edges: the graph.
      table: [N, F] vectors of relations, types or entities.
      row_of_edge: [M] the row that each edge contributes.

    Returns:
      [E, F] what `segment_sum(table[row_of_edge], edges.source)` gives.
    """
    padding = (0, -len(row_of_edge) % _EDGES_AT_ONCE)
    sources = jnp.pad(edges.source, padding, constant_values=edges.num_entities)
    runs = (sources.reshape(-1, _EDGES_AT_ONCE), jnp.pad(row_of_edge, padding))
    table = jnp.asarray(table)

    def add(totals: Array, run: tuple[Array, Array]) -> tuple[Array, None]:
        return totals.at[run[0]].add(table[run[1]], mode="drop"), None

    totals = jnp.zeros((edges.num_entities, table.shape[1]), table.dtype)
    return jax.lax.scan(add, totals, (runs[0], runs[1].reshape(-1, _EDGES_AT_ONCE)))[0]


@jax.custom_vjp
def sum_neighbor_entities(edges: Edges, entities: Array) -> Array:
    """[E, F] the sum of each entity's neighbors' vectors."""
    return sum_neighbors(edges, entities, edges.target)


# Every edge has its inverse, so the sum is its own transpose.
sum_neighbor_entities.defvjp(
    lambda edges, entities: (sum_neighbors(edges, entities, edges.target), edges),
    lambda edges, cotangent: (None, sum_neighbors(edges, cotangent, edges.target)),
)


def hidden_ends(queries: Queries, entity: Array) -> tuple[Array, Array]:
    """Where [B, S] entities are the head, and where the tail, of their query's hidden edge."""
    hidden = queries.hidden[:, None]
    return (entity == queries.head[:, None]) & (hidden != NO_ENTITY), entity == hidden


def visible_degree(edges: Edges, queries: Queries, entity: Array) -> Array:
    """[B, S] the degree of each entity without its query's hidden edges."""
    at_head, at_tail = hidden_ends(queries, entity)
    count = 1 if queries.also_hidden is None else 1 + queries.also_hidden.sum(1, keepdims=True)
    return edges.first[entity + 1] - edges.first[entity] - count * at_head - count * at_tail


class NeighborEncoder(nn.Module):
    """Equation 7, then a layer that joins the result with the entity's own vector.

    The mean commutes with the first layer, so the caller averages `[relation ; neighbor]`
    and this multiplies once.
    """

    dim: int

    @nn.compact
    @in_float32
    def __call__(self, neighbor_mean: Array, entity: Array) -> Array:
        neighborhood = jnp.tanh(nn.Dense(self.dim, name="neighbors")(neighbor_mean))
        joined = jnp.concatenate([neighborhood, entity], axis=-1)
        return jnp.tanh(nn.Dense(self.dim, name="join")(joined))
