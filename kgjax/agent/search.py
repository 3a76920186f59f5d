"""Beam search, and the support that its paths give each answer."""

from typing import Any

import jax
import jax.numpy as jnp
from flax import struct
from jax import Array

from kgjax.agent.actions import (
    IMPOSSIBLE,
    Actions,
    Choices,
    is_possible,
    log_sum,
    map_actions,
)
from kgjax.agent.base import Graph, Policy, Queries, Walkers
from kgjax.agent.config import SearchConfig
from kgjax.agent.policy_step import policy_step, start


@struct.dataclass
class Beam:
    """The paths found for B queries: S beginnings, each with A ways to take the last hop.

    Attributes:
      relation, entity: [B, S, H - 1] the actions before the last.
      last_relation, last_entity: [B, S, A] the last action.
      probability: [B, S, A] of the whole path; 0 where there is none.
    """

    relation: Array
    entity: Array
    last_relation: Array
    last_entity: Array
    probability: Array


def beam_search(config: SearchConfig, policy: Policy, graph: Graph, queries: Queries) -> Beam:
    """Keeps each query's `config.beam` likeliest paths after every hop."""
    size = len(queries.head)
    walkers, log_probability = start(graph, queries), jnp.zeros((size, 1), jnp.float32)
    trail = jnp.zeros((size, 1, 0, 2), jnp.int32)
    for hop in range(config.hops):
        memory, choices = policy_step(config, policy, graph, queries, walkers, hop)
        tiles = map_actions(_summarize, _TILE_FILL, choices)
        # What turns a walker's logits into the log-probabilities of whole paths.
        total = log_sum(tiles["total"])
        offset = jnp.where(is_possible(total), log_probability.ravel() - total, 0)
        if hop == config.hops - 1 and config.exact_last_hop:
            return _complete(trail, choices, tiles["logit"] + offset[:, None, None])
        parent, relation, entity, log_probability = _best(config.beam, size, choices, tiles, offset)
        trail, previous, memory = _take((trail, walkers.entity, memory), parent)
        trail = jnp.concatenate([trail, jnp.stack([relation, entity], -1)[:, :, None]], axis=2)
        walkers = Walkers(entity, relation, previous, is_possible(log_probability), memory)
    before, last = trail[:, :, :-1], trail[:, :, -1:]
    probability = jnp.exp(log_probability)[..., None]
    return Beam(before[..., 0], before[..., 1], last[..., 0], last[..., 1], probability)


def answer_support(beam: Beam, num_entities: int, path_score: str = "sum") -> Array:
    """[B, E] each entity's summed, or best, path probability; 0 where no path ends."""

    def merge(entity: Array, probability: Array) -> Array:
        place = jnp.zeros(num_entities, probability.dtype).at[entity.ravel()]
        return (place.add if path_score == "sum" else place.max)(probability.ravel())

    return jax.vmap(merge)(beam.last_entity, beam.probability)


_TILE_FILL = dict.fromkeys(("total", "top", "logit"), IMPOSSIBLE)


def _summarize(extra: None, actions: Actions, logits: Array) -> dict[str, Array]:
    return {"total": log_sum(logits), "top": logits.max(-1), "logit": logits}


def _take(tree: Any, index: Array) -> Any:
    """Each [B, S, ...] array of `tree` at a [B, K] index into its second axis."""
    return jax.tree.map(lambda array: jax.vmap(lambda rows, at: rows[at])(array, index), tree)


def _best(
    beam: int, size: int, choices: Choices, tiles: dict[str, Array], offset: Array
) -> tuple[Array, Array, Array, Array]:
    """[B, K] the parent, relation, target and log-probability of the best actions.

    The best K actions lie in the K tiles with the best tops, so only those are searched.
    """
    tops = (tiles["top"] + offset[:, None]).reshape(size, -1)
    _, best_tiles = jax.lax.top_k(tops, min(beam, tops.shape[1]))
    parent, tile = jnp.divmod(best_tiles, choices.graph.neighbors.max_tiles)
    walker = parent + len(offset) // size * jnp.arange(size)[:, None]
    scores = tiles["logit"][walker, tile] + offset[walker][..., None]
    log_probability, best = jax.lax.top_k(scores.reshape(size, -1), min(beam, scores[0].size))
    slots = choices.read(walker, tile)
    actions = (jnp.maximum(slots.relation, 0).reshape(size, -1), slots.target.reshape(size, -1))
    relation, target = _take(actions, best)
    return _take(parent, best // scores.shape[-1]), relation, target, log_probability


def _complete(trail: Array, choices: Choices, log_probability: Array) -> Beam:
    """The beam with every last action of every walker, from [N, J, W] log-probabilities."""
    slots = choices.read(*jnp.ogrid[: len(log_probability), : choices.graph.neighbors.max_tiles])
    last = (slots.relation, slots.target, jnp.exp(log_probability))
    return Beam(trail[..., 0], trail[..., 1], *(x.reshape(*trail.shape[:2], -1) for x in last))
