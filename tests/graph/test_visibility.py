import tracemalloc

import numpy as np
import pytest

from kgjax.graph.edge_list import NO_ENTITY, build_edges, invert, with_inverses
from kgjax.graph.view import Groups
from kgjax.graph.visibility import Visibility
from tests.graphs import ENTITIES, RELATIONS, random_world

TWINS = np.array([[a, b] for a in range(2 * RELATIONS) for b in range(2 * RELATIONS) if a + b == 1])


def edges_of(groups, numbers):
    return {(groups.source[at], groups.relation[at], groups.target[at]) for at in numbers}


def both_ways(edges):
    return {*edges, *((tail, invert(kind, RELATIONS), head) for head, kind, tail in edges)}


@pytest.mark.parametrize("rule", ["own", "twins", "parallel"])
@pytest.mark.parametrize("seed", range(3))
def test_a_view_and_the_devices_mask_hide_what_the_rule_says(rule, seed):
    world = random_world(seed)
    groups, queries = Groups(world.edges), with_inverses(world.facts, RELATIONS)
    visibility = Visibility(groups, rule, TWINS if rule == "twins" else None)
    masks = visibility.also_hidden(queries)
    for at, (head, relation, tail) in enumerate(queries.tolist()):
        others = {r for h, r, t in queries.tolist() if (h, t) == (head, tail) and h != t}
        others &= {"own": set(), "twins": {1 - relation}, "parallel": others - {relation}}[rule]
        expected = both_ways({(head, kind, tail) for kind in {relation, *others}})
        assert edges_of(groups, visibility.view(head, relation, tail).gone) == expected
        assert others == (set() if masks is None else set(np.flatnonzero(masks[at])))
        assert visibility.view(head, relation, NO_ENTITY).gone == []


def test_blocked_edges_are_gone_from_every_view_and_action():
    world = random_world(0)
    groups, blocked = Groups(world.edges), world.facts[:3]
    visibility = Visibility(groups).without(blocked[:1]).without(blocked[1:])
    view, expected = visibility.view(0, 0), both_ways(set(map(tuple, blocked)))
    assert view.hidden == [] and edges_of(groups, view.gone) == expected
    assert set(view.leaving(np.arange(ENTITIES))).isdisjoint(view.gone)
    is_blocked = visibility.is_blocked(groups.source, groups.relation, groups.target)
    assert np.flatnonzero(is_blocked).tolist() == view.gone


@pytest.mark.parametrize("rule", ["twins", "parallel"])
def test_the_queries_of_a_hub_do_not_each_list_its_edges(rule):
    spokes = np.arange(1, 4001)
    facts = np.concatenate([np.column_stack([0 * spokes, 0 * spokes + r, spokes]) for r in (0, 1)])
    groups = Groups(build_edges(facts, len(spokes) + 1, RELATIONS))
    visibility = Visibility(groups, rule, TWINS if rule == "twins" else None)
    queries = with_inverses(facts[:256], RELATIONS)
    tracemalloc.start()
    try:
        assert visibility.also_hidden(queries)[:256, 1].all()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 256 * len(facts)  # Not even a byte for each query and edge.
