"""DistMult, ComplEx and ConvE.

Each scorer turns a head and a relation into a vector whose dot product with a tail, plus the
tail's bias, is the fact's score.
"""

from typing import Any

import chex
import jax
import jax.numpy as jnp
from flax import struct
from jax import Array

from kgjax.embeddings.conve import conve, init_conve
from kgjax.embeddings.float32 import in_float32

INITIAL_SCALE = 1e-2


@struct.dataclass
class Embeddings:
    """The parameters of a scorer.

    Attributes:
      entities: [E, D].
      relations: [2R, D]; an inverse relation has a vector of its own.
      bias: [E] added to the score of each tail.
      network: ConvE's weights; empty for the other scorers.
      scorer: "distmult", "complex" or "conve".
    """

    entities: Array
    relations: Array
    bias: Array
    network: Any
    scorer: str = struct.field(pytree_node=False)


def distmult(head: Array, relation: Array) -> Array:
    """Yang et al. (2015): the elementwise product."""
    return head * relation


def complex_product(head: Array, relation: Array) -> Array:
    """Trouillon et al. (2016). A vector holds its real parts, then its imaginary parts."""
    head_re, head_im = jnp.split(head, 2, axis=-1)
    relation_re, relation_im = jnp.split(relation, 2, axis=-1)
    real = head_re * relation_re - head_im * relation_im
    imaginary = head_re * relation_im + head_im * relation_re
    return jnp.concatenate([real, imaginary], axis=-1)


def init_embeddings(
    key: Array,
    scorer: str,
    num_entities: int,
    num_relations: int,
    dim: int,
    scale: float = INITIAL_SCALE,
    *,
    conve_norm: str = "layer",
    conve_channels: int = 32,
) -> Embeddings:
    """Random vectors near zero with standard deviation `scale`."""
    table_key, network_key = jax.random.split(key)
    shape = (num_entities + 2 * num_relations, dim)
    table = scale * jax.random.normal(table_key, shape, jnp.float32)
    network = {}
    if scorer == "conve":
        network = init_conve(network_key, table[:1], conve_norm, conve_channels)
    bias = jnp.zeros(num_entities, jnp.float32)
    return Embeddings(table[:num_entities], table[num_entities:], bias, network, scorer)


@in_float32
def combine(embeddings: Embeddings, head: Array, relation: Array) -> Array:
    """The scorer's [..., D] query vector for [..., D] head and relation vectors."""
    chex.assert_equal_shape([head, relation])
    if embeddings.scorer == "conve":
        return conve(embeddings.network, head, relation)
    return {"distmult": distmult, "complex": complex_product}[embeddings.scorer](head, relation)


def score_relations(embeddings: Embeddings, head: Array, tail: Array) -> Array:
    """[B, 2R] DistMult's or ComplEx's score of every relation between [B, D] pairs of vectors."""
    if embeddings.scorer == "complex":
        real, imaginary = jnp.split(head, 2, axis=-1)
        head = jnp.concatenate([real, -imaginary], axis=-1)
    return combine(embeddings, head, tail) @ embeddings.relations.T


def score_facts(embeddings: Embeddings, head: Array, relation: Array, tail: Array) -> Array:
    """Scores facts given as ids. `tail` broadcasts against `head` and `relation`."""
    query = combine(embeddings, embeddings.entities[head], embeddings.relations[relation])
    return (query * embeddings.entities[tail]).sum(-1) + embeddings.bias[tail]


@in_float32
def score_tails(embeddings: Embeddings, head: Array, relation: Array) -> Array:
    """[B, E] the score of every entity as the tail of each of [B] queries."""
    query = combine(embeddings, embeddings.entities[head], embeddings.relations[relation])
    # With `@` and `.T`, a single query makes XLA copy the whole table.
    return jnp.einsum("bd,ed->be", query, embeddings.entities) + embeddings.bias
