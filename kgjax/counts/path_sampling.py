"""Fills a relation's `PathStatistics` from a sample of its heads."""

from typing import NamedTuple

import numpy as np

from kgjax.counts.adjacency import NO_GROUP, Adjacency, find_group, leads_to, spaced
from kgjax.counts.kernels import inner, kernel
from kgjax.counts.path_statistics import (
    CASES,
    HEADS,
    HITS,
    LAST_HEAD,
    SEEN,
    WALK_CASES,
    WALK_HITS,
    PathStatistics,
    derive_precision,
    longer_key,
    slot_for,
)
from kgjax.counts.prefixes import Prefixes, list_prefixes, next_groups
from kgjax.counts.scratch import Scratch, add_to_group, clear_groups

_MOST_SLOTS = 2**17
# A new sequence enters with its beginnings, so the search stops a little short of a full table.
_SPARE_SLOTS = 5
_FIND = 0.0
# What calling the kernels costs, in groups looked at.
_WORK_PER_HEAD = 200
# The bits of `Scratch.marks`.
_ANSWER, _VISITED = 1, 2
_MOST_SCANNED, _MOST_COMPARED = 12, 512
# With no rule to favor, prefixes are sampled by their probability alone.
_NO_STATISTICS = PathStatistics.empty(1)


@inner
def _answers_in(graph: Adjacency, scratch: Scratch, group: int, answers: int) -> float:
    """How many of a large group's targets are answers. Between two hubs it is an estimate."""
    if scratch.of_group[group, 0] == 0:
        size, shared = graph.size[group], 0.0
        if graph.size[answers] <= min(size >> 3, _MOST_COMPARED):
            for edge in range(graph.start[answers], graph.start[answers] + graph.size[answers]):
                shared += leads_to(graph, group, graph.target[edge])
        else:
            taken = min(size, 8 * _MOST_COMPARED)
            for place in range(taken):
                shared += scratch.marks[graph.target[spaced(graph, group, place, taken, 0)]] & 1
            shared *= size / taken
        add_to_group(scratch, group, 1.0)
        scratch.of_group[group, 1] = shared
    return scratch.of_group[group, 1]


@inner
def _toggle_visited(scratch: Scratch, prefixes: Prefixes, prefix: int) -> None:
    at = np.int64(prefix)
    while at >= 0:
        scratch.marks[prefixes.entity[at]] ^= _VISITED
        at = np.int64(prefixes.parent[at])


@inner
def _enter(table: PathStatistics, prefixes: Prefixes, prefix: int, key: int) -> int:
    """Enters the rule that extends a prefix, and its beginnings. Returns how many were new."""
    at, new = np.int64(prefix), 0
    while at >= 0:
        slot = slot_for(table, key)
        new += table.keys[slot] == 0
        table.keys[slot], table.shorter[slot] = key, prefixes.key[at]
        key, at = prefixes.key[at], np.int64(prefixes.parent[at])
    return new


@kernel
def _count_head(
    graph: Adjacency,
    scratch: Scratch,
    prefixes: Prefixes,
    count: int,
    relation: int,
    table: PathStatistics,
    sign: float,
    room: int,
) -> tuple[int, int]:
    """Adds the paths of the head whose `count` prefixes these are to `table`, times `sign`.

    With the sign `_FIND` it counts nothing, and enters up to `room` new sequences. Returns the room
    that is left, and the work done.
    """
    head, work, marks = prefixes.entity[0], 0, scratch.marks
    answers = find_group(graph, head, relation)
    if answers == NO_GROUP:
        return room, work
    for edge in range(graph.start[answers], graph.start[answers] + graph.size[answers]):
        marks[graph.target[edge]] = _ANSWER
    stamp = sign * (head % 2**23 + 1.0)
    for prefix in range(count):
        if sign != _FIND and prefix and table.keys[slot_for(table, prefixes.key[prefix])] == 0:
            continue
        _toggle_visited(scratch, prefixes, prefix)
        group, end, stride = next_groups(graph, prefixes, prefix)
        group -= stride
        while group + stride < end:
            group, work = group + stride, work + 1
            key = longer_key(prefixes.key[prefix], graph.relation_of[group])
            slot, size = slot_for(table, key), graph.size[group]
            # Finding wants the new sequences, and counting the known ones.
            if (table.keys[slot] == 0) != (sign == _FIND) or group == answers:
                continue
            hits, cases = 0.0, 0
            if size <= _MOST_SCANNED:
                for edge in range(graph.start[group], graph.start[group] + size):
                    hits += marks[graph.target[edge]] == _ANSWER
                    cases += marks[graph.target[edge]] < _VISITED
            else:
                hits, cases, at = _answers_in(graph, scratch, group, answers), size, prefix
                while at >= 0 and (hits > 0 or sign != _FIND):
                    if leads_to(graph, group, prefixes.entity[at]):
                        hits, cases = hits - (marks[prefixes.entity[at]] & _ANSWER), cases - 1
                    at = prefixes.parent[at]
            if sign == _FIND:
                if hits > 0 and room >= _SPARE_SLOTS:
                    room -= _enter(table, prefixes, prefix, key)
            elif cases > 0:
                paths = sign * prefixes.paths[prefix]
                walk, hits = paths * prefixes.walk[prefix] / size, max(hits, 0.0)
                table.counts[slot, HITS] += paths * hits
                table.counts[slot, CASES] += paths * cases
                table.counts[slot, WALK_HITS] += walk * hits
                table.counts[slot, WALK_CASES] += walk * cases
                table.counts[slot, SEEN] += sign * cases
                table.counts[slot, HEADS] += sign * (table.counts[slot, LAST_HEAD] != stamp)
                table.counts[slot, LAST_HEAD] = stamp
        _toggle_visited(scratch, prefixes, prefix)
    for edge in range(graph.start[answers], graph.start[answers] + graph.size[answers]):
        marks[graph.target[edge]] = 0
    clear_groups(scratch)
    return room, work


class Sampled(NamedTuple):
    """A relation's statistics, and how they were made.

    Attributes:
      depths: for each head of the sample, how far its paths were followed.
      budget: the prefixes of each length that a head had.
      work: the groups of edges that were looked at.
    """

    table: PathStatistics
    depths: dict[int, float]
    budget: int
    work: int


class PathSampler(NamedTuple):
    """Samples the paths of one relation, with `budget` prefixes of each length for a head."""

    scratch: Scratch
    prefixes: Prefixes
    relation: int
    budget: int

    def _count(
        self,
        graph: Adjacency,
        head: int,
        depth: float,
        table: PathStatistics,
        sign: float,
        room: int = 0,
    ) -> tuple[int, int]:
        count = list_prefixes(graph, self.prefixes, _NO_STATISTICS, head, depth, self.budget)
        arrays = graph, self.scratch, self.prefixes
        room, work = _count_head(*arrays, count, self.relation, table, sign, room)
        return room, work + count + _WORK_PER_HEAD

    def sample(self, graph: Adjacency, heads: np.ndarray, depth: float, most_work: int) -> Sampled:
        """The statistics of as many of the first heads as fit `most_work`.

        Paths of two steps cost little, so the last third of the work goes to them alone.
        """
        found, room, work = PathStatistics.empty(_MOST_SLOTS), _MOST_SLOTS // 2 - 1, 0
        depths: dict[int, float] = {}
        for head in heads.tolist():
            depths[head] = depth if 3 * work < 2 * most_work else min(depth, 2.0)
            room, spent = self._count(graph, head, depths[head], found, _FIND, room)
            if (work := work + spent) > most_work:
                break
        table = found.compacted()
        for head, followed in depths.items():
            self._count(graph, head, followed, table, 1.0)
        derive_precision(table)
        return Sampled(table, depths, self.budget, work)

    def recount(
        self, whole: Sampled, head: int, before: Adjacency, after: Adjacency
    ) -> PathStatistics:
        """The statistics with one head's part counted on the graph `after`, and not `before`."""
        table = whole.table
        table = table._replace(counts=table.counts.copy(), precision=np.zeros_like(table.precision))
        self._count(before, head, whole.depths[head], table, -1.0)
        self._count(after, head, whole.depths[head], table, 1.0)
        derive_precision(table)
        return table
