import numpy as np

from kgjax.agent.routes import count_paths, count_routes
from kgjax.agent.search import Beam

STAY = 2
# From entity 0. The last walker is an empty slot, and the third repeats the second with its stay
# in another place.
BEAM = Beam(
    relation=np.array([[0, 1], [0, STAY], [STAY, 0], [0, 0]]),
    entity=np.array([[1, 2], [1, 1], [0, 1], [3, 3]]),
    last_relation=np.array([[0, 1], [1, 0], [1, 0], [0, 0]]),
    last_entity=np.array([[4, 4], [4, 3], [4, 0], [4, 4]]),
    probability=np.array([[0.1, 0.2], [0.3, 0.1], [0.3, 0.0], [0.0, 0.0]]),
)


def test_routes_count_distinct_entities_after_the_first_hop_and_before_the_last():
    counts = np.expm1(count_routes(BEAM, 5))
    np.testing.assert_allclose(counts, [[0, 0, 0, 1, 2], [0, 0, 0, 1, 2]], atol=1e-6)
    apart = BEAM.replace(entity=np.array([[1, 2], [1, 1], [1, 3], [3, 3]]))
    np.testing.assert_allclose(np.expm1(count_routes(apart, 5))[:, 4], [1, 3], atol=1e-6)


def test_paths_that_differ_only_in_their_stays_count_once():
    assert [count_paths(BEAM, np.int32(answer), STAY) for answer in (4, 3, 0)] == [3, 1, 0]
