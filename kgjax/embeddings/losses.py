"""The two pretraining losses, as functions of vectors that are already gathered."""

from typing import Any, NamedTuple

import chex
import jax
import jax.numpy as jnp
from jax import Array

# A block's scores stay in a CPU's cache. An accelerator takes the whole table at once.
_CPU_BLOCK = 1024


class Table(NamedTuple):
    """Some entities' [N, D] vectors and [N] biases: those from `first` of `total`, then padding."""

    entities: Array
    bias: Array
    first: Array | int
    total: int


def sampled_softmax(positive: Array, negative: Array, is_answer: Array) -> Array:
    """Cross-entropy of each answer against shared candidates (Jean et al., 2015).

    Args:
      positive: [B] score of each query's answer.
      negative: [B, C] scores of the candidates, less the log of their expected counts.
      is_answer: [B, C] true where the candidate is that answer.

    Returns:
      [B] losses.
    """
    chex.assert_rank([positive, negative, is_answer], [1, 2, 2])
    others = jax.nn.logsumexp(jnp.where(is_answer, jnp.finfo(negative.dtype).min, negative), -1)
    return jax.nn.softplus(others - positive)


def n3_penalty(vectors: Array, is_complex: bool) -> Array:
    """The sum of the cubed moduli over the last axis (Lacroix et al., 2018)."""
    if not is_complex:
        return (jnp.abs(vectors) ** 3).sum(-1)
    real, imaginary = jnp.split(vectors, 2, axis=-1)
    squared = real**2 + imaginary**2
    return (squared * jnp.sqrt(squared + 1e-12)).sum(-1)


def one_to_n(
    query: Array, table: Table, answers: Array, weight: Array, smoothing: float
) -> tuple[Array, tuple[Array, Array, Array]]:
    """Binary cross-entropy of every entity as a tail (Dettmers et al., 2018), block by block.

    Smoothing follows their code: it adds 1/E to every label, not `smoothing`/E.

    Args:
      query: [B, D] from `combine`.
      table: all entities, or one device's.
      answers: [B, N] true for each query's tails.
      weight: [B] each query's weight in the mean.
      smoothing: how far the answers' labels fall short of 1.

    Returns:
      Their part of the mean loss, and its gradients for `query` and the table's two arrays.
    """
    entities, bias, count = table.entities, table.bias, len(table.bias)
    chex.assert_shape(answers, (len(query), count))
    size = min(count, _CPU_BLOCK) if jax.default_backend() == "cpu" else count
    share = weight[:, None] / (weight.sum() * table.total)

    def add_block(block: Array, totals: Any) -> Any:
        # The last block ends with the table, and skips the entities that it shares with another.
        start = jnp.minimum(block * size, count - size)
        row = start + jnp.arange(size)
        is_new = (row >= block * size) & (table.first + row < table.total)
        labels = jax.lax.dynamic_slice_in_dim(answers, start, size, axis=1) * (1 - smoothing)
        labels += min(smoothing, 1 / table.total)

        def rows(whole: Array) -> Array:
            return jax.lax.dynamic_slice_in_dim(whole, start, size)

        def loss_of(query: Array, entities: Array, bias: Array) -> Array:
            scores = query @ entities.T + bias
            return (share * is_new * (jax.nn.softplus(scores) - labels * scores)).sum()

        loss, slopes = jax.value_and_grad(loss_of, (0, 1, 2))(query, rows(entities), rows(bias))
        tables = (
            jax.lax.dynamic_update_slice_in_dim(total, rows(total) + slope, start, axis=0)
            for total, slope in zip(totals[1][1:], slopes[1:], strict=True)
        )
        return totals[0] + loss, (totals[1][0] + slopes[0], *tables)

    zeros = jax.tree.map(jnp.zeros_like, (0.0, (query, entities, bias)))
    return jax.lax.fori_loop(0, -(-count // size), add_block, zeros)
