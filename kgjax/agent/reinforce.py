"""The reward and the REINFORCE loss (Saebi et al., equations 1 and 5; Williams, 1992)."""

from collections.abc import Callable

import chex
import jax
import jax.numpy as jnp
from jax import Array

from kgjax.agent.base import Graph, Queries
from kgjax.agent.config import AgentConfig
from kgjax.agent.rollout import Rollouts
from kgjax.embeddings.scorers import score_facts

# Added to a query's expected reward under the logarithm, for queries that no path answers.
_REWARD_FLOOR = 1e-7

# From the config, the graph, [B] queries and the [B, S] entities reached to [B, S] rewards.
Reward = Callable[[AgentConfig, Graph, Queries, Array], Array]


def shaped_reward(config: AgentConfig, graph: Graph, queries: Queries, entity: Array) -> Array:
    """1 for the answer, else `config.reward_shaping` times the scorer's probability of the fact."""
    chex.assert_rank(entity, 2)
    hit = entity == queries.hidden[:, None]
    if not config.reward_shaping:
        return hit.astype(jnp.float32)
    if graph.scorer is None:
        raise ValueError("Reward shaping needs a scorer: pass `calibration` to `build_graph`.")
    score = score_facts(graph.scorer, queries.head[:, None], queries.relation[:, None], entity)
    probability = jax.nn.sigmoid(graph.calibration[0] * score + graph.calibration[1])
    return jnp.where(hit, 1.0, config.reward_shaping * probability)


def reinforce_loss(
    config: AgentConfig,
    rollouts: Rollouts,
    reward: Array,
    entropy_weight: Array,
    mean: Callable[[Array], Array],
) -> Array:
    """A loss per query whose gradient estimates that of the negated objective.

    Args:
      config: the objective, and whether to standardize returns.
      rollouts: [B, S] paths.
      reward: [B, S] terminal rewards.
      entropy_weight: scalar weight of the entropy bonus.
      mean: averages [B] values over the whole batch, on whichever devices it lies.

    Returns:
      [B] losses.
    """
    chex.assert_equal_shape([rollouts.log_probability, reward])
    weight, advantage = rollouts.weight, reward
    if config.objective == "log_reward":
        advantage /= (weight * reward).mean(-1, keepdims=True) + _REWARD_FLOOR
    if config.standardize_returns:
        advantage -= mean((weight * advantage).mean(-1))
        advantage /= jnp.sqrt(mean((weight * advantage**2).mean(-1))) + 1e-6
    gain = jax.lax.stop_gradient(weight * advantage) * rollouts.log_probability
    return -(gain + entropy_weight * rollouts.entropy).mean(-1)
