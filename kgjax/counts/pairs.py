"""Counts the evidence at both ends of a possible fact, leaving out the fact's own edge.

A *side* is the head or the tail, looking at the other end. Its *traits* are as in
`kgjax.graph.view`, and its *fellows* are the other entities that have the relation to that end.
"""

import math

import numpy as np

from kgjax.counts.adjacency import (
    NO_GROUP,
    Adjacency,
    fan_of,
    find_group,
    is_among,
    leads_to,
    shuffled,
    spaced,
)
from kgjax.counts.kernels import inner, kernel
from kgjax.counts.records import list_ends
from kgjax.counts.scratch import Scratch
from kgjax.counts.strong_rules import StrongRules

# What is counted for each side:
#   answers: its other answers. new_ends, known_ends: where else the best rule leads from it.
#   precision, recall: of "whatever has this trait is a fellow", over its traits.
#   lift: the log of the fellows with a trait, over the number that chance would give.
#   foreign: the share of its edges in roles that next to no holder of the relation plays.
#   foreign_role: the one of those with most edges, or -1. kinship: the mean log share of holders
#   that play its roles.
SIDE_COUNTS = (
    "answers",
    "new_ends",
    "known_ends",
    "traits",
    "shared_traits",
    "best_precision",
    "mean_precision",
    "best_recall",
    "mean_recall",
    "least_lift",
    "mean_lift",
    "best_lift",
    "foreign",
    "foreign_role",
    "kinship",
)
_BY_TRAITS, _BY_ROLES = SIDE_COUNTS.index("traits"), SIDE_COUNTS.index("foreign")
# The columns for a pair as a whole. `BEST_RULE` is -1 if none links it.
IS_EDGE, IS_REVERSED, OTHER_EDGES, BEST_RULE = range(4)
# In place of a rule's paths: an end lacks the rule's step.
NOT_APPLICABLE = -1
# A role is foreign if both it and the relation are this common, and they meet this rarely.
_COMMON, _RARELY = 12, 0.015
_MOST_TRAITS, _MOST_MIDDLES, _MOST_ROLES = 32, 64, 256
_MOST_COMPARED, _MOST_STEPS = np.int64(48), np.int64(128)


@inner
def _shared(graph: Adjacency, marks: np.ndarray, one: int, other: int, most: int) -> float:
    """How many unmarked targets two groups share. Of large ones, an estimate."""
    small, large = (one, other) if graph.size[one] <= graph.size[other] else (other, one)
    taken, found = min(graph.size[small], most), 0
    for place in range(taken):
        entity = graph.target[shuffled(graph, small, place)]
        found += not marks[entity] and leads_to(graph, large, entity)
    return found * graph.size[small] / max(taken, 1)


@inner
def _reverse(graph: Adjacency, relation: int) -> int:
    return (relation + len(graph.holders) // 2) % len(graph.holders)


@inner
def _count_paths(
    graph: Adjacency,
    marks: np.ndarray,
    ends: np.ndarray,
    steps: np.ndarray,
    length: int,
    stack: np.ndarray,
) -> float:
    """The paths between [2] `ends` that follow a rule's [2, L] `steps` and visit no entity twice.

    It walks depth first from the end with fewer edges, as `list_ends` does, and joins the last two
    steps by comparing their targets.
    """
    head, tail = ends[0], ends[1]
    first, last = find_group(graph, head, steps[0, 0]), find_group(graph, tail, steps[1, 0])
    if first == NO_GROUP or last == NO_GROUP:
        return NOT_APPLICABLE
    if head == tail or length == 1:
        return 1.0 if head != tail and leads_to(graph, first, tail) else 0.0
    side = int(graph.size[last] < graph.size[first])
    if side:
        first, last = last, first
    marks[head] = marks[tail] = 1
    stack[0, 0], stack[0, 1], stack[0, 2] = ends[side], first, 0
    depth, paths, steps_left = 0, 0.0, _MOST_MIDDLES * (length - 2)
    while depth >= 0:
        group = stack[depth, 1]
        if group != NO_GROUP and depth == length - 2:
            paths += _shared(graph, marks, group, np.int64(last), 16 * _MOST_MIDDLES // length**2)
        elif group != NO_GROUP and stack[depth, 2] < graph.size[group] and steps_left > 0:
            entity = graph.target[shuffled(graph, group, stack[depth, 2])]
            stack[depth, 2] += 1
            steps_left -= 1
            if not marks[entity]:
                depth += 1
                marks[entity], stack[depth, 0], stack[depth, 2] = 1, entity, 0
                stack[depth, 1] = find_group(graph, entity, steps[side, depth])
            continue
        marks[stack[depth, 0]] = 0
        depth -= 1
    marks[head] = marks[tail] = 0
    return paths


@inner
def _compare_traits(
    graph: Adjacency,
    marks: np.ndarray,
    end: int,
    other: int,
    relation: int,
    by_role: np.ndarray,
    out: np.ndarray,
) -> None:
    """Writes nine counts from "traits" on, to zeros."""
    fellows = find_group(graph, other, _reverse(graph, relation))
    count = fan_of(graph, fellows) - is_among(graph, fellows, end)
    marks[end] = 1
    for group in range(graph.first_group[end], graph.first_group[end + 1] if count else 0):
        size, role = np.int64(graph.size[group]), graph.relation_of[group]
        taken = min(size, 1 + size * _MOST_TRAITS // max(graph.degree[end], 1))
        share = 1.0 if role == relation else by_role[role] / graph.holders[relation]
        for place in range(taken if out[0] < 2 * _MOST_TRAITS else 0):
            edge = spaced(graph, group, place, taken, 0)
            peers = graph.size[graph.trait[edge]] - 1
            if graph.target[edge] == other or peers < 1:
                continue
            trait = np.int64(graph.trait[edge])
            shared = _shared(graph, marks, trait, np.int64(fellows), _MOST_COMPARED)
            precision, recall = shared / (peers + 2), shared / (count + 2)
            # It grows where `shared` was scaled up from a sample.
            pseudocount = 0.5 * max(min(peers, count) / _MOST_COMPARED, 1.0)
            expected = count * share * peers / graph.holders[role]
            lift = math.log((shared + pseudocount) / (expected + pseudocount))
            out[0], out[1] = out[0] + 1, out[1] + (shared > 0)
            out[2], out[3] = max(out[2], precision), out[3] + precision
            out[4], out[5] = max(out[4], recall), out[5] + recall
            out[6], out[7], out[8] = min(out[6], lift), out[7] + lift, max(out[8], lift)
    marks[end] = 0
    for column in range(1, 8, 2):
        out[column] /= max(out[0], 1)


@inner
def _compare_roles(
    graph: Adjacency, end: int, relation: int, by_role: np.ndarray, out: np.ndarray
) -> None:
    """Writes the three counts from "foreign" on."""
    has = int(find_group(graph, end, relation) != NO_GROUP)
    holders, first = graph.holders[relation] - has, graph.first_group[end]
    edges = foreign = most = kinship = 0.0
    out[1] = -1
    for group in range(first, min(graph.first_group[end + 1], first + _MOST_ROLES)):
        role, size = graph.relation_of[group], math.sqrt(graph.size[group])
        if role != relation and size > 0:
            both, fewer = max(by_role[role] - has, 0.0), min(graph.holders[role] - 1, holders)
            edges, kinship = edges + size, kinship + size * math.log((both + 0.2) / (holders + 1))
            if fewer >= _COMMON and both <= _RARELY * fewer:
                foreign += size
                if size > most:
                    out[1], most = role, size
    out[0], out[2] = foreign / max(edges, 1), kinship / max(edges, 1)


@kernel
def link_pairs(
    graph: Adjacency,
    scratch: Scratch,
    ends: np.ndarray,
    rules: StrongRules,
    stack: np.ndarray,
    paths: np.ndarray,
) -> None:
    """Writes [N, K] the paths of each rule between each pair, or `NOT_APPLICABLE`."""
    for row in range(len(ends)):
        for rule in range(len(rules.lengths)):
            steps, length = rules.steps[rule], rules.lengths[rule]
            paths[row, rule] = _count_paths(graph, scratch.marks, ends[row], steps, length, stack)


@kernel
def describe_pairs(
    graph: Adjacency,
    scratch: Scratch,
    ends: np.ndarray,
    relation: int,
    rules: StrongRules,
    by_role: np.ndarray,
    paths: np.ndarray,
    stack: np.ndarray,
    whole: np.ndarray,
    sides: np.ndarray,
) -> None:
    """Fills the zeros of [N, 4] `whole` and [N, 2, .] `sides`.

    Args:
      ends: [N, 2] heads and tails.
      by_role: [2, 2R] `EndCounts.holders_by_role` of the relation and of its inverse.
      paths: from `link_pairs`.
      stack: from `StrongRules.stack`.
    """
    for row in range(len(ends)):
        head, tail = np.int64(ends[row, 0]), np.int64(ends[row, 1])
        answers = find_group(graph, head, relation)
        is_edge, best = int(is_among(graph, answers, tail)), -1
        heads = fan_of(graph, find_group(graph, tail, _reverse(graph, relation)))
        precision = rules.precision[:, int(fan_of(graph, answers) > is_edge), int(heads > is_edge)]
        for rule in range(len(rules.lengths)):
            if paths[row, rule] > 0 and (best < 0 or precision[rule] > precision[best]):
                best = rule
        whole[row, IS_EDGE], whole[row, BEST_RULE] = is_edge, best
        whole[row, IS_REVERSED] = head != tail and is_among(
            graph, find_group(graph, tail, relation), head
        )
        first = graph.first_group[head]
        for group in range(first, min(graph.first_group[head + 1], first + _MOST_ROLES)):
            if group != answers and graph.size[group] > 0:
                whole[row, OTHER_EDGES] += leads_to(graph, group, tail)

        for side in range(2):
            end, other = (tail, head) if side else (head, tail)
            way, out = _reverse(graph, relation) if side else relation, sides[row, side]
            answers = find_group(graph, end, way)
            out[0] = fan_of(graph, answers) - is_edge
            if best >= 0:
                sequence = rules.steps[best, side, : rules.lengths[best]]
                count, _ = list_ends(graph, scratch, end, sequence, stack, _MOST_STEPS, stack[:0])
                for at in range(count):
                    found = scratch.items[at]
                    out[1 + int(is_among(graph, answers, found))] += found != other
            _compare_traits(graph, scratch.marks, end, other, way, by_role[side], out[_BY_TRAITS:])
            _compare_roles(graph, end, way, by_role[side], out[_BY_ROLES:])
