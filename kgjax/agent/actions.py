"""The legal actions of walkers and their logits, one tile at a time."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from flax import struct
from jax import Array

from kgjax.agent.base import Graph, Preferences, Queries, Walkers
from kgjax.agent.config import PolicyConfig
from kgjax.agent.tiles import TileKernel, gather_rows, map_tiles
from kgjax.graph.edge_list import NO_ENTITY, stay_relation
from kgjax.graph.edges import has_edge
from kgjax.graph.neighbors import PADDING, Slots

# The logit of an illegal action. It is finite so that no gradient becomes NaN.
IMPOSSIBLE = -1e30


class Situation(NamedTuple):
    """A walker's ids: as in `Walkers` and `Queries`, and the span of its entity's tiles."""

    entity: Any
    previous: Any
    head: Any
    asked: Any
    hidden: Any
    first_tile: Any = None
    tile_count: Any = None


@struct.dataclass
class Choices:
    """The decisions that N = B * S walkers face, flattened.

    Attributes:
      graph: the graph.
      preferences: the arrays of `Preferences` that are present, as [N, .], and its table.
      situations: [N, 7] the fields of `Situation`. A walker that is not alive has no tile.
      also_hidden: [B, 2R + 2] or None. For each relation and for stay, 1 if its edge from the
        head to the tail is hidden too, plus 2 if its edge back is. Then how many such edges.
      config: which features there are, and whether this hop masks the other answers.
    """

    graph: Graph
    preferences: dict[str, Array]
    situations: Array
    also_hidden: Array | None
    config: PolicyConfig = struct.field(pytree_node=False)

    def situation(self, walker: Array) -> Situation:
        """The [..., 1] ids of [...] walkers."""
        rows = gather_rows({"": self.situations}, {"": walker})[""]
        return Situation(*jnp.split(rows, len(Situation._fields), axis=-1))

    def read(self, walker: Array, tile: Array) -> Slots:
        """The [..., W] slots of these walkers' tiles; junk for a tile that a walker lacks."""
        return self.graph.neighbors.read(self.situation(walker).first_tile[..., 0] + tile)


@struct.dataclass
class Actions:
    """C tiles of actions.

    Attributes:
      walker, tile: [C] whose tile this is, and which of theirs.
      situation: [C, 1] that walker's ids.
      relation, target, type, legal: [C, W].
      features: [C, W] arrays; see `Preferences`.
    """

    walker: Array
    tile: Array
    situation: Situation
    relation: Array
    target: Array
    type: Array
    legal: Array
    features: list[Array]


def gather_choices(
    config: PolicyConfig, graph: Graph, queries: Queries, walkers: Walkers, preferences: Preferences
) -> Choices:
    """Flattens [B, S] walkers and their queries into `Choices`."""
    flat = {
        name: value.reshape(-1, value.shape[-1])
        for name, value in vars(preferences).items()
        if value is not None
    }
    first, end = (graph.neighbors.first_tile[walkers.entity + step] for step in (0, 1))
    per_query = (part[:, None] for part in (queries.head, queries.relation, queries.hidden))
    ids = (walkers.entity, walkers.previous, *per_query, first, (end - first) * walkers.alive)
    situations = jnp.stack(jnp.broadcast_arrays(*ids), axis=-1).reshape(-1, len(ids))
    also_hidden = None
    if queries.also_hidden is not None:
        also_hidden = ways_hidden(jnp.asarray(queries.also_hidden))
    return Choices(graph, flat, situations, also_hidden, config)


def ways_hidden(also_hidden: Any) -> Any:
    """`Choices.also_hidden` from that of `Queries`. Takes NumPy or JAX arrays."""
    xp = also_hidden.__array_namespace__()
    forwards = also_hidden.astype(xp.int32)
    ways = forwards + 2 * xp.roll(forwards, forwards.shape[1] // 2, axis=1)
    return xp.column_stack([ways, xp.zeros_like(ways[:, 0]), forwards.sum(1, dtype=xp.int32)])


def judge_slots(
    config: PolicyConfig, num_relations: int, at: Situation, slots: Slots, ways: Any
) -> tuple[Any, list[Any]]:
    """Which slots are legal, and their features, as if the hidden edges were not in the graph.

    Takes NumPy or JAX arrays. `ways` is None, or each slot's two entries of `ways_hidden`: that of
    its relation, and the last.
    """
    xp, relation, target = slots.target.__array_namespace__(), slots.relation, slots.target
    inverse = xp.where(at.asked < num_relations, at.asked + num_relations, at.asked - num_relations)
    onwards, back, count = relation == at.asked, relation == inverse, xp.int32(1)
    if ways is not None:
        onwards, back, count = onwards | (ways[0] & 1 > 0), back | (ways[0] & 2 > 0), 1 + ways[1]
    hides = at.hidden != NO_ENTITY
    from_head = hides & (at.entity == at.head) & onwards
    from_tail = (at.entity == at.hidden) & back
    to_head, to_tail = hides & (target == at.head), target == at.hidden
    legal = (relation != PADDING) & ~(from_head & to_tail | from_tail & to_head)

    features = []
    if config.degree_features:
        counts = (
            slots.degree - count * to_head - count * to_tail,
            slots.fan_out - from_head - from_tail,
            slots.fan_in - (to_head & back) - (to_tail & onwards),
        )
        features += [xp.log(xp.maximum(number, 1).astype(xp.float32)) for number in counts]
    if config.revisit_features:
        moves = relation != stay_relation(num_relations)
        features += [target == at.head, moves & (target == at.previous)]
    return legal, features


def read_actions(choices: Choices, walker: Array, tile: Array) -> Actions:
    """The actions in [C] given tiles."""
    edges, at, slots = choices.graph.edges, choices.situation(walker), choices.read(walker, tile)
    relation, target, ways = jnp.maximum(slots.relation, 0), slots.target, None
    if choices.also_hidden is not None:
        query = walker[:, None] // (len(choices.situations) // len(choices.also_hidden))
        ways = choices.also_hidden[query, relation], choices.also_hidden[query, -1]
    legal, features = judge_slots(choices.config, edges.num_relations, at, slots, ways)
    if choices.config.mask_answers:
        legal &= (target == at.hidden) | ~has_edge(edges, at.head, at.asked, target)
    return Actions(walker, tile, at, relation, target, slots.type, legal, features)


def _indices(actions: Actions) -> dict[str, Any]:
    """Where in each array of preferences the actions' logits look."""
    return {
        "relation": (actions.walker[:, None], actions.relation),
        "type": (actions.walker[:, None], actions.type),
        "entity": actions.walker,
        "table": actions.target,
        "features": actions.walker,
    }


def _logits(rows: dict[str, Array], actions: Actions) -> Array:
    logit = rows["relation"] + rows.get("type", 0)
    if "entity" in rows:
        logit += (rows["table"] * rows["entity"][:, None]).sum(-1)
    if actions.features:
        logit += (rows["features"][..., None] * jnp.stack(actions.features, axis=1)).sum(1)
    return jnp.where(actions.legal, logit, IMPOSSIBLE)


def action_logits(choices: Choices, actions: Actions) -> Array:
    """[C, W] the policy's logits; `IMPOSSIBLE` where an action is not legal."""
    return _logits(gather_rows(choices.preferences, _indices(actions)), actions)


def map_actions(
    summarize: Callable[[Any, Actions, Array], dict[str, Array]],
    fill: dict[str, float],
    choices: Choices,
    extra: Any = None,
) -> dict[str, Array]:
    """Applies `summarize(extra, actions, logits)` to every tile of every living walker.

    `summarize` must close over no array: what it needs goes in `extra`. Returns its outputs as
    [N, J, ...], with `fill` for the tiles that a walker does not have.
    """
    tables = dict(choices.preferences)
    frozen = choices.config.entity_embeddings == "frozen" and "table" in tables
    fixed = {"table": tables.pop("table")} if frozen else {}

    def locate(constants: tuple[Choices, Any], walker: Array, tile: Array) -> Any:
        choices, extra = constants
        actions = read_actions(choices, walker, tile)
        indices = _indices(actions)
        return indices, (extra, actions, gather_rows(choices.preferences, indices))

    def compute(rows: dict[str, Array], located: Any) -> dict[str, Array]:
        extra, actions, fixed_rows = located
        return summarize(extra, actions, _logits(rows | fixed_rows, actions))

    constants = jax.lax.stop_gradient((dataclasses.replace(choices, preferences=fixed), extra))
    kernel, max_tiles = TileKernel(locate, compute, fill), choices.graph.neighbors.max_tiles
    return map_tiles(kernel, max_tiles, tables, constants, choices.situations[:, -1])


def log_sum(logits: Array) -> Array:
    """Log-sum-exp over the last axis, for logits that are finite or `IMPOSSIBLE`."""
    top = jax.lax.stop_gradient(logits.max(-1))
    return top + jnp.log(jnp.exp(logits - top[..., None]).sum(-1))


def is_possible(logit: Array) -> Array:
    """False for `IMPOSSIBLE` and whatever was computed from it. NaN counts, so that it shows."""
    return ~(logit < IMPOSSIBLE / 2)
