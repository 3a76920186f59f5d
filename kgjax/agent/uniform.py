"""The untrained baseline: a uniform random walk, computed exactly."""

import jax.numpy as jnp
from jax import Array

from kgjax.agent.base import Queries
from kgjax.agent.encoder import sum_neighbor_entities, visible_degree
from kgjax.graph.edges import NO_ENTITY, Edges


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
