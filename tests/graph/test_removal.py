import numpy as np
import pytest

from kgjax.agent.base import Queries
from kgjax.agent.uniform import uniform_support
from kgjax.graph.edges import build_edges
from kgjax.graph.neighbors import PADDING, build_neighbors
from kgjax.graph.removal import without_actions, without_edges
from tests.graphs import ENTITIES, RELATIONS, random_world


def actions(neighbors):
    slots = neighbors.read(slice(None))
    source = np.repeat(np.arange(ENTITIES), np.diff(neighbors.first_tile))[:, None]
    table = np.stack(np.broadcast_arrays(source, slots.relation, slots.target), -1)
    return sorted(table[slots.relation != PADDING].tolist())


@pytest.mark.parametrize("seed", range(3))
def test_removing_edges_equals_building_without_them(seed):
    facts, types = random_world(seed).facts, np.zeros(ENTITIES, int)
    whole, rest = (build_edges(part, ENTITIES, RELATIONS) for part in (facts, facts[6:]))
    removed = np.concatenate([facts[:3], facts[3:6, ::-1] + [0, RELATIONS, 0]])

    cut = without_actions(build_neighbors(whole, types, tile_width=2), removed, RELATIONS)
    assert actions(cut) == actions(build_neighbors(rest, types))

    heads = np.arange(ENTITIES)
    queries = Queries(heads, 0 * heads, 0 * heads - 1, np.ones(ENTITIES))
    found, expected = (
        uniform_support(own, queries, 2) for own in (without_edges(whole, removed), rest)
    )
    np.testing.assert_allclose(found, expected, atol=1e-6)
