import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kgjax.counts.rule import Record
from kgjax.counts.short_paths import short_paths
from kgjax.inference.explain.counted_paths import _varied
from kgjax.legacy.subgraph.paths import best_ranker_paths
from tests.graphs import seeds
from tests.small_graphs import ENTITIES, RELATIONS, both_ways, random_facts, simple_paths, view_of


@settings(max_examples=25)
@given(seeds, st.integers(1, 3), st.integers(1, ENTITIES - 1))
def test_the_short_paths_are_those_of_brute_force(seed, hops, end):
    facts = random_facts(seed, 50)
    expected = [path for path in simple_paths(both_ways(facts[1:]), 0, hops) if path[-1][1] == end]
    found = [path for path, _ in short_paths(view_of(facts, facts[:1]), 0, end, hops)]
    assert sorted(found) == sorted(expected)


def test_a_reliable_short_path_leads_and_another_kind_comes_before_a_repeat():
    # 0 is born in 1, whose language is 2. 3 and 4 are born there too and speak it, like friend 5.
    born, language, speaks = range(3)
    facts = [(0, born, 1), (1, language, 2), (0, language, 5), (5, speaks, 2)]
    facts += [fact for other in (3, 4) for fact in ((other, born, 1), (other, speaks, 2))]
    roundabout = ((born, 1), (born + RELATIONS, 3), (speaks, 2))
    detour = ((born, 1), (born + RELATIONS, 0), (born, 1), (language, 2))

    def counts_of(sequence):
        right = 30 if sequence == (language, speaks) else 90
        return Record(np.array([[[0, 0], [0, 0]], [[0, 0], [100 - right, right]]]))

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
