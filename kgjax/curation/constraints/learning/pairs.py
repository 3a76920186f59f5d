"""Learns which relations come together on a pair of entities, and which never do."""

import collections
import dataclasses
from collections.abc import Iterator

import numpy as np
import scipy.sparse

from kgjax.curation.constraints.graph import FactGraph, Step
from kgjax.curation.constraints.learning.ends import Learned, role_counts, roles_of
from kgjax.curation.constraints.learning.siblings import siblings
from kgjax.curation.constraints.neighborhood import Neighborhood
from kgjax.curation.constraints.pair_requirements import (
    Acyclic,
    Exclusive,
    Irreflexive,
    Paired,
    facts_on_cycles,
)
from kgjax.curation.constraints.record import Record, independent_cases, is_constraint, is_rare
from kgjax.values.grouped import evenly

_SHUFFLES = 5
_SAMPLE = 1000
# With fewer overlaps expected, even none at all could not pass `is_constraint`.
_LEAST_EXPECTED = 4


def learn_pairs(graph: FactGraph) -> Learned:
    """Symmetric and inverse relations, synonyms, and relations that exclude each other."""
    steps = roles_of(graph)  # Step 2r is relation r, and step 2r + 1 is its reverse.
    if not steps:
        return
    keys = [graph.pairs(step).keys for step in steps]
    sizes = np.array(list(map(len, keys)))
    rows = np.unique(np.concatenate(keys), return_inverse=True)[1]
    entries = np.ones(len(rows)), (rows, np.repeat(np.arange(len(steps)), sizes))
    links = scipy.sparse.csc_array(entries, (rows.max() + 1, len(steps)))
    together, found = (links.T @ links).tocsr(), siblings(links)
    candidates = {
        (one, other): (share, found.tried)
        for one, shares in found.shares.items()
        for other, share in shares.items()
    }
    for pair, share in _overlaps_by_chance(graph, steps):
        if is_rare(together[pair], sizes[pair[0]], sizes[pair[0]] * share):
            candidates.setdefault(pair, (share, len(steps) ** 2 // 4))
    excluded = collections.defaultdict(list)
    for (one, other), (share, tried) in sorted(candidates.items()):
        # Each pair comes up four times: in either order, and forwards and backwards.
        if one % 2 or one // 2 == other // 2 or (sizes[one], one) > (sizes[other], other):
            continue
        exclusive = Exclusive(steps[one].relation, steps[other])
        independent = independent_cases(*graph.pairs(steps[one])[:2])
        cases = int(sizes[one])
        record = Record(cases, int(together[one, other]), float(cases * share), independent)
        if is_constraint(record, tried):
            yield exclusive, record
            for flip in range(2):
                excluded[one ^ flip].append(other ^ flip)
                excluded[other ^ flip].append(one ^ flip)

    for (one, other), both in together.todok().items():
        cases, exceptions = sizes[one] + sizes[other], sizes[one] + sizes[other] - 2 * both
        if one % 2 or other <= one or not is_rare(exceptions, cases, np.inf):
            continue
        # "Father" is not the inverse of "son" if the exceptions are daughters.
        ways = ((one, other), (other, one))
        explained = sum(together[step, rival] for step, twin in ways for rival in excluded[twin])
        if 2 * explained <= exceptions or not exceptions:
            yield from _paired(graph, steps[one], steps[other], len(steps) ** 2 // 4 + 1)


def _paired(graph: FactGraph, one: Step, other: Step, tried: int) -> Learned:
    paired = Paired(one.relation, other)
    counted, (starts, ends, _) = paired.count(graph), graph.pairs(one)
    # The two facts of a pair are one case, and a loop is its own reverse.
    is_case = starts < ends if paired.is_own_reverse else np.ones(len(starts), bool)
    expected = counted.cases * (1 - _overlap_by_chance(graph, one, other))
    independent = independent_cases(starts[is_case], ends[is_case])
    record = Record(counted.cases, counted.exceptions, expected, independent)
    if independent and is_constraint(record, tried):
        yield paired, record


def learn_directions(graph: FactGraph, near: Neighborhood) -> Learned:
    """For each relation, the strongest of "no cycle", "asymmetric" and "irreflexive" that holds.

    Only a relation whose tails can be heads is tried. For the others, roles say all of this.
    """
    tried = 3 * len(graph.link_relations)
    for relation in graph.link_relations:
        step, random = Step(relation), np.random.default_rng(0)
        heads, tails, _ = graph.pairs(step)
        could_return = graph.fan(step, tails) > 0
        if not could_return.any():
            continue
        nearby = _rate_among_near(graph, near, step, tails[could_return], random)
        cases, returns = len(heads), nearby * could_return.sum()
        loops = (graph.fan(step, tails) / cases).sum(), nearby * len(set(tails[could_return]))
        reverses = cases * _overlap_by_chance(graph, step, step.back), returns
        cycles = facts_on_cycles(heads, tails)
        if is_rare(cycles, cases, np.inf):
            # Cycles come in clumps, so the mean of the shuffles would overstate the surprise.
            shuffles = (facts_on_cycles(heads, random.permutation(tails)) for _ in range(_SHUFFLES))
            by_shuffle = min(shuffles)
        else:
            by_shuffle = 0
        candidates = (
            (Acyclic(relation), by_shuffle),
            (Exclusive(relation, step.back), max(reverses)),
            (Irreflexive(relation), max(loops)),
        )
        independent = independent_cases(heads, tails)
        for requirement, expected in candidates:
            if not expected:
                continue
            counted = requirement.count(graph)
            record = dataclasses.replace(counted, expected=float(expected), independent=independent)
            if is_constraint(record, tried):
                yield requirement, record
                break


def _overlap_by_chance(graph: FactGraph, one: Step, other: Step) -> float:
    """The share of one step's pairs that the other would link if its ends were shuffled."""
    starts, ends, _ = graph.pairs(one)
    rates = graph.fan(other, starts) * graph.fan(other.back, ends) / len(graph.pairs(other).keys)
    return float(-np.expm1(-rates).mean())


def _overlaps_by_chance(
    graph: FactGraph, steps: list[Step]
) -> Iterator[tuple[tuple[int, int], float]]:
    """`_overlap_by_chance` for each relation and each step, on a sample, where it is sizable."""
    fans = role_counts(graph, steps).tocsr()
    sizes, backwards = fans.sum(0), fans[:, np.arange(len(steps)) ^ 1]
    for one in range(0, len(steps), 2):
        starts, ends, _ = graph.pairs(steps[one])
        if len(starts) < _LEAST_EXPECTED:
            continue
        rows = evenly(np.arange(len(starts)), _SAMPLE)
        both = fans[starts[rows]].multiply(backwards[ends[rows]]).tocoo()
        shares = np.bincount(both.col, -np.expm1(-both.data / sizes[both.col])) / len(rows)
        for other in np.flatnonzero(shares * len(starts) >= _LEAST_EXPECTED).tolist():
            yield (one, other), float(shares[other])


def _rate_among_near(
    graph: FactGraph, near: Neighborhood, step: Step, heads: np.ndarray, random: np.random.Generator
) -> float:
    """How often the step links these heads to an entity that is two links away.

    In a graph of families or teams, that is far more often than to any entity.
    """
    heads = evenly(heads, _SAMPLE)
    reached = near.two_steps_from(heads, random)
    is_other = reached != heads
    return graph.has(step, heads[is_other], reached[is_other]).sum() / (is_other.sum() + 1)
