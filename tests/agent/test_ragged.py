"""The host's search and walk against those of the device, which have oracles of their own."""

import functools

import jax
import numpy as np
import pytest
from hypothesis import given, settings

from kgjax.agent import ragged, uniform
from kgjax.agent.config import SearchConfig
from kgjax.agent.paths import support_of
from kgjax.agent.policy import bind_policy, init_policy
from kgjax.agent.routes import count_paths, count_routes
from kgjax.agent.search import answer_support, beam_search
from kgjax.graph.view import Groups
from kgjax.graph.visibility import Visibility
from kgjax.model import random_walk
from tests import graphs
from tests.graphs import ENTITIES, STAY
from tests.oracles import assert_close, paths_of

CONFIGS = {
    "narrow": {"hops": 3, "beam": 5, "lstm_layers": 2},
    "paper": {"beam": 7, "exact_last_hop": False, "mask_answers": True, "path_score": "best"},
    "ties": graphs.RELATIONS_ONLY | {"hops": 3, "beam": 6},
    "one hop": graphs.RELATIONS_ONLY | {"hops": 1, "beam": 3, "exact_last_hop": False},
}


@functools.partial(jax.jit, static_argnums=0)
def on_device(config, params, graph, queries):
    beam = beam_search(config, bind_policy(config, params, graph), graph, queries)
    routes = jax.vmap(lambda own: count_routes(own, ENTITIES))(beam)
    counts = jax.vmap(lambda own: count_paths(own, graphs.HUB, STAY))(beam)
    return beam, answer_support(beam, ENTITIES, config.path_score), routes, counts


def by_steps(paths):
    steps = np.hstack(paths.steps(np.arange(len(paths.probability))))
    return dict(zip(map(tuple, steps.tolist()), paths.probability, strict=True))


@functools.cache
def shapes_of(config):
    graph = graphs.random_world(0).graph(config)
    return jax.eval_shape(lambda: init_policy(config, graph, jax.random.key(0)))


def setting_of(name, seed):
    config = graphs.policy_config(SearchConfig, **CONFIGS[name])
    world = graphs.random_world(seed, prune=8)
    queries = world.mixed_queries()
    ids = np.column_stack([queries.head, queries.relation, queries.hidden])
    visibility = Visibility(Groups(world.edges), "parallel")
    params = graphs.random_like(np.random.default_rng(seed), shapes_of(config), 0.4)
    return (
        config,
        params,
        world.graph(config),
        queries.replace(also_hidden=visibility.also_hidden(ids)),
        visibility,
    )


@pytest.mark.parametrize("name", CONFIGS)
@settings(max_examples=8)
@given(seed=graphs.seeds)
def test_both_searches_find_the_same_paths_support_and_routes(name, seed):
    config, params, graph, queries, visibility = setting_of(name, seed)
    beam, support, routes, counts = jax.device_get(on_device(config, params, graph, queries))
    for at, paths in enumerate(ragged.RaggedSearch.of(config, params, graph)(queries, visibility)):
        expected = by_steps(paths_of(jax.tree.map(lambda x, at=at: x[at], beam)))
        assert by_steps(paths) == pytest.approx(expected, rel=1e-3)
        found = support_of(paths, ENTITIES, config.path_score, with_routes=True)
        np.testing.assert_array_equal(found.entities, np.flatnonzero(support[at]))
        assert_close(found.probability, support[at, found.entities])
        assert_close(found.routes, routes[at][:, found.entities])
        assert paths.count_to(graphs.HUB, STAY) == counts[at]


def test_the_sizes_of_its_batches_change_nothing(monkeypatch):
    config, params, graph, queries, visibility = setting_of("narrow", 0)
    search = ragged.RaggedSearch.of(config, params, graph)
    whole = search(queries, visibility)
    for name, size in (("_ROWS", 2), ("_WIDTH", 2), ("_TILES_AT_ONCE", 3), ("_VECTORS_AT_ONCE", 5)):
        monkeypatch.setattr(ragged, name, size)
    for own, expected in zip(search(queries, visibility), whole, strict=True):
        assert by_steps(own) == pytest.approx(by_steps(expected), rel=1e-4)


def test_weights_that_are_not_finite_show_in_the_support():
    config, params, graph, queries, visibility = setting_of("narrow", 0)
    params["network"]["out"]["bias"][0] = np.nan
    for paths in ragged.RaggedSearch.of(config, params, graph)(queries, visibility):
        assert np.isnan(support_of(paths, ENTITIES, "sum", False).probability).any()


walk = jax.jit(uniform.uniform_support, static_argnums=2)


@pytest.mark.parametrize("few_edges", [0.0, 0.3, 1.0])
@settings(max_examples=20)
@given(seed=graphs.seeds)
def test_both_walks_agree_whichever_hops_use_the_matrix(few_edges, seed):
    world = graphs.random_world(seed)
    queries = world.mixed_queries()
    ids = np.column_stack([queries.head, queries.relation, queries.hidden])
    visibility = Visibility(Groups(world.edges), "parallel")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(random_walk, "_FEW_EDGES", few_edges)
        walks = random_walk.UniformWalk(world.edges, 3)(visibility, ids)
    found = np.array([own.probability for own, _ in walks])
    queries = queries.replace(also_hidden=visibility.also_hidden(ids))
    expected = np.asarray(walk(world.edges, queries, 3))
    assert_close(found, expected, 1e-6)
    np.testing.assert_array_equal(found > 0, expected > 0)
