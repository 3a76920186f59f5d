"""How many independent ways a beam holds to each answer, counted on the device."""

import jax
import jax.numpy as jnp
from jax import Array

from kgjax.agent.paths import ROUTES
from kgjax.agent.search import Beam


def count_routes(beam: Beam, num_entities: int) -> Array:
    """[2, E] for one query's beam: log(1 + the distinct entities that an answer's paths visit).

    The first row counts the entities after the first hop, and the second those before the last.
    Many faint paths through different neighbors are better evidence than one strong path of the
    same total probability.
    """
    if not beam.entity.shape[1]:
        return jnp.zeros((len(ROUTES), num_entities), jnp.float32)
    answer = jnp.where(beam.probability > 0, beam.last_entity, num_entities)

    def count(via: Array) -> Array:
        ends, is_new = _sorted_pairs(answer, via[:, None])
        return jnp.zeros(num_entities, jnp.float32).at[ends].add(is_new, mode="drop")

    return jnp.log1p(jnp.stack([count(beam.entity[:, hop]) for hop in (0, -1)]))


def count_paths(beam: Beam, answer: Array, stay: int) -> Array:
    """As `Paths.count_to`, for one query's beam. Paths are told apart by a 32-bit hash."""

    def extended(code: Array, relation: Array, entity: Array) -> Array:
        mixed = code
        for part in (relation, entity):
            mixed = (mixed ^ (mixed >> 15) ^ part.astype(jnp.uint32)) * jnp.uint32(0x9E3779B1)
        return jnp.where(relation == stay, code, mixed)

    code = jnp.full(len(beam.entity), 0x85EBCA6B, jnp.uint32)
    for hop in range(beam.entity.shape[1]):
        code = extended(code, beam.relation[:, hop], beam.entity[:, hop])
    code = extended(code[:, None], beam.last_relation, beam.last_entity)
    arrives = (beam.last_entity == answer) & (beam.probability > 0)
    arrives, is_new = _sorted_pairs(arrives.astype(jnp.int32), code)
    return (arrives * is_new).sum()


def _sorted_pairs(first: Array, second: Array) -> tuple[Array, Array]:
    """The first members of the sorted pairs, and whether each pair differs from the one before."""
    pairs = tuple(part.ravel() for part in jnp.broadcast_arrays(first, second))
    first, second = jax.lax.sort(pairs, num_keys=2)
    differs = (first[1:] != first[:-1]) | (second[1:] != second[:-1])
    return first, jnp.append(True, differs)
