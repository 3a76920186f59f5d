"""Models with random weights on small graphs, to compare hiding a fact with removing it."""

import dataclasses
import functools

import jax
import numpy as np
import pytest

import kgjax
from kgjax.agent.policy import init_policy
from kgjax.data.twins import find_twins
from kgjax.graph.edge_list import NO_ENTITY, invert, with_inverses
from kgjax.inference.explain.reasons import paths_to
from kgjax.legacy.subgraph.network import init_ranker
from kgjax.model import blend
from kgjax.model.action_space import agent_graph
from kgjax.model.model import Model
from kgjax.model.task import Task
from kgjax.model.weights import Weights
from tests.graphs import random_like

E, R = 24, 3
AGENT = {"model": "minerva", "hops": 3, "beam": 512, "degree_features": True}
AGENT |= {"relation_dim": 4, "history_dim": 4, "hidden_dim": 4}
RANKER = {"ranker_kind": "subgraph"}
RANKER |= {"ranker_nodes": E, "ranker_edges": 256, "ranker_dim": 4, "ranker_layers": 1}
MODELS = {"walk": {"model": "random_walk"}, "agent": AGENT | {"ranker": False}}
MODELS["subgraph"] = AGENT | RANKER
RULES = ("own", "twins", "parallel")


def random_facts(rng):
    """A ring, mirrored couples, and facts beside those, on a self-loop and anywhere."""
    ring = np.column_stack([np.arange(E), np.roll(np.arange(E), 1)])
    couples = rng.permutation(E).reshape(-1, 2)
    others = [*ring[:3], *couples[:2], (5, 5), *rng.integers(E, size=(8, 2))]
    pairs = (ring, [*couples, *couples[:, ::-1]], others)
    return np.unique([(h, kind, t) for kind, own in enumerate(pairs) for h, t in own], axis=0)


@functools.cache
def names():
    triples = [(f"{h:02}", str(r), f"{t:02}") for h, r, t in random_facts(np.random.default_rng(0))]
    types = {f"{entity:02}": str(entity % 3) for entity in range(E)}
    return kgjax.Dataset.from_triples(triples[1:], triples[:1], triples[:1], types=types)


def task_of(config, facts, held):
    return Task(
        dataclasses.replace(names(), train=facts, dev=facts[:0], test=facts[:0]), config, held
    )


@functools.cache
def weights_of(kind):
    rng, config = np.random.default_rng(0), kgjax.make_config(**MODELS[kind])
    assert not config.has_embeddings
    mix = rng.uniform(0.5, 1, (2 * R, len(blend.EVIDENCE))).astype("f")
    mix[:, blend.EMBEDDING] = 0
    learned, key, facts = {}, jax.random.key(0), random_facts(rng)
    if config.has_agent:
        graph = agent_graph(config, task_of(config, facts, facts[:, 0] < 0), Weights())
        learned["policy"] = jax.eval_shape(lambda: init_policy(config, graph, key))
    if config.ranker:
        learned["ranker"] = jax.eval_shape(lambda: init_ranker(config, R, key))
    return Weights(blend=mix, paths_blend=mix, **random_like(rng, learned, 0.3))


def model_of(kind, rule, facts, held):
    config = kgjax.make_config(**MODELS[kind], hidden_edges=rule)
    return Model(config, task_of(config, facts, held), weights_of(kind))


def goes_with(query, rule, facts):
    """[N] which facts the rule takes away."""
    head, relation, tail = query
    kinds = {relation}
    if rule != "own" and head != tail:
        twins = find_twins(facts, R).tolist()
        assert twins
        kinds |= {own for own in range(2 * R) if rule == "parallel" or [relation, own] in twins}
    gone = {edge for r in kinds for edge in ((head, r, tail), (tail, invert(r, R), head))}
    return np.array([tuple(fact) in gone for fact in facts.tolist()])


def answer(model, head, relation, hidden):
    def read(_, evidence):
        paths = paths_to(model, evidence, list(range(E)), 10**4)
        steps = {path.hops: path.probability for own in paths for path in own}
        # A ranker weighs its paths by the precision of rules, which is of the whole graph.
        return evidence.table, model.scores(evidence), {} if model.config.ranker else steps

    return model.map(read, *np.array([[head], [relation], [hidden]]))[0]


def assert_hiding_equals_removing(kind, rule, seed):
    rng = np.random.default_rng(seed)
    facts = random_facts(rng)
    held = rng.random(len(facts)) < 0.15
    query = rng.choice(with_inverses(facts[facts[:, 1] == seed % R], R)).tolist()
    kept = ~goes_with(query, rule, facts)
    table, scores, paths = answer(model_of(kind, rule, facts, held), *query)
    expected = answer(model_of(kind, "own", facts[kept], held[kept]), *query[:2], NO_ENTITY)
    np.testing.assert_allclose(table, expected[0], atol=2e-3)
    np.testing.assert_allclose(scores, expected[1], atol=2e-3)
    assert paths == pytest.approx(expected[2], rel=1e-3)


def assert_no_path_takes_a_blocked_edge(kind):
    facts = random_facts(np.random.default_rng(2))
    model = model_of(kind, "own", facts, facts[:, 0] < 0)
    cut = model.without(facts[(facts[:, ::2] == 1).any(1)])
    reached = [own.map(lambda _, found: found.support[1], [0], [2], [-1]) for own in (model, cut)]
    assert reached[0] > [0] == reached[1]
