"""The legal actions of walkers and their logits, one tile at a time."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from flax import struct
from jax import Array

from kgjax.agent.base import Graph, Preferences, Queries, Walkers
from kgjax.agent.tiles import TileKernel, gather_rows, map_tiles
from kgjax.graph.edges import NO_ENTITY, has_edge, invert
from kgjax.graph.neighbors import PADDING, stay_relation

# The logit of an illegal action. It is finite so that no gradient becomes NaN.
IMPOSSIBLE = -1e30


@struct.dataclass
class Choices:
    """The decisions that N = B * S walkers face, flattened.

    Attributes:
      graph: the graph.
      preferences: the arrays of `Preferences` that are present, as [N, .], and its table.
      entity, previous, alive: [N] as in `Walkers`.
      head, relation, hidden: [N] as in `Queries`.
      mask_answers: whether the query's other answers are illegal.
      table_is_fixed: whether the entity table needs no gradient.
    """

    graph: Graph
    preferences: dict[str, Array]
    entity: Array
    previous: Array
    alive: Array
    head: Array
    relation: Array
    hidden: Array
    mask_answers: bool = struct.field(pytree_node=False)
    table_is_fixed: bool = struct.field(pytree_node=False)


@struct.dataclass
class Actions:
    """C tiles of actions, or C single ones with W = 1.

    Attributes:
      walker, tile: [C] whose tile this is, and which of theirs.
      relation, target, legal: [C, W].
      logit: [C, W], `IMPOSSIBLE` where not legal.
    """

    walker: Array
    tile: Array
    relation: Array
    target: Array
    legal: Array
    logit: Any = None


def gather_choices(
    graph: Graph,
    queries: Queries,
    walkers: Walkers,
    preferences: Preferences,
    mask_answers: bool,
    table_is_fixed: bool,
) -> Choices:
    """Flattens [B, S] walkers and their queries into `Choices`."""
    width = walkers.entity.shape[1]
    flat = {
        name: value.reshape(-1, value.shape[-1])
        for name, value in vars(preferences).items()
        if value is not None
    }
    per_walker = (walkers.entity, walkers.previous, walkers.alive)
    entity, previous, alive = (part.reshape(-1) for part in per_walker)
    per_query = (queries.head, queries.relation, queries.hidden)
    head, relation, hidden = (jnp.repeat(part, width) for part in per_query)
    return Choices(
        graph, flat, entity, previous, alive, head, relation, hidden, mask_answers, table_is_fixed
    )


def tile_rows(choices: Choices, walker: Array, tile: Array) -> Array:
    """The rows of the neighbor arrays that hold these walkers' tiles, or their last tile."""
    first_tile, entity = choices.graph.neighbors.first_tile, choices.entity[walker]
    return jnp.minimum(first_tile[entity] + tile, first_tile[entity + 1] - 1)


def _locate(
    choices: Choices, names: tuple[str, ...], walker: Array, tile: Array, slot: Array | None
) -> tuple[dict[str, Any], tuple[Actions, dict[str, list[Array]]]]:
    """Reads the actions, and says which preferences their logits need."""
    graph, neighbors = choices.graph, choices.graph.neighbors
    row = tile_rows(choices, walker, tile)

    def read(array: Array) -> Array:
        return array[row] if slot is None else array[row, slot][:, None]

    relation, target = read(neighbors.relation), read(neighbors.target)
    per_walker = (choices.entity, choices.previous, choices.head, choices.relation, choices.hidden)
    source, previous, head, asked, hidden = (part[walker][:, None] for part in per_walker)
    backwards = invert(asked, graph.edges.num_relations)
    hides = hidden != NO_ENTITY
    from_head = hides & (source == head) & (relation == asked)
    from_tail = (source == hidden) & (relation == backwards)
    legal = (relation != PADDING) & ~(from_head & (target == hidden) | from_tail & (target == head))
    if choices.mask_answers:
        legal &= (target == hidden) | ~has_edge(graph.edges, head, asked, target)

    features = {}
    if "degree" in names:
        to_head, to_tail = hides & (target == head), target == hidden
        counts = (
            graph.edges.first[target + 1] - graph.edges.first[target] - to_head - to_tail,
            read(neighbors.fan_out) - from_head - from_tail,
            read(neighbors.fan_in) - (to_head & (relation == backwards))
            - (to_tail & (relation == asked)),
        )  # fmt: skip
        features["degree"] = [jnp.log(jnp.maximum(count, 1)) for count in counts]
    if "revisit" in names:
        moves = relation != stay_relation(graph.edges.num_relations)
        features["revisit"] = [target == head, moves & (target == previous)]

    indices = dict.fromkeys(names, walker) | {
        "relation": (walker[:, None], jnp.maximum(relation, 0)),
        "type": (walker[:, None], graph.type_of[target]),
        "table": target,
    }
    return indices, (Actions(walker, tile, relation, target, legal), features)


def _score(rows: dict[str, Array], actions: Actions, features: dict[str, list[Array]]) -> Actions:
    logit = rows["relation"] + rows.get("type", 0)
    if "entity" in rows:
        logit += (rows["table"] * rows["entity"][:, None]).sum(-1)
    for name, columns in features.items():
        for index, column in enumerate(columns):
            logit += rows[name][:, index, None] * column
    return actions.replace(logit=jnp.where(actions.legal, logit, IMPOSSIBLE))


def read_actions(
    choices: Choices, walker: Array, tile: Array, slot: Array | None = None
) -> Actions:
    """The actions in [C] given tiles, or in one `slot` of each."""
    indices, context = _locate(choices, tuple(choices.preferences), walker, tile, slot)
    return _score(gather_rows(choices.preferences, indices), *context)


def map_actions(
    summarize: Callable[[Choices, Any, Actions], dict[str, Array]],
    fill: dict[str, float],
    choices: Choices,
    extra: Any = None,
) -> dict[str, Array]:
    """Applies `summarize(choices, extra, actions)` to every tile of every living walker.

    `summarize` must close over no array: what it needs goes in `extra`. Returns its outputs as
    [N, J, ...], with `fill` for the tiles that a walker does not have.
    """
    names, tables = tuple(choices.preferences), dict(choices.preferences)
    fixed = {"table": tables.pop("table")} if choices.table_is_fixed and "table" in tables else {}

    def locate(constants: Any, walker: Array, tile: Array) -> Any:
        indices, context = _locate(constants[0], names, walker, tile, None)
        return indices, (constants, gather_rows(constants[0].preferences, indices), context)

    def compute(rows: dict[str, Array], located: Any) -> dict[str, Array]:
        constants, fixed_rows, context = located
        return summarize(*constants, _score(rows | fixed_rows, *context))

    neighbors = choices.graph.neighbors
    counts = neighbors.first_tile[choices.entity + 1] - neighbors.first_tile[choices.entity]
    constants = jax.lax.stop_gradient((choices.replace(preferences=fixed), extra))
    kernel = TileKernel(locate, compute, fill)
    return map_tiles(kernel, neighbors.max_tiles, tables, constants, counts * choices.alive)


def log_sum(logits: Array) -> Array:
    """Log-sum-exp over the last axis, for logits that are finite or `IMPOSSIBLE`."""
    top = jax.lax.stop_gradient(logits.max(-1))
    return top + jnp.log(jnp.exp(logits - top[..., None]).sum(-1))


def is_possible(logit: Array) -> Array:
    """False for `IMPOSSIBLE` and whatever was computed from it. NaN counts, so that it shows."""
    return ~(logit < IMPOSSIBLE / 2)
