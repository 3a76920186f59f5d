"""Beam search whose cost follows what it visits. Host side, but for the network.

`beam_search` gives every walker room for a hub's actions, and every hop a full beam, which suits an
accelerator. Here the actions are lists of their true lengths. Only the network is compiled, for a
fixed number of walkers from any queries and any hop. Both searches find the same paths.
"""

import dataclasses
import functools
import itertools
import operator
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from kgjax.agent.actions import Situation, judge_slots, ways_hidden
from kgjax.agent.base import Graph, Queries, Walkers
from kgjax.agent.config import PolicyConfig, SearchConfig
from kgjax.agent.paths import Paths
from kgjax.agent.policy import bind_policy, with_trained_entities
from kgjax.graph.answer_index import AnswerIndex
from kgjax.graph.edge_list import stay_relation
from kgjax.graph.edges import Edges
from kgjax.graph.neighbors import PADDING, Neighbors, Slots
from kgjax.graph.view import owners, spans
from kgjax.graph.visibility import Visibility

# The network takes this many rows at once, each of this many walkers of one query.
_ROWS, _WIDTH = 48, 8
# Queries have their actions listed together for as long as those stay in a CPU's cache.
_TILES_AT_ONCE = 4096
_VECTORS_AT_ONCE = 2048

_with_trained_entities = jax.jit(with_trained_entities, static_argnums=0)


@functools.partial(jax.jit, static_argnums=0)
def _prefer(
    config: PolicyConfig,
    network: Any,
    graph: Graph,
    queries: Queries,
    ids: jax.Array,
    memory: jax.Array,
) -> dict[str, jax.Array]:
    """The preferences and the new memory of [B, S] walkers, as [B * S, .]."""
    parts = jnp.split(memory, 2 * config.lstm_layers, axis=-1)
    state = list(zip(parts[::2], parts[1::2], strict=True))
    walkers = Walkers(ids[0], ids[1], ids[0], jnp.ones(ids.shape[1:], bool), state)
    state, liking = bind_policy(config, {"network": network}, graph)(queries, walkers, 0)
    found = vars(liking) | {"table": None, "memory": jnp.concatenate(jax.tree.leaves(state), -1)}
    return {name: x.reshape(-1, x.shape[-1]) for name, x in found.items() if x is not None}


class _Beams(NamedTuple):
    """N walkers, by query.

    Attributes:
      query: [N] whose each is.
      relation, entity: [N, hops + 1] the actions so far, after one that stands for the start.
      log_probability: [N] of those.
      row: [N] its row of the network's last outputs.
    """

    query: np.ndarray
    relation: np.ndarray
    entity: np.ndarray
    log_probability: np.ndarray
    row: np.ndarray


class _Moves(NamedTuple):
    """[A] legal actions by walker, and the log-probability of the path that each would make."""

    walker: np.ndarray
    tile: np.ndarray
    relation: np.ndarray
    target: np.ndarray
    log_probability: np.ndarray


@dataclasses.dataclass(frozen=True)
class RaggedSearch:
    """A policy on its graph.

    Attributes:
      config: the search's settings.
      network, graph: what the network reads, on the default device.
      neighbors, table: the actions and the entity vectors, on the host.
      answers: those of the graph, if they are masked on the last hop.
    """

    config: SearchConfig
    network: Any
    graph: Graph
    neighbors: Neighbors
    table: np.ndarray
    answers: AnswerIndex | None

    @classmethod
    def of(cls, config: SearchConfig, params: dict[str, Any], graph: Graph) -> "RaggedSearch":
        """The search that `beam_search` makes with `bind_policy(config, params, graph)`."""
        neighbors = jax.tree.map(np.asarray, dataclasses.replace(graph.neighbors, links=None))
        answers = AnswerIndex(graph.edges) if config.mask_answers else None
        unread: dict[str, Any] = dict.fromkeys(("neighbors", "scorer", "calibration"))
        graph = dataclasses.replace(graph, **unread)
        if "entities" in params:
            graph = _with_trained_entities(config, graph, params["entities"])
        # The network reads no edge, so graphs that differ only in those share a compilation.
        degrees = Edges(None, None, None, graph.edges.first, graph.edges.num_relations)
        graph = dataclasses.replace(graph, edges=degrees)
        network, graph = jax.device_put((params["network"], graph))
        return cls(config, network, graph, neighbors, np.asarray(graph.entities), answers)

    @np.errstate(invalid="ignore")  # Weights that are not finite show in the probabilities.
    def __call__(self, queries: Queries, visibility: Visibility) -> list[Paths]:
        """The paths of each of [B] queries, along the edges that each may see."""
        ids = np.column_stack([queries.head, queries.relation, queries.hidden])
        queries = dataclasses.replace(queries, also_hidden=visibility.also_hidden(ids))
        config, count = self.config, len(queries.head)
        start = np.full((count, 1), stay_relation(self.graph.edges.num_relations) + 1, np.int32)
        head, zeros = np.asarray(queries.head, np.int32)[:, None], np.zeros(count, np.intp)
        beams = _Beams(np.arange(count), start, head, np.zeros(count, np.float32), zeros)
        memory = np.zeros((1, 2 * config.lstm_layers * config.history_dim), np.float32)
        for hop in range(config.hops):
            is_last = hop == config.hops - 1
            outputs, row = self._consult(queries, beams, memory)
            names = outputs[0].keys() - {"memory"}
            beams, liking = beams._replace(row=row), {n: _joined(outputs, n) for n in names}
            moves_of = functools.partial(self._moves, queries, visibility, beams, liking, is_last)
            moves = self._moves_by_query(count, beams, moves_of)
            if is_last:
                break
            best = zip(*(_best(options, config.beam) for options in moves), strict=True)
            beams = _extended(beams, _Moves(*map(np.concatenate, best)))
            memory = _joined(outputs, "memory")
        if not config.exact_last_hop:
            moves = (_best(options, config.beam) for options in moves)
        first = np.searchsorted(beams.query, np.arange(count + 1))
        return [
            _paths(beams, first[at], first[at + 1], last_moves)
            for at, last_moves in enumerate(moves)
        ]

    def _consult(
        self, queries: Queries, beams: _Beams, memory: np.ndarray
    ) -> tuple[list[dict[str, jax.Array]], np.ndarray]:
        """The outputs of each call of the network, and [N] each walker's row among them all."""
        sizes = np.bincount(beams.query, minlength=len(queries.head))
        rows = -(-sizes // _WIDTH)
        row = spans(_WIDTH * (np.cumsum(rows) - rows), sizes)
        walker = np.zeros(-(-rows.sum() // _ROWS) * _ROWS * _WIDTH, np.intp)
        walker[row] = np.arange(len(row))
        config, parts = self.config.part(PolicyConfig), []
        for walkers_of_call in walker.reshape(-1, _ROWS, _WIDTH):
            asked = jax.tree.map(operator.itemgetter(beams.query[walkers_of_call[:, 0]]), queries)
            ids = np.array([beams.entity[walkers_of_call, -1], beams.relation[walkers_of_call, -1]])
            state = memory.take(beams.row[walkers_of_call], axis=0)
            parts.append(_prefer(config, self.network, self.graph, asked, ids, state))
        return parts, row

    def _moves_by_query(
        self, count: int, beams: _Beams, moves_of: Callable[..., _Moves]
    ) -> Iterator[_Moves]:
        first_tile, entity = self.neighbors.first_tile, beams.entity[:, -1]
        tiles = first_tile[entity + 1] - first_tile[entity]
        first = np.searchsorted(beams.query, np.arange(count + 1))
        batch = np.append(0, np.cumsum(tiles))[first[:-1]] // _TILES_AT_ONCE
        cuts = [*np.flatnonzero(np.diff(batch, prepend=-1)), len(batch)]
        for low, high in itertools.pairwise(cuts):
            walkers = np.arange(first[low], first[high])
            moves = moves_of(walkers, tiles[walkers])
            ends = np.searchsorted(moves.walker, first[low : high + 1])
            for span in itertools.starmap(slice, itertools.pairwise(ends)):
                yield _Moves(*(part[span] for part in moves))

    def _moves(
        self,
        queries: Queries,
        visibility: Visibility,
        beams: _Beams,
        liking: dict[str, np.ndarray],
        is_last: bool,
        walkers: np.ndarray,
        tile_counts: np.ndarray,
    ) -> _Moves:
        entity, query, row = beams.entity[walkers, -1], beams.query[walkers], beams.row[walkers]
        tiles = self.neighbors.tiles.take(spans(self.neighbors.first_tile[entity], tile_counts), 0)
        fields = np.ascontiguousarray(tiles.swapaxes(0, 1)).reshape(len(Slots._fields), -1)
        slot = np.flatnonzero(fields[0] != PADDING)
        slots, width = Slots(*fields.take(slot, axis=1)), tiles.shape[-1]
        sizes = np.diff(np.searchsorted(slot, width * np.cumsum(tile_counts)), prepend=0)

        previous = beams.entity[walkers, max(beams.entity.shape[1] - 2, 0)]
        asked = (part[query] for part in (queries.head, queries.relation, queries.hidden))
        at = Situation(*(np.repeat(part, sizes) for part in (entity, previous, *asked)))
        ways, relations = None, self.graph.edges.num_relations
        if queries.also_hidden is not None:
            table, query_of = ways_hidden(queries.also_hidden), np.repeat(query, sizes)
            ways = table[query_of, slots.relation], table[query_of, -1]
        legal, features = judge_slots(self.config, relations, at, slots, ways)
        if visibility.blocked:
            legal &= ~visibility.is_blocked(at.entity, slots.relation, slots.target)
        if self.answers and is_last:
            is_other = self.answers.has(at.head, at.asked, slots.target)
            legal &= (slots.target == at.hidden) | ~is_other

        logits = self._logits(liking, row, sizes, slots, features)
        moves = (walkers[0] + owners(sizes), slot // width, slots.relation, slots.target, logits)
        found = _Moves(*(moves if legal.all() else (part[legal] for part in moves)))
        return found._replace(log_probability=_path_log_probabilities(beams, found))

    def _logits(
        self,
        liking: dict[str, np.ndarray],
        row: np.ndarray,
        sizes: np.ndarray,
        slots: Slots,
        features: list[np.ndarray],
    ) -> np.ndarray:
        """[A] as `action_logits`, for walkers with these rows and numbers of actions."""

        def look_up(name: str, column: np.ndarray) -> np.ndarray:
            return liking[name].take(np.repeat(row * liking[name].shape[1], sizes) + column)

        logits = look_up("relation", slots.relation)
        if "type" in liking:
            logits += look_up("type", slots.type)
        if "entity" in liking:
            rows = np.repeat(row, sizes)
            for start in range(0, len(rows), _VECTORS_AT_ONCE):
                chunk = slice(start, start + _VECTORS_AT_ONCE)
                vectors = (
                    liking["entity"].take(rows[chunk], 0),
                    self.table.take(slots.target[chunk], 0),
                )
                logits[chunk] += np.einsum("af,af->a", *vectors)
        if features:
            weights = liking["features"][row].T
            logits += sum(np.repeat(w, sizes) * x for w, x in zip(weights, features, strict=True))
        return logits


def _joined(outputs: list[dict[str, jax.Array]], name: str) -> np.ndarray:
    return np.concatenate([np.asarray(part[name]) for part in outputs])


def _runs(ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each run of equal values starts, and its length."""
    starts = np.flatnonzero(np.append(len(ids) > 0, ids[1:] != ids[:-1]))
    return starts, np.append(starts[1:], len(ids))[: len(starts)] - starts


def _path_log_probabilities(beams: _Beams, moves: _Moves) -> np.ndarray:
    """From the logits that `moves` hold, by a softmax over each walker's."""
    logits, (starts, sizes) = moves.log_probability, _runs(moves.walker)
    top = np.maximum.reduceat(logits, starts)
    total = top + np.log(np.add.reduceat(np.exp(logits - np.repeat(top, sizes)), starts))
    return logits + np.repeat(beams.log_probability[moves.walker[starts]] - total, sizes)


def _best(moves: _Moves, count: int) -> _Moves:
    """The likeliest first. As in `beam_search`, a tie goes to the tile with the better best."""
    scores, kept = moves.log_probability, np.arange(len(moves.walker))
    if len(scores) > count:
        kept = np.flatnonzero(~(scores < np.partition(scores, -count)[-count]))
    scores, (starts, sizes) = scores[kept], _runs(moves.tile[kept])
    tops = np.repeat(np.maximum.reduceat(scores, starts), sizes)
    kept = kept[np.lexsort((-tops, -scores))[:count]]
    return _Moves(*(part[kept] for part in moves))


def _extended(beams: _Beams, moves: _Moves) -> _Beams:
    parent = moves.walker
    return _Beams(
        query=beams.query[parent],
        relation=np.column_stack([beams.relation[parent], moves.relation]),
        entity=np.column_stack([beams.entity[parent], moves.target]),
        log_probability=moves.log_probability,
        row=beams.row[parent],
    )


def _paths(beams: _Beams, first: int, end: int, moves: _Moves) -> Paths:
    probability = np.exp(moves.log_probability)
    last = (moves.walker - first, moves.relation, moves.target.astype(np.intp), probability)
    if not probability.all():
        last = tuple(part[probability != 0] for part in last)  # type: ignore[assignment]
    return Paths(beams.relation[first:end, 1:], beams.entity[first:end, 1:], *last)
