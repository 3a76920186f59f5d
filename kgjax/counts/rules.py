"""Finds a relation's rules, and counts their cases and hits, from a sample of its heads."""

from typing import NamedTuple

import numpy as np

from kgjax.counts.adjacency import NO_GROUP, Adjacency, find_group, leads_to, spaced
from kgjax.counts.kernels import inner, kernel
from kgjax.counts.prefixes import LONGEST, Prefixes, list_prefixes, next_groups
from kgjax.counts.rule_table import (
    CASES,
    HEADS,
    HITS,
    LAST_HEAD,
    SEEN,
    WALK_CASES,
    WALK_HITS,
    Rules,
    derive_precision,
    longer_key,
    slot_for,
)
from kgjax.counts.scratch import Scratch, add_to_group, clear_groups

_MOST_SLOTS = 2**17
_FIND = 0.0
# What calling the kernels costs, in groups looked at.
_WORK_PER_HEAD = 200
# The bits of `Scratch.marks`.
_ANSWER, _VISITED = 1, 2
_MOST_SCANNED, _MOST_COMPARED = 12, 512
# With no rule to favor, prefixes are sampled by their probability alone.
_NO_RULES = Rules.empty(1)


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
def _enter(rules: Rules, prefixes: Prefixes, prefix: int, key: int) -> int:
    """Enters the rule that extends a prefix, and its beginnings. Returns how many were new."""
    at, new = np.int64(prefix), 0
    while at >= 0:
        slot = slot_for(rules, key)
        new += rules.keys[slot] == 0
        rules.keys[slot], rules.shorter[slot] = key, prefixes.key[at]
        key, at = prefixes.key[at], np.int64(prefixes.parent[at])
    return new


@kernel
def _count_head(
    graph: Adjacency,
    scratch: Scratch,
    prefixes: Prefixes,
    count: int,
    relation: int,
    rules: Rules,
    sign: float,
    room: int,
) -> tuple[int, int]:
    """Adds the paths of the head whose `count` prefixes these are to `rules`, times `sign`.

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
        if sign != _FIND and prefix and rules.keys[slot_for(rules, prefixes.key[prefix])] == 0:
            continue
        _toggle_visited(scratch, prefixes, prefix)
        group, end, stride = next_groups(graph, prefixes, prefix)
        group -= stride
        while group + stride < end:
            group, work = group + stride, work + 1
            key = longer_key(prefixes.key[prefix], graph.relation_of[group])
            slot, size = slot_for(rules, key), graph.size[group]
            # Finding wants the new sequences, and counting the known ones.
            if (rules.keys[slot] == 0) != (sign == _FIND) or group == answers:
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
                if hits > 0 and room >= LONGEST:
                    room -= _enter(rules, prefixes, prefix, key)
            elif cases > 0:
                paths = sign * prefixes.paths[prefix]
                walk, hits = paths * prefixes.walk[prefix] / size, max(hits, 0.0)
                rules.counts[slot, HITS] += paths * hits
                rules.counts[slot, CASES] += paths * cases
                rules.counts[slot, WALK_HITS] += walk * hits
                rules.counts[slot, WALK_CASES] += walk * cases
                rules.counts[slot, SEEN] += sign * cases
                rules.counts[slot, HEADS] += sign * (rules.counts[slot, LAST_HEAD] != stamp)
                rules.counts[slot, LAST_HEAD] = stamp
        _toggle_visited(scratch, prefixes, prefix)
    for edge in range(graph.start[answers], graph.start[answers] + graph.size[answers]):
        marks[graph.target[edge]] = 0
    clear_groups(scratch)
    return room, work


class RuleCounter(NamedTuple):
    """Counts one relation's rules, from `budget` prefixes of each length for a head."""

    scratch: Scratch
    prefixes: Prefixes
    relation: int
    budget: int

    def _count(
        self, graph: Adjacency, head: int, hops: int, rules: Rules, sign: float, room: int = 0
    ) -> tuple[int, int]:
        count = list_prefixes(graph, self.prefixes, _NO_RULES, head, hops, self.budget)
        arrays = graph, self.scratch, self.prefixes
        room, work = _count_head(*arrays, count, self.relation, rules, sign, room)
        return room, work + count + _WORK_PER_HEAD

    def rules(
        self, graph: Adjacency, heads: np.ndarray, hops: int, most_work: int
    ) -> tuple[Rules, dict[int, int], int]:
        """The rules of the first heads that fit `most_work`, each one's hops, and the work done.

        Rules of two steps cost little, so the last third of the work goes to them alone.
        """
        found, room, work, used = Rules.empty(_MOST_SLOTS), _MOST_SLOTS // 2 - 1, 0, {}
        for head in heads.tolist():
            used[head] = hops if 3 * work < 2 * most_work else 2
            room, own = self._count(graph, head, used[head], found, _FIND, room)
            if (work := work + own) > most_work:
                break
        rules = found.compacted()
        for head, steps in used.items():
            self._count(graph, head, steps, rules, 1.0)
        derive_precision(rules)
        return rules, used, work

    def recount(
        self, rules: Rules, head: int, hops: int, before: Adjacency, after: Adjacency
    ) -> Rules:
        """`rules` with one head's part counted on the graph `after`, and not on that `before`."""
        rules = rules._replace(counts=rules.counts.copy(), precision=np.zeros_like(rules.precision))
        self._count(before, head, hops, rules, -1.0)
        self._count(after, head, hops, rules, 1.0)
        derive_precision(rules)
        return rules
