"""ConvE's network (Dettmers et al., 2018), with batch norm as published or with layer norm."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import flax.linen as nn
import jax.numpy as jnp
import numpy as np
from jax import Array

STATISTICS = "batch_stats"
_KERNEL = 3
# The convolution is a product with a band matrix, whose zeros cost more the wider the image is.
_WIDEST = 8
_FIRST_GAIN = 0.3


class Training(NamedTuple):
    """What batch norm and dropout need in a train step.

    Attributes:
      counts: [B] false for padding.
      drop: from "maps" or "hidden" and the values there to those after dropout.
    """

    counts: Array
    drop: Callable[[str, Array], Array]


def _width(dim: int, most: int) -> int:
    return max(side for side in range(1, min(math.isqrt(dim), most) + 1) if dim % side == 0)


class _WithLayerNorm(nn.Module):
    channels: int

    @nn.compact
    def __call__(self, head: Array, relation: Array) -> Array:
        dim = head.shape[-1]
        width = _width(dim, dim)
        stacked = nn.LayerNorm(name="input_norm")(jnp.concatenate([head, relation], axis=-1))
        image = stacked.reshape(-1, 2 * dim // width, width, 1)
        kernel = (_KERNEL, min(_KERNEL, width))
        maps = nn.relu(nn.Conv(self.channels, kernel, padding="VALID", name="conv")(image))
        hidden = nn.Dense(dim, name="project")(maps.reshape(*head.shape[:-1], -1))
        return nn.relu(nn.LayerNorm(name="output_norm")(hidden))


class _Convolution(nn.Module):
    """`nn.Conv` of a [B, H, W] image as a product, which a CPU differentiates far faster."""

    channels: int

    @nn.compact
    def __call__(self, image: Array) -> Array:
        count, height, width = image.shape
        across = min(_KERNEL, width)
        shape, columns = (_KERNEL, across, 1, self.channels), width - across + 1
        kernel = self.param("kernel", nn.initializers.lecun_normal(), shape)
        bias = self.param("bias", nn.initializers.zeros, (self.channels,))
        shifts = np.array([np.eye(width, columns, -shift, np.float32) for shift in range(across)])
        band = jnp.einsum("jwv,ijc->iwvc", shifts, kernel[:, :, 0]).reshape(_KERNEL * width, -1)
        rows = [image[:, top : top + height - _KERNEL + 1] for top in range(_KERNEL)]
        maps = jnp.concatenate(rows, -1).reshape(-1, len(band)) @ band + jnp.tile(bias, columns)
        return maps.reshape(count, -1, self.channels)


class _WithBatchNorm(nn.Module):
    channels: int

    @nn.compact
    def __call__(self, head: Array, relation: Array, training: Training | None = None) -> Array:
        dim, drop = head.shape[-1], training.drop if training else lambda _, values: values

        def normalize(name: str, values: Array, **options: Any) -> Array:
            mask = training.counts.reshape(-1, *[1] * (values.ndim - 1)) if training else None
            return nn.BatchNorm(not training, momentum=0.9, name=name, **options)(values, mask=mask)

        stacked = jnp.concatenate([head, relation], axis=-1).reshape(-1, 2 * dim, 1)
        stacked = normalize("input_norm", stacked, use_bias=False, use_scale=False)
        image = stacked.reshape(len(stacked), -1, _width(dim, _WIDEST))
        maps = nn.relu(_Convolution(self.channels, name="conv")(image))
        maps *= drop("maps", jnp.ones((len(maps), 1, self.channels), maps.dtype))
        hidden = nn.Dense(dim, use_bias=False, name="project")(maps.reshape(len(maps), -1))
        gain = nn.initializers.constant(_FIRST_GAIN)
        hidden = normalize("output_norm", drop("hidden", hidden), scale_init=gain)
        return nn.relu(hidden).reshape(head.shape)


def init_conve(key: Array, vector: Array, norm: str, channels: int) -> Any:
    """The network's variables, for vectors like this [1, D] one."""
    kind = _WithBatchNorm if norm == "batch" else _WithLayerNorm
    return kind(channels).init(key, vector, vector)


def _module(network: Any) -> nn.Module:
    kind = _WithBatchNorm if STATISTICS in network else _WithLayerNorm
    return kind(len(network["params"]["conv"]["bias"]))


def conve(network: Any, head: Array, relation: Array) -> Array:
    """[..., D] query vectors. Batch norm uses its running statistics, so rows are independent."""
    return jnp.asarray(_module(network).apply(network, head, relation))


def conve_in_training(network: Any, head: Array, relation: Array, training: Training) -> Any:
    """[B, D] query vectors under batch norm, and the variables with its new running statistics."""
    query, changed = _module(network).apply(network, head, relation, training, mutable=STATISTICS)
    return query, dict(changed)
