import jax
import numpy as np
import pytest
from hypothesis import given, settings

from kgjax.embeddings.scorers import Embeddings
from kgjax.embeddings.types import pool_types, pruning_scores
from kgjax.graph.edges import build_edges
from kgjax.graph.pruning import keep_top
from tests.graphs import DIM, ENTITIES, random_embeddings, random_world, seeds, triples
from tests.oracles import assert_close, product, score

pool = jax.jit(pool_types, static_argnums=(2, 3))
score_edges = jax.jit(pruning_scores)


@pytest.mark.parametrize("pooling", ["mean", "max"])
@settings(max_examples=30)
@given(seed=seeds)
def test_pooling_reduces_each_types_entities_and_leaves_an_empty_type_zero(pooling, seed):
    rng = np.random.default_rng(seed)
    entities, type_of = rng.normal(-1, 1, (ENTITIES, DIM)), rng.choice([0, 1, 3, 4], ENTITIES)
    expected = np.zeros((6, DIM))
    for kind in set(type_of):
        expected[kind] = getattr(np, pooling)(entities[type_of == kind], axis=0)
    assert_close(pool(entities, type_of, 6, pooling), expected)


def test_an_unknown_pooling_is_refused():
    with pytest.raises(ValueError, match="'median'"):
        pool(np.ones((2, 2)), np.zeros(2, int), 1, "median")


@pytest.mark.parametrize("scorer", ["distmult", "complex", "conve"])
@settings(max_examples=10)
@given(seed=seeds)
def test_the_pruning_score_adds_the_types_product_to_the_facts_score(scorer, seed):
    world, embeddings = random_world(seed), random_embeddings(np.random.default_rng(seed), scorer)
    kinds = world.types[world.type_of]
    expected = [
        score(embeddings, s, r, t)
        + product(embeddings, kinds[s], embeddings.relations[r], kinds[t])
        for s, r, t in triples(world.edges)
    ]
    actual = score_edges(embeddings, world.types, world.type_of, world.edges)
    assert_close(actual, np.array(expected))


@pytest.mark.parametrize(("type_of", "survivor"), [([0, 1, 2, 3], 1), ([0, 1, 2, 2], 2)])
def test_changing_types_changes_what_is_pruned(type_of, survivor):
    """Entity 2 is the weaker target, until it shares a type with the strong entity 3."""
    edges, type_of = build_edges(np.array([[0, 0, 1], [0, 0, 2]]), 4, 1), np.array(type_of)
    entities = np.float32([[1], [2], [1], [9]])
    embeddings = Embeddings(entities, np.ones((2, 1)), np.zeros(4), {}, "distmult")
    scores = score_edges(embeddings, pool(entities, type_of, 4, "mean"), type_of, edges)
    assert edges.target[keep_top(edges, scores, 1) & (edges.source == 0)].tolist() == [survivor]
