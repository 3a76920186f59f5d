"""Rollout, loss, gradient and update as one pure function of (state, graph, batch, key)."""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import optax
from flax import struct
from jax import Array
from jax.sharding import Mesh, PartitionSpec

from kgjax.agent.base import Graph, Queries
from kgjax.agent.config import AgentConfig
from kgjax.agent.policy import bind_policy, init_policy
from kgjax.agent.reinforce import Reward, reinforce_loss, shaped_reward
from kgjax.agent.rollout import rollout
from kgjax.embeddings.dropout import dropout
from kgjax.embeddings.float32 import in_float32

# The settings that live in the state, so that the lanes of a `vmap` may differ in them.
RATES = ("learning_rate", "entropy_weight", "embedding_dropout", "hidden_dropout", "action_dropout")
_DROPOUT_AT = {
    "action": "embedding_dropout",
    "query": "embedding_dropout",
    "hidden": "hidden_dropout",
    "output": "hidden_dropout",
}


@struct.dataclass
class TrainState:
    """What a train step changes.

    Attributes:
      params: the policy's parameters.
      optimizer: Optax's state.
      rates: a scalar for each name in `RATES`. A dropout that is 0 in the config is compiled
        out, whatever its rate here.
    """

    params: dict[str, Any]
    optimizer: Any
    rates: dict[str, Array]


TrainStep = Callable[[TrainState, Graph, Queries, Array], tuple[TrainState, dict[str, Array]]]


def _optimizer(config: AgentConfig) -> optax.GradientTransformation:
    # The decay does not know the number of epochs, so a finished run can go on for more.
    half_life = config.rate_half_life
    return optax.chain(
        optax.clip_by_global_norm(config.clip_norm),
        optax.scale_by_adam(),
        optax.scale_by_schedule(lambda step: 1 / (1 + step / half_life) if half_life else 1.0),
    )


def init_train_state(config: AgentConfig, graph: Graph, key: Array) -> TrainState:
    """A fresh policy and its optimizer state."""
    params = init_policy(config, graph, key)
    rates = {name: jnp.float32(getattr(config, name)) for name in RATES}
    return TrainState(params, _optimizer(config).init(params), rates)


def make_train_step(
    config: AgentConfig, reward: Reward = shaped_reward, mesh: Mesh | None = None
) -> TrainStep:
    """Returns the train step, ready for `jax.jit` and `jax.vmap`.

    The step returns the new state and the batch's `loss`, `reward`, `entropy` and
    `gradient_norm`.

    Args:
      config: the agent's settings.
      reward: see `shaped_reward`.
      mesh: if given, each of its devices takes a share of the batch, whose size they divide.
    """

    def total(values: Any) -> Any:
        return values if mesh is None else jax.lax.psum(values, mesh.axis_names)

    def gradient_of(state: TrainState, graph: Graph, batch: Queries, keys: Array) -> Any:
        share = batch.weight / total(batch.weight.sum())
        fold = jax.vmap(jax.random.fold_in, (0, None))

        def drop(hop: int, place: str, values: Array) -> Array:
            name = _DROPOUT_AT[place]
            if not getattr(config, name):
                return values
            site = 1 + hop * len(_DROPOUT_AT) + list(_DROPOUT_AT).index(place)
            return jax.vmap(dropout, (0, None, 0))(fold(keys, site), state.rates[name], values)

        def loss_of(params: dict[str, Any]) -> tuple[Array, dict[str, Array]]:
            policy = bind_policy(config, params, graph, drop)
            paths = rollout(
                config, policy, graph, batch, fold(keys, 0), state.rates["action_dropout"]
            )
            rewards = reward(config, graph, batch, paths.entity[..., -1])
            loss = share @ reinforce_loss(
                config, paths, rewards, state.rates["entropy_weight"], lambda x: total(share @ x)
            )
            return loss, {
                "loss": loss,
                "reward": share @ (paths.weight * rewards).mean(-1),
                "entropy": share @ paths.entropy.mean(-1),
            }

        return total(jax.grad(loss_of, has_aux=True)(state.params))

    sharded: Callable[..., Any] = gradient_of
    if mesh is not None:
        whole, split = PartitionSpec(), PartitionSpec(mesh.axis_names)
        specs = (whole, whole, split, split)
        sharded = jax.shard_map(
            gradient_of, mesh=mesh, in_specs=specs, out_specs=whole, check_vma=False
        )

    @in_float32
    def train_step(
        state: TrainState, graph: Graph, batch: Queries, key: Array
    ) -> tuple[TrainState, dict[str, Array]]:
        keys = jax.vmap(jax.random.fold_in, (None, 0))(key, jnp.arange(len(batch.head)))
        gradient, metrics = sharded(state, graph, batch, keys)
        updates, optimizer = _optimizer(config).update(gradient, state.optimizer)
        updates = optax.tree.scale(-state.rates["learning_rate"], updates)
        params = optax.apply_updates(state.params, updates)
        state = dataclasses.replace(state, params=params, optimizer=optimizer)
        return state, metrics | {"gradient_norm": optax.tree.norm(gradient)}

    return train_step
