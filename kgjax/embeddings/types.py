"""Type embeddings, and the score by which they prune actions (Saebi et al., section 3.3)."""

import chex
import jax
import jax.numpy as jnp
from jax import Array

from kgjax.embeddings.scorers import Embeddings, combine
from kgjax.graph.edges import Edges

_EDGES_AT_ONCE = 2048


def pool_types(entities: Array, type_of: Array, num_types: int, pooling: str = "mean") -> Array:
    """Pools the embeddings of each type's entities.

    Args:
      entities: [E, D] pretrained entity embeddings.
      type_of: [E] type id of each entity.
      num_types: T, static.
      pooling: "mean" or "max", static.

    Returns:
      [T, D] type embeddings; zero for a type with no entity.
    """
    chex.assert_rank([entities, type_of], [2, 1])
    counts = jnp.bincount(type_of, length=num_types)[:, None]
    if pooling == "max":
        return jnp.where(counts > 0, jax.ops.segment_max(entities, type_of, num_types), 0)
    if pooling == "mean":
        return jax.ops.segment_sum(entities, type_of, num_types) / jnp.maximum(counts, 1)
    raise ValueError(f"pooling must be 'mean' or 'max', not {pooling!r}.")


def pruning_scores(embeddings: Embeddings, types: Array, type_of: Array, edges: Edges) -> Array:
    """The score g of every edge (equation 6).

    The relation is repeated over both halves of `[entity ; type]`, so g is the scorer's
    product over the two entities, plus its product over their types, plus the target's bias.

    Args:
      embeddings: the pretrained scorer.
      types: [T, D] from `pool_types`.
      type_of: [E] type id of each entity.
      edges: the graph.

    Returns:
      [M] scores; higher is better.
    """
    embeddings, types, type_of = jax.tree.map(jnp.asarray, (embeddings, types, type_of))

    def score(edge: tuple[Array, Array, Array]) -> Array:
        source, relation, target = edge

        def product(left: Array, right: Array) -> Array:
            return (combine(embeddings, left, embeddings.relations[relation]) * right).sum()

        return (
            product(embeddings.entities[source], embeddings.entities[target])
            + product(types[type_of[source]], types[type_of[target]])
            + embeddings.bias[target]
        )

    triples = (edges.source, edges.relation, edges.target)
    return jax.lax.map(score, triples, batch_size=_EDGES_AT_ONCE)
