"""The two pretraining losses, as functions of vectors that are already gathered."""

import chex
import jax
import jax.numpy as jnp
import optax
from jax import Array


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


def one_to_n(scores: Array, answers: Array, smoothing: float) -> Array:
    """Binary cross-entropy of [B, E] scores against [B, E] answers (Dettmers et al., 2018).

    Smoothing follows their code: it adds 1/E to every label, not `smoothing`/E.
    """
    chex.assert_equal_shape([scores, answers])
    labels = (1 - smoothing) * answers + min(smoothing, 1 / scores.shape[-1])
    return optax.sigmoid_binary_cross_entropy(scores, labels).mean(-1)
