import jax
import numpy as np
import pytest
from hypothesis import given

from kgjax.graph.answer_index import AnswerIndex
from kgjax.graph.edge_list import invert
from kgjax.graph.edges import build_edges, has_edge
from tests.graphs import ENTITIES, RELATIONS, random_world, seeds
from tests.oracles import adjacency

look_up = jax.jit(has_edge)


@given(seeds)
def test_edges_are_the_facts_and_their_inverses_in_order(seed):
    world = random_world(seed)
    edges, linked = build_edges(world.facts, ENTITIES, RELATIONS), adjacency(world.facts)
    np.testing.assert_array_equal([edges.source, edges.relation, edges.target], linked.nonzero())
    np.testing.assert_array_equal(edges.degree, linked.sum((1, 2)))
    assert (edges.first[0], edges.num_entities) == (0, ENTITIES)
    assert linked[edges.target, invert(edges.relation, RELATIONS), edges.source].all()


@pytest.mark.parametrize(
    "fact", [(-1, 0, 0), (0, -1, 0), (0, 0, -1), (4, 0, 0), (0, 2, 0), (0, 0, 4), (2**32, 0, 0)]
)
def test_an_id_out_of_range_is_refused(fact):
    with pytest.raises(ValueError, match="4 entities and 2 relations"):
        build_edges(np.array([(3, 1, 3), fact]), 4, 2)


@given(seeds)
def test_has_edge_is_the_adjacency_tensor(seed):
    facts = random_world(seed).facts
    # Moves the isolated entity and the hub to every place, the first and the last included.
    facts[:, ::2] = (facts[:, ::2] + seed) % ENTITIES
    everything = np.ogrid[:ENTITIES, : 2 * RELATIONS, :ENTITIES]
    found = look_up(build_edges(facts, ENTITIES, RELATIONS), *everything)
    np.testing.assert_array_equal(found, adjacency(facts))


@given(seeds)
def test_the_answer_index_is_the_adjacency_tensor(seed):
    world = random_world(seed)
    index, linked = AnswerIndex(world.edges), adjacency(world.facts)
    head, relation = np.random.default_rng(seed).integers(linked.shape[:2], size=(200, 2)).T
    np.testing.assert_array_equal(index.mask(head, relation), linked[head, relation])
    np.testing.assert_array_equal(index.pairs(), np.argwhere(linked.any(2)))


def test_keys_beyond_32_bits_keep_their_order():
    last = 99_999
    edges = build_edges(np.array([[last, last, 1], [0, 5, last]]), last + 1, last + 1)
    assert edges.source.tolist() == [0, 1, last, last]
    mask = AnswerIndex(edges).mask(np.int32([last]), np.int32([last]))
    assert np.flatnonzero(mask).tolist() == [1]
