"""Samples paths from the policy."""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
from flax import struct
from jax import Array

from kgjax.agent.actions import (
    IMPOSSIBLE,
    Actions,
    Choices,
    action_logits,
    is_possible,
    log_sum,
    map_actions,
    read_actions,
)
from kgjax.agent.base import Graph, Policy, Queries, Walkers
from kgjax.agent.config import AgentConfig
from kgjax.agent.policy_step import policy_step, start
from kgjax.embeddings.dropout import keep_mask
from kgjax.graph.neighbors import Neighbors, may_link

# A dropped action keeps a trace of its mass, so a walker that loses them all still moves.
_DROPPED = -30.0
_TILE_FILL = {"total": IMPOSSIBLE, "mean": 0.0, "dropped": IMPOSSIBLE, "proposal": IMPOSSIBLE}


@struct.dataclass
class Rollouts:
    """S sampled paths for each of B queries.

    Attributes:
      relation, entity: [B, S, H] the action taken on each hop.
      log_probability: [B, S] of the path under the policy, before action dropout.
      entropy: [B, S] of the policy, averaged over the path's hops.
      weight: [B, S] the importance weight that undoes guidance: 1 without it, and 0 for a path
        that found no legal action.
    """

    relation: Array
    entity: Array
    log_probability: Array
    entropy: Array
    weight: Array


class _Steering(NamedTuple):
    """What sampling needs beyond the policy: [N, 2] dropout seeds, their rate, and the links."""

    seeds: Array
    dropout_rate: Array
    neighbors: Neighbors


def rollout(
    config: AgentConfig,
    policy: Policy,
    graph: Graph,
    queries: Queries,
    keys: Array,
    action_dropout: Array | None = None,
) -> Rollouts:
    """Samples `config.rollouts` paths per query; differentiable in the policy's outputs.

    Args:
      config: the number of hops and rollouts, and how to sample.
      policy: see `bind_policy`.
      graph: the graph.
      queries: guidance leads towards `queries.hidden`.
      keys: [B] one key per query, so that its paths do not depend on how a batch is sharded.
      action_dropout: the rate to use in place of `config.action_dropout`, if that is not 0.
    """
    shape = (len(queries.head), config.rollouts)
    rate = config.action_dropout if action_dropout is None else action_dropout
    per_query = (config.hops, config.rollouts, 3)
    draws = jax.vmap(lambda key: jax.random.bits(key, per_query, jnp.uint32))(keys)
    walkers, hops = start(graph, queries), []
    for hop in range(config.hops):
        memory, choices = policy_step(config, policy, graph, queries, walkers, hop)
        width = walkers.entity.shape[1]
        uniform = (draws[:, hop, :, 0] >> 8).astype(jnp.float32) * 2.0**-24
        if hop == 0 and config.stratified:
            uniform = (jnp.arange(config.rollouts) + uniform[:, :1]) / config.rollouts
        seeds = draws[:, hop, :width, 1:].reshape(-1, 2)
        steering = _Steering(seeds, jnp.asarray(rate), graph.neighbors)
        walker = jnp.broadcast_to(jnp.arange(shape[0] * width).reshape(-1, width), shape)
        sampled = _sample(
            config, config.hops - hop, choices, steering, walker.ravel(), uniform.ravel()
        )
        relation, entity, alive, *terms = (part.reshape(shape) for part in sampled)
        previous = jnp.broadcast_to(walkers.entity, shape)
        walkers = Walkers(entity, relation, previous, alive, memory)
        hops.append((relation, entity, *terms))
    relation, entity, log_probability, entropy, log_weight = (
        jnp.stack(part, axis=-1) for part in zip(*hops, strict=True)
    )
    weight = jnp.where(walkers.alive, jnp.exp(log_weight.sum(-1)), 0)
    return Rollouts(relation, entity, log_probability.sum(-1), entropy.mean(-1), weight)


def _proposal(
    config: AgentConfig, hops_left: int, steering: _Steering, actions: Actions, logits: Array
) -> tuple[Array, Array]:
    """[C, W] the logits after action dropout, and what guidance adds to them."""
    logits = jax.lax.stop_gradient(logits)
    if config.action_dropout:

        def kept(seed: Array, tile: Array) -> Array:
            key = jax.random.wrap_key_data(seed + tile.astype(seed.dtype), impl="threefry2x32")
            return keep_mask(key, steering.dropout_rate, logits.shape[1:])

        keeps = jax.vmap(kept)(steering.seeds[actions.walker], actions.tile)
        logits += jnp.where(keeps, 0, _DROPPED)
    if not config.guidance or hops_left > 2:
        return logits, jnp.zeros_like(logits)
    answer, target = actions.situation.hidden, actions.target
    in_reach = target == answer
    if hops_left == 2:
        # The head's own link to the answer is the hidden edge.
        in_reach |= may_link(steering.neighbors, target, answer) & (
            target != actions.situation.head
        )
    return logits, config.guidance * in_reach.astype(logits.dtype)


def _summarize(
    config: AgentConfig, hops_left: int, steering: _Steering, actions: Actions, logits: Array
) -> dict[str, Array]:
    """Per tile: the log of its mass before dropout, after it, and guided; and its mean logit."""
    dropped, guide = _proposal(config, hops_left, steering, actions, logits)
    total = log_sum(logits)
    shares = jnp.exp(logits - total[:, None])
    summary = {"total": total, "mean": (shares * jnp.where(actions.legal, logits, 0)).sum(-1)}
    if config.action_dropout:
        summary["dropped"] = log_sum(dropped)
    if config.guidance and hops_left <= 2:
        summary["proposal"] = log_sum(dropped + guide)
    return summary


def _invert_cdf(logits: Array, uniform: Array) -> tuple[Array, Array]:
    """Picks a column per row of [C, K] logits. Returns it, and where in its span `uniform` fell."""
    mass = jnp.exp(logits - logits.max(-1, keepdims=True))
    ends = jnp.cumsum(mass, -1)
    point = uniform[:, None] * ends[:, -1:]
    # The last column with mass that starts at or before the point: rounding never picks a zero.
    index = jnp.where((ends - mass <= point) & (mass > 0), jnp.arange(mass.shape[1]), 0).max(-1)
    end, size = (jnp.take_along_axis(part, index[:, None], -1) for part in (ends, mass))
    return index, jnp.clip((point - end) / size + 1, 0, 1)[:, 0]


def _sample(
    config: AgentConfig,
    hops_left: int,
    choices: Choices,
    steering: _Steering,
    walker: Array,
    uniform: Array,
) -> tuple[Array, ...]:
    """Draws a tile and then a slot for each of [C] samples, each on behalf of its `walker`.

    Returns [C] relation, target, alive, log-probability, entropy and log importance weight.
    """
    summarize = functools.partial(_summarize, config, hops_left)
    tiles = map_actions(summarize, _TILE_FILL, choices, steering)
    total = log_sum(tiles["total"])
    entropy = total - (jnp.exp(tiles["total"] - total[:, None]) * tiles["mean"]).sum(-1)

    dropped = jax.lax.stop_gradient(tiles.get("dropped", tiles["total"]))
    proposal = jax.lax.stop_gradient(tiles.get("proposal", dropped))
    alive = is_possible(total)[walker]
    tile, uniform = _invert_cdf(proposal[walker], uniform)
    actions = read_actions(choices, walker, tile * alive)
    logits = action_logits(jax.lax.stop_gradient(choices), actions)
    logits, guide = _proposal(config, hops_left, steering, actions, logits)
    slot, _ = _invert_cdf(logits + guide, uniform)

    def pick(array: Array) -> Array:
        is_per_slot = array.shape == guide.shape
        return jnp.take_along_axis(array, slot[:, None], -1, "clip") if is_per_slot else array

    # Only the chosen action's logit is computed with a gradient.
    chosen, guide = jax.tree.map(pick, (actions, guide))
    log_weight = (log_sum(proposal) - log_sum(dropped))[walker] - guide[:, 0]
    terms = (action_logits(choices, chosen)[:, 0] - total[walker], entropy[walker], log_weight)
    ends = (chosen.relation[:, 0], chosen.target[:, 0], alive)
    return *ends, *(jnp.where(alive, term, 0) for term in terms)
