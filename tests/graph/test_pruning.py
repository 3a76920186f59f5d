import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from kgjax.graph.pruning import keep_top, pagerank
from tests.graphs import ENTITIES, FACTS, random_world, seeds, triples
from tests.oracles import adjacency


@given(seed=seeds, most=st.integers(1, 16), levels=st.sampled_from([1, 3, 1000]))
def test_the_best_edges_stay_and_ties_go_to_the_lower_ids(seed, most, levels):
    edges = random_world(seed).edges
    scores = np.random.default_rng(seed).integers(levels, size=2 * FACTS) - 1.5
    ranked = sorted(zip(-scores, triples(edges), strict=True))
    best = {
        edge
        for entity in range(ENTITIES)
        for edge in [edge for _, edge in ranked if edge[0] == entity][:most]
    }
    assert keep_top(edges, scores, most).tolist() == [edge in best for edge in triples(edges)]


@given(seeds)
def test_pagerank_solves_its_linear_system(seed):
    world = random_world(seed)
    links = adjacency(world.facts).sum(1)
    links[links.sum(1) == 0] = 1
    moves = links / links.sum(1, keepdims=True)
    expected = np.linalg.solve(
        np.eye(ENTITIES) - 0.85 * moves.T, np.full(ENTITIES, 0.15 / ENTITIES)
    )
    np.testing.assert_allclose(pagerank(world.edges), expected, rtol=1e-4)
