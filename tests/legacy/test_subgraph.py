import collections

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kgjax.graph.view import places_of
from kgjax.legacy.subgraph import analogies
from kgjax.legacy.subgraph.analogies import Kin, Peers
from tests.graphs import seeds
from tests.legacy.cuts import PART, WHOLE, cut_of
from tests.small_graphs import ENTITIES, RELATIONS, both_ways, random_facts, view_of

EVERYONE = np.arange(ENTITIES)


def are_equal(one, other):
    return all(jax.tree.leaves(jax.tree.map(np.array_equal, one, other)))


@pytest.mark.parametrize("config", [WHOLE, PART], ids=["whole", "part"])
@pytest.mark.parametrize("budget", [20_000, 12])
@settings(max_examples=25)
@given(seed=seeds, row=st.integers(0, 60), backwards=st.booleans(), further=st.integers(0, 3))
def test_hiding_edges_equals_never_having_had_them(config, budget, seed, row, backwards, further):
    facts = random_facts(seed)
    head, relation, tail = facts[row]
    query = (tail, relation + RELATIONS) if backwards else (head, relation)
    rows = row + np.arange(1 + further)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(analogies, "_EDGES_READ", budget)
        hidden = cut_of(config, view_of(facts, facts[rows]), *query)
        assert are_equal(hidden, cut_of(config, view_of(np.delete(facts, rows, 0)), *query))
        assert not are_equal(hidden, cut_of(config, view_of(facts), *query))


@settings(max_examples=25)
@given(seeds)
def test_a_subgraph_with_room_holds_the_graph_and_a_small_one_a_part(seed):
    facts = random_facts(seed)
    (head, relation, _), edges = facts[0].tolist(), both_ways(facts)

    def edges_of(cut):
        rows = cut.subgraph.edges.T.tolist()
        return {(cut.entity[s], r, cut.entity[t]) for s, t, r, size in rows if size}

    whole, part = (cut_of(config, view_of(facts), head, relation) for config in (WHOLE, PART))
    nodes = set(whole.entity) - {-1}
    known = {t for h, r, t in edges if (h, r) == (head, relation)}
    assert whole.entity[0] == part.entity[0] == head
    assert set(whole.entity[whole.subgraph.candidate]) == set(EVERYONE) - known
    assert edges_of(whole) == {edge for edge in edges if {edge[0], edge[2]} <= nodes}
    assert edges_of(part) < edges_of(whole)

    roles = collections.Counter((h, r) for h, r, _ in edges if h in nodes)
    roles += {(t, 2 * RELATIONS + r): 1 for h, r, t in edges if h == head and t in nodes}
    assert {(whole.entity[n], r): c for n, r, c in whole.subgraph.roles.T.tolist() if c} == roles


def holders_of_traits(edges):
    holders = collections.defaultdict(set)
    for source, relation, target in edges:
        holders[relation, target].add(source)
    return holders


@settings(max_examples=25)
@given(seeds)
def test_the_best_rule_of_the_heads_traits_is_that_of_plain_counting(seed):
    facts = random_facts(seed)
    (head, relation, _), edges, view = facts[0].tolist(), both_ways(facts), view_of(facts)
    askers = {h for h, r, _ in edges if r == relation} - {head}
    peers = [own & askers for own in holders_of_traits(edges).values() if head in own]
    expected = [
        max(
            sum((peer, relation, answer) in edges for peer in own) / (len(own) + 3) for own in peers
        )
        for answer in EVERYONE
    ]
    found = Peers(view, head, relation, view.leaving(np.array([head])))
    assert found.features(places_of(EVERYONE, ENTITIES), ENTITIES)[0] == pytest.approx(expected)


@settings(max_examples=25)
@given(seeds)
def test_the_rules_of_the_answers_traits_are_those_of_plain_counting(seed):
    facts = random_facts(seed)
    (head, relation, _), edges, view = facts[0].tolist(), both_ways(facts), view_of(facts)
    holders = holders_of_traits(edges)
    known = holders.pop((relation + RELATIONS, head))
    rules = [
        [len(own & known) / (len(own) + 3) for own in holders.values() if answer in own]
        for answer in EVERYONE
    ]
    own = view.leaving(np.array([head]))
    kin = Kin(view, own[view.groups.relation[own] == relation])
    strongest, total = kin.features(view.leaving(EVERYONE), view.degree(EVERYONE))[:2]
    assert strongest == pytest.approx([max(own, default=0) for own in rules])
    assert total == pytest.approx([sum(own) for own in rules])


@pytest.mark.parametrize(("hops", "counted"), [(1, False), (2, False), (3, True)])
def test_no_path_is_counted_that_is_longer_than_the_agents(hops, counted):
    facts = random_facts(0)
    assert cut_of(WHOLE, view_of(facts), *facts[0, :2], hops).has_analogy.any() == counted


def test_a_head_with_no_edge_and_a_relation_with_no_fact_still_get_a_subgraph():
    cut = cut_of(WHOLE, view_of(np.array([[1, 0, 2]])), 0, 2)
    assert cut.subgraph.candidate.sum() == ENTITIES
    assert np.isfinite(cut.subgraph.features).all()
