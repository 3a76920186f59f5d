"""Applies a relation's rules to one head: where they point, and what they say of each candidate."""

import math
from typing import NamedTuple

import numpy as np

from kgjax.counts.adjacency import Adjacency, least_within, spaced
from kgjax.counts.kernels import inner, kernel
from kgjax.counts.path_statistics import BY_PATHS, BY_WALKS, PathStatistics, longer_key, slot_for
from kgjax.counts.prefixes import Prefixes, has_visited, next_groups
from kgjax.counts.scratch import BY_RULE, BY_WALK, Scratch, add_to_group, clear_groups, visit

# What is pooled over the paths of one length to a candidate, each with its unit.
# The last two are maxima, and the others sums.
POOLED = {
    "paths": 1.0,
    "walk": 1e-3,
    "precision": 1e-2,
    "squared_precision": 1e-3,
    "walk_precision": 1e-4,
    "squared_walk_precision": 1e-5,
    "back_precision": 1e-4,
    "flow_precision": 1e-4,
    "best_precision": 1e-2,
    "best_walk_precision": 1e-4,
}
# Paths of four steps or more are pooled as one length.
LENGTHS = 4
_BACK, _FLOW, _SUMS, _WIDTH = 6, 7, 8, len(POOLED)
_RULE_FEATURES = LENGTHS * _WIDTH
# A sequence that is no rule still draws attention to its ends, as if it were this precise.
_UNSEEN = 0.002
_EDGES_FOLLOWED, _MOST_TARGETS, _MOST_SOURCES = 40_000, 4096, 2048
_CACHED_GROUPS = 2**14


class Endings(NamedTuple):
    """Finds the prefixes that end on an entity. The first two arrays are zero between questions.

    Attributes:
      last: [E] one more than the last such prefix.
      is_crossed: [E] whether a prefix goes on from the entity.
      earlier: [P] one more than the prefix before that has the same end.
      pooled: [., features] two working rows, then what the paths through a group add up to.
    """

    last: np.ndarray
    is_crossed: np.ndarray
    earlier: np.ndarray
    pooled: np.ndarray

    @classmethod
    def beside(cls, graph: Adjacency, prefixes: Prefixes) -> "Endings":
        last, is_crossed = np.zeros((2, len(graph.degree)), np.int32)
        pooled = np.empty((_CACHED_GROUPS, _RULE_FEATURES), np.float32)
        return cls(last, is_crossed, np.empty_like(prefixes.entity), pooled)


@inner
def link_endings(prefixes: Prefixes, count: int, endings: Endings) -> None:
    for prefix in range(count):
        entity = prefixes.entity[prefix]
        endings.earlier[prefix], endings.last[entity] = endings.last[entity], prefix + 1
        endings.is_crossed[prefixes.entity[max(prefixes.parent[prefix], 0)]] = 1


@inner
def clear_endings(prefixes: Prefixes, count: int, endings: Endings) -> None:
    for prefix in range(count):
        endings.last[prefixes.entity[prefix]] = endings.is_crossed[prefixes.entity[prefix]] = 0


@kernel
def follow_rules(
    graph: Adjacency,
    scratch: Scratch,
    prefixes: Prefixes,
    count: int,
    relation: int,
    table: PathStatistics,
) -> None:
    """Gives `BY_WALK` and `BY_RULE` to the ends of the most promising paths, loops included."""
    for prefix in range(count):
        mass = prefixes.paths[prefix] * prefixes.walk[prefix]
        unseen = _UNSEEN / (1 << 2 * prefixes.steps[prefix])
        group, end, stride = next_groups(graph, prefixes, prefix)
        while group < end:
            step = graph.relation_of[group]
            if graph.size[group] > 0 and (prefix > 0 or step != relation):
                slot = slot_for(table, longer_key(prefixes.key[prefix], step))
                by_walks = table.precision[slot, BY_WALKS] + unseen
                add_to_group(scratch, group, by_walks * mass / graph.size[group])
                best = max(scratch.of_group[group, 1], table.precision[slot, BY_PATHS])
                scratch.of_group[group, 1] = best
            group += stride
    for at in range(scratch.used[1]):
        group = scratch.groups[at]
        scratch.values[at] = scratch.of_group[group, 0] + scratch.of_group[group, 1] ** 2
        scratch.costs[at] = min(graph.size[group], _MOST_TARGETS)
    bar = least_within(
        scratch.values, scratch.costs, scratch.used[1], _EDGES_FOLLOWED, scratch.buckets
    )
    for at in range(scratch.used[1]):
        if scratch.values[at] > bar:
            group, taken = scratch.groups[at], int(scratch.costs[at])
            for place in range(taken):
                entity = graph.target[spaced(graph, group, place, taken, 0)]
                visit(scratch, entity)
                scratch.of_entity[entity, BY_WALK] += scratch.of_group[group, 0]
                scratch.of_entity[entity, BY_RULE] += scratch.of_group[group, 1] ** 3
    clear_groups(scratch)


@inner
def _pool_paths(
    graph: Adjacency,
    prefixes: Prefixes,
    endings: Endings,
    table: PathStatistics,
    source: int,
    group: int,
    avoided: int,
    row: int,
) -> None:
    """Pools into a row the paths that leave `source` by `group` and have not visited `avoided`."""
    pooled, step, size = endings.pooled, graph.relation_of[group], graph.size[group]
    for column in range(_RULE_FEATURES):
        pooled[row, column] = 0
    prefix = endings.last[source] - 1
    while prefix >= 0:
        if avoided < 0 or not has_visited(prefixes, prefix, avoided):
            first = min(prefixes.steps[prefix], LENGTHS - 1) * _WIDTH
            paths, walk = prefixes.paths[prefix], prefixes.walk[prefix] / size
            slot = slot_for(table, longer_key(prefixes.key[prefix], step))
            precision, by_walks = table.precision[slot, BY_PATHS], table.precision[slot, BY_WALKS]
            back, best = prefixes.back[prefix], first + _SUMS
            pooled[row, first] += paths
            pooled[row, first + 1] += paths * walk
            pooled[row, first + 2] += paths * precision
            pooled[row, first + 3] += paths * precision * precision
            pooled[row, first + 4] += paths * walk * by_walks
            pooled[row, first + 5] += paths * walk * by_walks * by_walks
            pooled[row, first + _BACK] += paths * back * precision
            pooled[row, first + _FLOW] += paths * math.sqrt(walk * back) * precision
            pooled[row, best] = max(pooled[row, best], precision)
            pooled[row, best + 1] = max(pooled[row, best + 1], walk * by_walks)
        prefix = endings.earlier[prefix] - 1


@kernel
def pool_rules(
    graph: Adjacency,
    scratch: Scratch,
    prefixes: Prefixes,
    count: int,
    endings: Endings,
    table: PathStatistics,
    candidates: np.ndarray,
    out: np.ndarray,
) -> None:
    """Adds `POOLED` for each length to [C, .] zeros. Each candidate meets the prefixes."""
    link_endings(prefixes, count, endings)
    pooled, rows = endings.pooled, 2
    for at in range(len(candidates)):
        end = np.int64(candidates[at])
        share = min(1.0, _MOST_SOURCES / max(graph.degree[end], 1))
        for entering in range(graph.first_group[end], graph.first_group[end + 1]):
            fan_in = graph.size[entering]
            taken, is_reached = min(fan_in, max(int(share * fan_in), 64)), False
            for place in range(taken):
                edge = spaced(graph, entering, place, taken, 0)
                source, group = graph.target[edge], graph.trait[edge]
                if endings.last[source] == 0 or source == end:
                    continue
                # Candidates that no prefix crosses can share what a group's paths add up to.
                row = 0 if endings.is_crossed[end] else int(scratch.of_group[group, 0])
                if row == 0:
                    avoided = end if endings.is_crossed[end] else -1
                    if avoided < 0 and rows < _CACHED_GROUPS and graph.size[group] > 1:
                        row, rows = rows, rows + 1
                        add_to_group(scratch, group, float(row))
                    _pool_paths(graph, prefixes, endings, table, source, group, avoided, row)
                if not is_reached:
                    is_reached = True
                    for column in range(_RULE_FEATURES):
                        pooled[1, column] = 0
                for first in range(0, _RULE_FEATURES, _WIDTH):
                    if pooled[row, first] > 0:
                        for column in range(first, first + _SUMS):
                            pooled[1, column] += pooled[row, column]
                        for column in range(first + _SUMS, first + _WIDTH):
                            pooled[1, column] = max(pooled[1, column], pooled[row, column])
            if is_reached:
                for first in range(0, _RULE_FEATURES, _WIDTH):
                    pooled[1, first + _BACK] /= fan_in
                    pooled[1, first + _FLOW] /= math.sqrt(fan_in)
                    for column in range(first, first + _SUMS):
                        out[at, column] += pooled[1, column] * fan_in / taken
                    for column in range(first + _SUMS, first + _WIDTH):
                        out[at, column] = max(out[at, column], pooled[1, column])
    clear_endings(prefixes, count, endings)
    clear_groups(scratch)
