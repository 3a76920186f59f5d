"""A rule of any length has one record, which equals that of brute force."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kgjax.counts.counter import Counts
from kgjax.counts.facts import FactCounts
from kgjax.counts.rule import Rule, affordable_depth
from kgjax.graph.edge_list import build_edges
from kgjax.graph.view import Groups, View
from tests.graphs import seeds
from tests.small_graphs import RELATIONS, both_ways, random_facts, view_of

RELATION = st.integers(0, 2 * RELATIONS - 1)


def groups_of(facts):
    facts = np.unique(facts, axis=0)
    return Groups(build_edges(facts, facts[:, ::2].max() + 1, facts[:, 1].max() + 1))


def chains(count, length, with_fact):
    """Relations 1 to `length` form `count` chains. The first ones' ends have relation 0."""
    starts = np.arange(count) * (length + 1)
    facts = [(at + step, step + 1, at + step + 1) for at in starts for step in range(length)]
    return groups_of(facts + [(at, 0, at + length) for at in starts[:with_fact]])


@settings(max_examples=25)
@given(seeds, RELATION, st.lists(RELATION, min_size=1, max_size=6))
def test_a_record_is_that_of_brute_force(seed, relation, steps):
    facts = random_facts(seed, 50)
    edges, rule = both_ways(facts), Rule(relation, tuple(steps))
    walks = [(head,) for head in {head for head, _, _ in edges}]
    for step in steps:
        walks = [(*w, t) for w in walks for h, r, t in edges if (h, r) == (w[-1], step)]
        walks = [walk for walk in walks if walk[-1] not in walk[:-1]]
    pairs, heads = {(w[0], w[-1]) for w in walks}, {h for h, r, _ in edges if r == relation}
    right = {pair for pair in pairs if (pair[0], relation, pair[1]) in edges}
    cases = {pair for pair in pairs if pair[0] in heads}

    counts = Counts(view_of(facts).groups, depth=3)
    record, listed = counts.record(rule), counts.cases(rule)
    assert (record.right, record.cases) == (len(right), len(cases))
    assert record.unknown == len(pairs - cases)
    assert {*map(tuple, listed.walks.tolist())} <= set(walks)
    assert {*map(tuple, listed.walks[listed.is_right][:, [0, -1]].tolist())} == right
    backwards = counts.record(rule.reversed(RELATIONS))
    np.testing.assert_array_equal(backwards.tally, record.tally.swapaxes(0, 1))


def test_a_sample_keeps_the_shares_of_right_wrong_and_unknown():
    # 12,000 heads reach one end each. A quarter have the relation, and three in ten of those hold.
    heads = np.arange(12_000)
    steps = np.column_stack([heads, heads * 0 + 1, heads + 12_000])
    facts = np.column_stack([heads, heads * 0, np.where(heads % 10 < 3, heads + 12_000, 24_000)])
    record = Counts(groups_of(np.concatenate([steps, facts[:3000]]))).record(Rule(0, (1,)))
    assert 500 < record.cases < 3000
    assert record.precision == pytest.approx(0.3, abs=0.05)
    assert record.unknown / record.cases == pytest.approx(3, rel=0.1)


@pytest.mark.parametrize("length", [2, 4, 5])
def test_the_confidence_reads_the_record_that_reasons_quote(length):
    counts, rule = Counts(chains(280, length, 180)), Rule(0, tuple(range(1, length + 1)))
    record, strong = counts.record(rule), FactCounts(counts).of_relation(0).rules
    assert (record.right, record.wrong, record.unknown) == (180, 0, 100)
    assert strong.sequence(0) == rule.steps
    np.testing.assert_array_equal(strong.tally[0], record.tally)


def test_a_rule_from_elsewhere_is_measured_beyond_the_depth_of_the_search():
    counts = Counts(chains(30, 9, 20), depth=3)
    assert counts.record(Rule(0, tuple(range(1, 10)))).right == 20


def test_the_depth_fades_as_a_graph_gets_denser():
    depths = [affordable_depth(np.full(10, degree)) for degree in np.arange(2, 60, 0.1)]
    assert (depths[0], depths[-1]) == (5, 3)
    assert all(0 <= fall < 0.11 for fall in -np.diff(depths))


def test_a_fraction_of_a_step_gets_that_share_of_the_sample():
    # Entity 0 has 40,000 paths of two steps to entity 1, which are more than any budget.
    middle = range(2, 40_002)
    groups = groups_of([(0, 0, at) for at in middle] + [(at, 1, 1) for at in middle[::10]])

    def paths(depth):
        return len(Counts(groups, depth).paths(View(groups), 0, 1, [1], 10**4)[0])

    assert paths(1.25) / paths(2) == pytest.approx(0.25, rel=0.15)
