import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kgjax.counts.counter import Counts
from kgjax.counts.precision import RuleCounts
from kgjax.counts.short_paths import short_paths
from kgjax.graph.edge_list import build_edges
from kgjax.graph.view import Groups
from kgjax.inference.explain.counted_paths import _varied
from kgjax.legacy.subgraph.paths import best_ranker_paths
from tests.graphs import seeds
from tests.small_graphs import ENTITIES, RELATIONS, both_ways, random_facts, simple_paths, view_of

RELATION = st.integers(0, 2 * RELATIONS - 1)


@settings(max_examples=25)
@given(seeds, st.integers(1, 3), st.integers(1, ENTITIES - 1))
def test_the_short_paths_are_those_of_brute_force(seed, hops, end):
    facts = random_facts(seed, 50)
    expected = [path for path in simple_paths(both_ways(facts[1:]), 0, hops) if path[-1][1] == end]
    found = [path for path, _ in short_paths(view_of(facts, facts[:1]), 0, end, hops)]
    assert sorted(found) == sorted(expected)


@settings(max_examples=25)
@given(seeds, RELATION, st.lists(RELATION, min_size=1, max_size=3))
def test_precision_is_that_of_brute_force(seed, relation, sequence):
    facts = random_facts(seed, 50)
    edges = both_ways(facts)
    pairs = {
        (start, path[-1][1])
        for start in {h for h, r, _ in edges if r == relation}
        for path in simple_paths([e for e in edges if e[1] in sequence], start, len(sequence))
        if [r for r, _ in path] == sequence
    }
    right = sum((start, relation, end) in edges for start, end in pairs)
    assert Counts(view_of(facts).groups).precision(relation, tuple(sequence)) == (
        right,
        len(pairs),
    )


def test_a_sample_of_the_cases_gives_about_the_same_precision():
    # 3,000 starts reach one end each, and the fact holds for three in ten.
    starts = np.arange(3000)
    steps = np.column_stack([starts, starts * 0 + 1, starts + 3000])
    facts = np.column_stack([starts, starts * 0, np.where(starts % 10 < 3, starts + 3000, 6000)])
    groups = Groups(build_edges(np.concatenate([steps, facts]), 6001, 2))
    sampled = Counts(groups).precision(0, (1,))
    assert 500 < sampled.cases < 3000
    assert sampled.precision == pytest.approx(0.3, abs=0.05)


def test_a_reliable_short_path_leads_and_another_kind_comes_before_a_repeat():
    # 0 is born in 1, whose language is 2. 3 and 4 are born there too and speak it, like friend 5.
    born, language, speaks = range(3)
    facts = [(0, born, 1), (1, language, 2), (0, language, 5), (5, speaks, 2)]
    facts += [fact for other in (3, 4) for fact in ((other, born, 1), (other, speaks, 2))]
    roundabout = ((born, 1), (born + RELATIONS, 3), (speaks, 2))
    detour = ((born, 1), (born + RELATIONS, 0), (born, 1), (language, 2))

    def counts_of(sequence):
        return RuleCounts(30 if sequence == (language, speaks) else 90, 100)

    walked = {roundabout: 0.6, detour: 0.01}
    scored = best_ranker_paths(view_of(np.array(facts)), 0, 2, walked, 4, counts_of, 0.5, 9)
    assert [[entity for _, entity in t.hops] for t in scored] == [
        [1, 2],
        [1, 3, 2],
        [5, 2],
        [1, 4, 2],
    ]
    assert sum(path.probability for path in scored) == pytest.approx(0.5)


def test_a_counted_path_yields_to_one_that_shares_neither_its_rule_nor_a_fact_with_the_best():
    best, same_fact, same_rule = ((0, 1), (1, 9)), ((0, 1), (2, 2), (3, 9)), ((0, 3), (1, 9))
    other = ((4, 4), (5, 9))
    weights = _varied(0, {best: 1.0, same_fact: 0.9, same_rule: 0.8, other: 0.7})
    assert sorted(weights, key=weights.get, reverse=True) == [best, other, same_rule, same_fact]
    assert (weights[best], weights[other]) == (1.0, 0.7)
