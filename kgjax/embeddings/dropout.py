"""Dropout that draws one byte per value, a quarter of what `jax.random.bernoulli` draws."""

import math

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

_LEVELS = 256


def _dropped_levels(rate: ArrayLike) -> Array:
    return jnp.minimum(jnp.round(jnp.asarray(rate) * _LEVELS), _LEVELS - 1)


def keep_mask(key: Array, rate: ArrayLike, shape: tuple[int, ...]) -> Array:
    """A mask that is false with probability `rate`, rounded to a multiple of 1/256."""
    size = math.prod(shape)
    words = jax.random.bits(key, (-(-size // 4),), jnp.uint32)
    levels = jax.lax.bitcast_convert_type(words, jnp.uint8).reshape(-1)[:size]
    return levels.reshape(shape) >= _dropped_levels(rate).astype(jnp.uint8)


def dropout(key: Array, rate: ArrayLike, values: Array) -> Array:
    """Zeroes a share `rate` of `values` and scales the rest to keep the mean."""
    scale = _LEVELS / (_LEVELS - _dropped_levels(rate))
    return jnp.where(keep_mask(key, rate, values.shape), values * scale, 0)
