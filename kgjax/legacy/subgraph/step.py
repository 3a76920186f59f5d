"""One step of the ranker's training: a pure function of (state, constants, batch, key)."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import optax
from flax import struct
from jax import Array
from jax.sharding import Mesh, PartitionSpec

from kgjax.legacy.subgraph.cut import Subgraph
from kgjax.legacy.subgraph.network import init_ranker, node_scores
from kgjax.ranker.config import RankerConfig

_CLIP_NORM = 2.0
_MOST_WARM_UP_STEPS = 50
_FINAL_RATE = 0.02


@struct.dataclass
class RankerState:
    """What a step changes: the network's parameters, and Optax's state."""

    params: dict[str, Array]
    optimizer: Any


@struct.dataclass
class RankerBatch:
    """Training examples.

    Attributes:
      subgraph: arrays of [B, ...].
      answer: [B] the node that is the hidden answer.
      weight: [B] 1 for an example and 0 for padding.
    """

    subgraph: Subgraph
    answer: Any
    weight: Any


def _optimizer(config: RankerConfig) -> optax.GradientTransformation:
    steps, peak = config.ranker_epochs * config.ranker_epoch_steps, config.ranker_learning_rate
    warm_up = min(_MOST_WARM_UP_STEPS, steps // 10)
    rate = optax.warmup_cosine_decay_schedule(0, peak, warm_up, steps, _FINAL_RATE * peak)
    return optax.chain(
        optax.clip_by_global_norm(_CLIP_NORM),
        optax.adamw(rate, b2=0.99, weight_decay=config.ranker_weight_decay),
    )


def init_ranker_state(config: RankerConfig, num_relations: int, key: Array) -> RankerState:
    """A fresh network and its optimizer state."""
    params = init_ranker(config, num_relations, key)
    return RankerState(params, _optimizer(config).init(params))


def answer_loss(config: RankerConfig, params: dict[str, Array], example: RankerBatch) -> Array:
    """The weighted cross-entropy of one example's answer among its candidates."""
    return -example.weight * node_scores(config, params, example.subgraph)[example.answer]


def make_ranker_step(config: RankerConfig, mesh: Mesh | None = None) -> Callable[..., Any]:
    """The train step, ready for `jax.jit` and `jax.vmap`. A mesh splits its batch."""
    of_one = jax.value_and_grad(lambda params, example: answer_loss(config, params, example))

    def summed(params: dict[str, Array], batch: RankerBatch) -> Any:
        if jax.default_backend() == "cpu":
            # One subgraph stays in a CPU's cache, which makes this loop thrice as fast as `vmap`.
            def add(totals: Any, example: RankerBatch) -> tuple[Any, None]:
                return optax.tree.add(totals, of_one(params, example)), None

            totals = jax.lax.scan(add, (jnp.float32(0), optax.tree.zeros_like(params)), batch)[0]
        else:
            totals = jax.tree.map(lambda x: x.sum(0), jax.vmap(of_one, (None, 0))(params, batch))
        return totals if mesh is None else jax.lax.psum(totals, mesh.axis_names)

    sharded: Callable[..., Any] = summed
    if mesh is not None:
        whole, split = PartitionSpec(), PartitionSpec(mesh.axis_names)
        sharded = jax.shard_map(
            summed, mesh=mesh, in_specs=(whole, split), out_specs=whole, check_vma=False
        )

    def ranker_step(
        state: RankerState, constants: None, batch: RankerBatch, key: Array
    ) -> tuple[RankerState, dict[str, Array]]:
        share = 1 / jnp.maximum(batch.weight.sum(), 1)
        loss, gradient = optax.tree.scale(share, sharded(state.params, batch))
        updates, optimizer = _optimizer(config).update(gradient, state.optimizer, state.params)
        return RankerState(optax.apply_updates(state.params, updates), optimizer), {"loss": loss}

    return ranker_step
