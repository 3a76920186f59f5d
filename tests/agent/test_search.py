import functools

import jax
import numpy as np
import pytest
from hypothesis import given, settings

from kgjax.agent.config import SearchConfig
from kgjax.agent.search import answer_support, beam_search
from kgjax.agent.uniform import uniform_support
from kgjax.graph.edges import NO_ENTITY
from tests import graphs, oracles
from tests.graphs import ENTITIES, policy_config, random_tables, table_policy
from tests.oracles import ACTIONS, assert_close


def search_config(**changes):
    return policy_config(SearchConfig, path_score="sum", **changes)


@functools.partial(jax.jit, static_argnums=0)
def search(config, tables, graph, queries):
    beam = beam_search(config, table_policy(tables), graph, queries)
    return beam, answer_support(beam, ENTITIES, "sum"), answer_support(beam, ENTITIES, "best")


@functools.partial(jax.jit, static_argnums=0)
def enumerate_paths(config, tables, grids, queries):
    return oracles.all_paths(config, table_policy(tables), grids, queries)


def found_and_possible(config, seed):
    """[B, paths] the beam's probabilities, its two supports, and the steps of all paths."""
    world, tables = graphs.random_world(seed, prune=8), random_tables(config, seed)
    queries = world.mixed_queries()
    beam, *supports = jax.device_get(search(config, tables, world.graph(config), queries))
    before = oracles.path_numbers(beam.relation, beam.entity)[..., None]
    numbers = before * ACTIONS + beam.last_relation * ENTITIES + beam.last_entity
    found = np.stack(
        [
            np.bincount(number[chance != 0], chance[chance != 0], ACTIONS**config.hops)
            for number, chance in zip(numbers, beam.probability, strict=True)
        ]
    )
    rules = policy_config(hops=config.hops, mask_answers=config.mask_answers)
    steps = enumerate_paths(rules, tables, oracles.grids_of(world, queries), queries)
    return found, supports, jax.device_get(steps)


def assert_same_paths(found, supports, expected):
    np.testing.assert_array_equal(np.flatnonzero(found), np.flatnonzero(expected))
    np.testing.assert_allclose(found[found != 0], expected[found != 0], rtol=1e-4)
    by_end = expected.reshape(len(expected), -1, ENTITIES)
    np.testing.assert_allclose(supports, [by_end.sum(1), by_end.max(1)], rtol=1e-4)


@pytest.mark.parametrize("exact_last_hop", [True, False])
@settings(max_examples=15)
@given(seed=graphs.seeds)
def test_a_wide_beam_holds_every_path_once(exact_last_hop, seed):
    config = search_config(hops=2, beam=400, exact_last_hop=exact_last_hop, mask_answers=True)
    found, supports, steps = found_and_possible(config, seed)
    assert_same_paths(found, supports, np.exp(oracles.path_log_probabilities(steps)))


@pytest.mark.parametrize("exact_last_hop", [True, False])
@settings(max_examples=6)
@given(seed=graphs.seeds)
def test_a_narrow_beam_keeps_what_a_plain_beam_keeps(exact_last_hop, seed):
    config = search_config(hops=3, beam=5, exact_last_hop=exact_last_hop, mask_answers=False)
    found, supports, steps = found_and_possible(config, seed)
    expected = np.zeros_like(found)
    for query, row in enumerate(expected):
        kept = [(0.0, 0)]
        for hop, step in enumerate(steps):
            kept = [
                (total + step[query, path, action], path * ACTIONS + action)
                for total, path in kept
                for action in np.flatnonzero(step[query, path] > oracles.ILLEGAL)
            ]
            if hop < 2 or not exact_last_hop:
                kept = sorted(kept, reverse=True)[:5]
        for total, path in kept:
            row[path] = np.exp(total)
    assert_same_paths(found, supports, expected)


@pytest.mark.parametrize("exact_last_hop", [True, False])
def test_padding_finds_nothing_and_nan_shows(exact_last_hop):
    config = search_config(hops=2, beam=400, exact_last_hop=exact_last_hop, mask_answers=True)
    world, tables = graphs.random_world(0), random_tables(config, 0)
    queries = graphs.queries_of([2, graphs.HUB] * 3, [0] * 6, [NO_ENTITY] * 6)
    queries.weight[0] = 0
    _, support, _ = search(config, tables, world.graph(config), queries)
    np.testing.assert_array_equal(np.asarray(support).any(1), queries.weight)
    tables["relation"][graphs.HUB] = np.nan
    for support in search(config, tables, world.graph(config), queries)[1:]:
        assert np.isnan(np.asarray(support)[1]).any()


walk = jax.jit(uniform_support, static_argnums=2)


@settings(max_examples=30)
@given(seed=graphs.seeds)
def test_the_uniform_walk_averages_powers_of_the_transition_matrix(seed):
    world = graphs.random_world(seed)
    queries = world.mixed_queries()
    links = oracles.visible_adjacency(world.facts, queries).sum(2)
    moves = links / np.maximum(links.sum(2, keepdims=True), 1)
    powers = np.mean([np.linalg.matrix_power(moves, hops) for hops in (1, 2, 3)], axis=0)
    expected, support = powers[np.arange(6), queries.head], walk(world.edges, queries, 3)
    assert_close(support, expected, 1e-6)
    np.testing.assert_array_equal(np.asarray(support) > 0, expected > 0)
