import dataclasses
import functools

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kgjax.agent.base import Walkers
from kgjax.agent.config import SearchConfig
from kgjax.agent.encoder import NeighborEncoder, sum_neighbor_entities
from kgjax.agent.graph import build_graph
from kgjax.agent.policy import bind_policy, init_policy
from kgjax.agent.search import answer_support, beam_search
from kgjax.graph.edges import NO_ENTITY, build_edges
from kgjax.graph.neighbors import build_neighbors
from tests import graphs, oracles
from tests.graphs import ENTITIES, STAY, policy_config
from tests.oracles import assert_close, dense, sigmoid

CONFIGS = {
    "trained": policy_config(lstm_layers=2),
    "frozen": policy_config(entity_embeddings="frozen", feature_dim=4, degree_features=False),
    "types": policy_config(entity_embeddings="none"),
    "relations": policy_config(**graphs.RELATIONS_ONLY),
}
# Two hops of a walker on every entity. The network does not ask whether they follow edges.
VISITS = np.stack([np.arange(ENTITIES), np.arange(ENTITIES)[::-1]])
ARRIVALS = np.stack([np.full(ENTITIES, STAY + 1), np.arange(ENTITIES) % (STAY + 1)])


@functools.cache
def parameter_shapes(config):
    graph = graphs.random_world(0).graph(config)
    return jax.eval_shape(functools.partial(init_policy, config), graph, jax.random.key(0))


def random_params(config, seed):
    return graphs.random_like(np.random.default_rng(seed), parameter_shapes(config), 0.4)


@functools.partial(jax.jit, static_argnums=0)
def preferences(config, params, graph, queries):
    policy, memory, hops = bind_policy(config, params, graph), None, []
    for hop in range(2):
        entity, relation = (np.tile(x[hop], (len(queries.head), 1)) for x in (VISITS, ARRIVALS))
        memory, liking = policy(
            queries, Walkers(entity, relation, entity, entity >= 0, memory), hop
        )
        hops.append(liking)
    return hops


def encode(weights, neighbors, own):
    """Equation 7, edge by edge. Without an edge, only the bias is left."""
    terms = [dense(edge, weights["neighbors"]) for edge in neighbors]
    mean = np.mean(terms or [weights["neighbors"]["bias"]], axis=0)
    return np.tanh(dense(np.append(np.tanh(mean), own), weights["join"]))


def plain_preferences(config, params, graph, linked, asked, walker):
    """Yields one walker's preferences after each hop."""
    network, entities = params["network"], params.get("entities", graph.entities)
    described = np.concatenate([graph.types[graph.type_of], entities], axis=1)
    cells, outputs = np.zeros((2, config.lstm_layers, config.history_dim))
    for entity, arrival in zip(VISITS[:, walker], ARRIVALS[:, walker], strict=True):
        state = described[entity]
        if config.neighbor_encoder:
            edges = np.argwhere(linked[entity])
            neighbors = [np.append(graph.relations[r], described[t]) for r, t in edges]
            state = encode(network["encoder"], neighbors, state)
        size = [0.3 * np.log1p(linked[entity].sum())] * config.degree_features
        below = np.concatenate([network["relations"][arrival], described[entity], size])
        for layer in range(config.lstm_layers):
            gates = dense(below, network[f"lstm{layer}"])
            i, f, g, o = np.split(gates + outputs[layer] @ network[f"recurrent{layer}"], 4)
            cells[layer] = sigmoid(f) * cells[layer] + sigmoid(i) * np.tanh(g)
            below = outputs[layer] = sigmoid(o) * np.tanh(cells[layer])
        hidden = dense(np.concatenate([state, size, below]), network["state"])
        hidden += dense(network["relations"][asked], network["query"])
        ends = np.cumsum([config.relation_dim, graph.types.shape[1], entities.shape[1]])
        relation, kind, *rest = np.split(dense(np.maximum(hidden, 0), network["out"]), ends)
        by_type = graph.types @ kind if config.type_embeddings else []
        yield np.concatenate([network["relations"][: STAY + 1] @ relation, by_type, *rest])


@pytest.mark.parametrize("name", CONFIGS)
@settings(max_examples=4)
@given(seed=graphs.seeds)
def test_the_network_equals_a_per_edge_encoder_and_a_plain_lstm(name, seed):
    """The encoder reads the pruned edges too."""
    config, world = CONFIGS[name], graphs.random_world(seed, prune=8)
    params, graph, queries = random_params(config, seed), world.graph(config), world.mixed_queries()
    hops, graph = jax.device_get((preferences(config, params, graph, queries), graph))
    parts = [(hop.relation, hop.type, hop.entity, hop.features) for hop in hops]
    actual = np.stack([np.concatenate(jax.tree.leaves(hop), -1) for hop in parts], axis=2)
    linked = oracles.visible_adjacency(world.facts, queries)
    for query, walker in np.ndindex(6, ENTITIES):
        arguments = (linked[query], queries.relation[query], walker)
        expected = np.array(list(plain_preferences(config, params, graph, *arguments)))
        assert_close(actual[query, walker], expected)
    if config.entity_embeddings != "none":
        assert_close(hops[0].table, params.get("entities", graph.entities))


def test_the_encoder_of_a_mean_equals_the_mean_over_edges():
    rng, encoder = np.random.default_rng(0), NeighborEncoder(4)
    neighbors, own = rng.normal(size=(5, 6)), rng.normal(size=3)
    shapes = jax.eval_shape(encoder.init, jax.random.key(0), neighbors[0], own)
    weights = graphs.random_like(rng, shapes, 0.5)
    actual = jax.jit(encoder.apply)(weights, neighbors.mean(0), own)
    assert_close(actual, encode(weights["params"], neighbors, own))


def test_neighbor_sums_and_their_gradient_over_several_runs_of_edges():
    rng = np.random.default_rng(0)
    facts = np.stack(np.unravel_index(rng.permutation(60 * 3 * 60)[:5000], (60, 3, 60)), axis=1)
    edges, links = build_edges(facts, 61, 3), np.zeros((61, 61))
    np.add.at(links, (facts[:, 0], facts[:, 2]), 1)
    vectors, cotangent = rng.normal(size=(2, 61, 3)).astype(np.float32)

    @jax.jit
    def run(edges, vectors):
        sums, pull = jax.vjp(functools.partial(sum_neighbor_entities, edges), vectors)
        return sums, pull(cotangent)[0]

    assert_close(run(edges, vectors), ((links + links.T) @ vectors, (links + links.T) @ cotangent))


def test_the_graph_keeps_the_first_pretrained_dimensions_at_a_common_scale():
    world = graphs.random_world(0)
    graph = jax.device_get(world.graph(CONFIGS["frozen"]))
    sources = (world.embeddings.entities, world.embeddings.relations, world.types)
    scale = np.sqrt(np.mean(graph.types**2))
    for actual, source in zip((graph.entities, graph.relations, graph.types), sources, strict=True):
        assert_close(actual / scale, source[:, :4] / np.sqrt(np.mean(source[:, :4] ** 2)))


def test_a_policy_that_reads_vectors_is_refused_a_graph_without_them():
    world = graphs.random_world(0)
    neighbors = build_neighbors(world.edges, world.type_of)
    with pytest.raises(ValueError, match="reads pretrained vectors"):
        build_graph(CONFIGS["trained"], world.edges, neighbors, world.type_of)


SEARCH = policy_config(
    SearchConfig, lstm_layers=2, mask_answers=True, beam=32, exact_last_hop=True, path_score="sum"
)


@jax.jit
def search(params, graph, queries):
    beam = beam_search(SEARCH, bind_policy(SEARCH, params, graph), graph, queries)
    return beam, answer_support(beam, ENTITIES)


def observed(world, queries, params):
    """The preferences everywhere, the probability of every path, and each answer's support."""
    graph = world.graph(SEARCH)
    beam, support = jax.device_get(search(params, graph, queries))
    parent, last = beam.probability[0].nonzero()
    relation = np.c_[beam.relation[0, parent], beam.last_relation[0, parent, last]]
    entity = np.c_[beam.entity[0, parent], beam.last_entity[0, parent, last]]
    numbers = oracles.path_numbers(relation, entity).tolist()
    paths = dict(zip(numbers, beam.probability[0, parent, last], strict=True))
    repeated = jax.tree.map(lambda x: np.repeat(x, 6, axis=0), queries)
    return preferences(CONFIGS["trained"], params, graph, repeated), paths, support


def reachable(world, queries, params):
    hops, *rest = observed(world, queries, params)
    walkers = (VISITS != graphs.ISOLATED).all(0)
    hops = [jax.device_get(hop.replace(table=None)) for hop in hops]
    return jax.tree.map(lambda x: x[:, walkers], hops), *rest


@pytest.mark.parametrize("inverse", [False, True])
@pytest.mark.parametrize(
    "rows",
    [st.just(0), st.just(1), st.just(3), st.integers(4, graphs.FACTS - 1)],
    ids=["self-loop", "parallel", "only edge", "any"],
)
@settings(max_examples=6)
@given(seed=graphs.seeds, data=st.data())
def test_hiding_an_edge_equals_never_having_had_it(rows, inverse, seed, data):
    world, row = graphs.random_world(seed), data.draw(rows)
    params, queries = (
        random_params(CONFIGS["trained"], seed),
        world.training_queries([row], inverse),
    )
    unhidden = queries.replace(hidden=np.array([NO_ENTITY], np.int32))
    # A loop that no path reaches takes the fact's place, so that no shape changes.
    facts = world.facts.copy()
    facts[row] = (graphs.ISOLATED, 0, graphs.ISOLATED)
    hidden = reachable(world, queries, params)
    assert_close(hidden, reachable(dataclasses.replace(world, facts=facts), unhidden, params))
    with pytest.raises(AssertionError):
        assert_close(hidden[0], reachable(world, unhidden, params)[0])


@pytest.mark.parametrize("inverse", [False, True])
@settings(max_examples=4)
@given(seed=graphs.seeds)
def test_hiding_every_edge_between_two_entities_equals_never_having_had_them(inverse, seed):
    world, params = graphs.random_world(seed), random_params(CONFIGS["trained"], seed)
    queries = world.training_queries([1], inverse)
    ends = (queries.head[0], queries.hidden[0])
    further = np.zeros((1, STAY), bool)
    for source, relation, target in graphs.triples(world.edges):
        further[0, relation] |= (source, target) == ends and relation != queries.relation[0]
    facts = world.facts.copy()
    rows = np.flatnonzero((np.sort(facts[:, [0, 2]]) == sorted(ends)).all(1))
    facts[rows] = (graphs.ISOLATED, 0, graphs.ISOLATED)
    unhidden = queries.replace(hidden=np.array([NO_ENTITY], np.int32))
    expected = reachable(dataclasses.replace(world, facts=facts), unhidden, params)
    assert_close(reachable(world, queries.replace(also_hidden=further), params), expected)
    with pytest.raises(AssertionError):
        assert_close(reachable(world, queries, params)[0], expected[0])
