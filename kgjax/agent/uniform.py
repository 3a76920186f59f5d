"""The untrained baseline: a uniform random walk, computed exactly on a device."""

import jax.numpy as jnp
from jax import Array

from kgjax.agent.base import Queries
from kgjax.agent.encoder import sum_neighbor_entities, visible_degree
from kgjax.graph.edge_list import NO_ENTITY
from kgjax.graph.edges import Edges

# A sum this much smaller than what was taken from it is a rounding error.
_ROUNDING = 1e-5


def uniform_support(edges: Edges, queries: Queries, hops: int) -> Array:
    """[B, E] the chance of standing on each entity after 1 to `hops` uniform steps, averaged."""
    query, entities = jnp.arange(len(queries.head)), jnp.arange(edges.num_entities)
    degree = jnp.maximum(visible_degree(edges, queries, entities[None]), 1).T
    further = 0 if queries.also_hidden is None else queries.also_hidden.sum(1)
    hides = (queries.hidden != NO_ENTITY) * (1 + further)
    mass = (entities[:, None] == queries.head).astype(jnp.float32)
    total = jnp.zeros_like(mass)
    for _ in range(hops):
        per_edge = mass / degree
        mass = sum_neighbor_entities(edges, per_edge)
        for source, target in ((queries.head, queries.hidden), (queries.hidden, queries.head)):
            lost = per_edge[source, query] * hides
            left = mass[target, query] - lost
            mass = mass.at[target, query].set(jnp.where(left < _ROUNDING * lost, 0, left))
        total += mass
    return total.T / hops
