"""The counts of whole facts equal those of brute force."""

import collections

import numpy as np
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from kgjax.counts import pairs
from kgjax.counts.counter import Counts
from kgjax.counts.facts import FactCounts
from kgjax.graph.edge_list import build_edges
from kgjax.graph.view import Groups
from tests.graphs import seeds
from tests.small_graphs import ENTITIES, RELATIONS, both_ways, random_facts, simple_paths, view_of

RELATION = st.integers(0, RELATIONS - 1)
EVERY_PAIR = np.argwhere(np.ones((ENTITIES, ENTITIES)))


def linked_by(edges, longest):
    """For each sequence of relations, its number of paths between each pair."""
    found = collections.defaultdict(collections.Counter)
    for head in range(ENTITIES):
        for path in simple_paths(edges, head, longest):
            found[tuple(step for step, _ in path)][head, path[-1][1]] += 1
    return found


def others(edges, end, way, other):
    return sum(edge[:2] == (end, way) and edge[2] != other for edge in edges)


@settings(max_examples=6)
@given(seeds, RELATION, st.sampled_from([(70, 3), (26, 5)]))
def test_a_rules_cases_are_tallied_by_what_else_their_ends_have(seed, relation, size):
    facts, depth = random_facts(seed, size[0]), size[1]
    view, edges = view_of(facts), both_ways(facts)
    counts, linked = FactCounts(Counts(view.groups, depth)), linked_by(edges, depth)
    rules = counts.of_relation(relation).rules
    paths = counts.of_pairs(view, relation, EVERY_PAIR).paths.clip(0)
    assume(len(rules.lengths))
    for rule, tally in enumerate(rules.tally):
        expected, own = np.zeros((2, 2, 2)), linked[rules.sequence(rule)]
        for head, tail in own:
            ends = (head, relation, tail), (tail, relation + RELATIONS, head)
            expected[*(min(others(edges, *end), 1) for end in ends), int(ends[0] in edges)] += 1
        np.testing.assert_array_equal(tally, expected)
        assert paths[:, rule].tolist() == [own[head, tail] for head, tail in EVERY_PAIR.tolist()]


def test_the_survey_finds_a_sure_rule_beside_a_looser_one_that_explains_more():
    pairs = [(head, head + 1) for head in range(0, 800, 2)]
    facts = [(head, 0, tail) for head, tail in pairs[:360]]
    facts += [(head, 1, tail) for head, tail in pairs] + [(h, 2, t) for h, t in pairs[:20]]
    groups = Groups(build_edges(np.unique(facts, axis=0), 800, 3))
    assert FactCounts(Counts(groups)).survey().tolist().count([1, 0, 20]) == 1


@settings(max_examples=4)
@given(seeds, RELATION)
def test_each_end_is_compared_with_the_other_entities(seed, relation):
    facts = random_facts(seed, 70)
    view, edges = view_of(facts), both_ways(facts)
    found = FactCounts(Counts(view.groups)).of_pairs(view, relation, EVERY_PAIR)
    ways = relation, relation + RELATIONS
    fans = [[others(edges, end, way, None) for end in range(ENTITIES)] for way in ways]
    for row, ends in enumerate(EVERY_PAIR.tolist()):
        head, tail = ends
        assert found.is_fact[row] == ((head, relation, tail) in edges)
        is_reversed = head != tail and (tail, relation, head) in edges
        assert found.whole[row, pairs.IS_REVERSED] == is_reversed
        for side, way in enumerate(ways):
            own = others(edges, ends[side], way, ends[1 - side])
            rest = np.delete(fans[side], ends[side])
            assert found.side("answers")[row, side] == own
            crowd = [(rest >= own).sum(), (rest > own).sum()] if own else [0, 0]
            assert found.crowds[row, side].tolist() == crowd
