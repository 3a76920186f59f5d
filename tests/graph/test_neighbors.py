import jax
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from kgjax.graph.edges import build_edges
from kgjax.graph.neighbors import PADDING, build_neighbors, may_link
from kgjax.graph.pruning import keep_top
from tests.graphs import ENTITIES, FACTS, STAY, random_world, seeds, triples
from tests.oracles import adjacency


def test_the_layout_of_a_four_entity_graph():
    edges = build_edges(np.array([[0, 1, 3], [0, 0, 2], [0, 0, 1]]), 4, 2)
    neighbors = build_neighbors(edges, np.zeros(4, int), tile_width=3)
    slots, _ = neighbors.read(np.arange(5)), PADDING
    assert slots.relation.tolist() == [[4, 0, 0], [1, _, _], [4, 2, _], [4, 2, _], [4, 3, _]]
    assert slots.target.tolist() == [[0, 1, 2], [3, 0, 0], [1, 0, 0], [2, 0, 0], [3, 0, 0]]
    assert (neighbors.first_tile.tolist(), neighbors.max_tiles) == ([0, 2, 3, 4, 5], 2)


@given(seed=seeds, width=st.integers(1, 17), share=st.sampled_from([0, 0.6, 1]))
def test_tiles_hold_stay_and_the_kept_edges_with_counts_from_before_pruning(seed, width, share):
    world = random_world(seed)
    kept = np.random.default_rng(seed).random(2 * FACTS) < share
    neighbors = build_neighbors(world.edges, world.type_of, kept, width)
    linked, edges = adjacency(world.facts), np.array(triples(world.edges))[kept]
    for entity in range(ENTITIES):
        expected = [(STAY, entity, world.type_of[entity], linked[entity].sum(), 1, 1)] + [
            (r, t, world.type_of[t], linked[t].sum(), linked[s, r].sum(), linked[:, r, t].sum())
            for s, r, t in edges
            if s == entity
        ]
        rows = np.arange(*neighbors.first_tile[entity : entity + 2])
        slots = np.stack(neighbors.read(rows), axis=-1).reshape(-1, 6)
        np.testing.assert_array_equal(slots[slots[:, 0] != PADDING], expected)
        assert len(slots) - width < len(expected)
    assert neighbors.max_tiles == np.diff(neighbors.first_tile).max()


@given(seeds)
def test_may_link_misses_no_action(seed):
    world = random_world(seed)
    edges, kept = world.edges, np.random.default_rng(seed).random(2 * FACTS) < 0.7
    possible = may_link(
        build_neighbors(edges, world.type_of, kept), *np.indices((ENTITIES, ENTITIES))
    )
    assert possible[edges.source[kept], edges.target[kept]].all()
    assert possible.diagonal().all()


def test_may_link_is_rarely_wrong_and_the_same_on_the_device():
    rng = np.random.default_rng(0)
    edges = build_edges(np.unique(rng.integers([5000, 1, 5000], size=(3000, 3)), axis=0), 5000, 1)
    neighbors = build_neighbors(edges, np.zeros(5000, int))
    pairs = np.append([edges.source, edges.target], rng.integers(5000, size=(2, 50_000)), axis=1)
    possible = may_link(neighbors, *pairs)
    np.testing.assert_array_equal(jax.jit(may_link)(neighbors, *pairs), possible)
    assert possible[:-50_000].all()
    assert possible[-50_000:].mean() < 1 / 16


def test_a_hub_with_a_million_edges_takes_no_more_tiles_than_its_kept_edges():
    spokes = np.arange(1, 1_000_001)
    edges = build_edges(np.stack([spokes, 0 * spokes, 0 * spokes], 1), len(spokes) + 1, 1)
    kept = keep_top(edges, edges.target.astype(float), 20)
    neighbors = build_neighbors(edges, np.zeros(len(spokes) + 1, int), kept, tile_width=4)
    assert (neighbors.max_tiles, len(neighbors.tiles)) == (6, len(spokes) + 6)
    hub = neighbors.read(np.arange(6))
    assert hub.target.ravel()[1:21].tolist() == spokes[-20:].tolist()
    assert set(hub.fan_out.ravel()[1:21]) == {len(spokes)}
