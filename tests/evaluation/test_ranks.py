import jax
import numpy as np
import pytest
from hypothesis import given

from kgjax.errors import NonFiniteError
from kgjax.evaluation.metrics import evaluation_of, metrics_of
from kgjax.evaluation.ranks import filtered_ranks
from tests.graphs import seeds

INF, NAN = np.inf, np.nan
BACKENDS = pytest.mark.parametrize(
    "rank", [filtered_ranks, jax.jit(filtered_ranks)], ids=["numpy", "jitted"]
)
# The scores, the known answers, and the rank of entity 1.
CASES = {
    "best": ([1, 4, 3, 2], [], 1),
    "worst": ([2, 1, 3, 4], [], 4),
    "tied with one": ([5, 3, 3, 1], [], 2.5),
    "all tied": ([0, 0, 0, 0], [], 2.5),
    "a better answer is filtered": ([5, 3, 4, 1], [0], 2),
    "a tied answer is filtered": ([3, 3, 3, 1], [2], 1.5),
    "known itself": ([5, 3, 4, 1], [0, 1], 2),
    "the only one reached": ([-INF, -9, -INF, -INF], [], 1),
    "unreached": ([1, -INF, 2, 3], [0, 2, 3], INF),
    "nothing reached": ([-INF] * 4, [], INF),
    "NaN answer": ([1, NAN, 2, 3], [], NAN),
    "NaN rival": ([NAN, 5, 2, 3], [], NAN),
    "NaN and unreached": ([NAN, -INF, 2, 3], [], NAN),
    "infinite answer": ([1, INF, 2, 3], [], NAN),
}


@BACKENDS
@pytest.mark.parametrize("case", CASES)
def test_worked_ranks(rank, case):
    scores, known, expected = CASES[case]
    actual = rank(np.float32([scores]), np.array([1]), np.isin([range(4)], known))
    np.testing.assert_array_equal(actual, [expected])


@BACKENDS
@given(seed=seeds)
def test_a_rank_is_the_mean_place_among_the_sorted_rivals(rank, seed):
    rng = np.random.default_rng(seed)
    scores, answers = np.float32(rng.integers(4, size=(5, 9))), rng.integers(9, size=5)
    known, expected = rng.random((5, 9)) < 0.3, []
    for row, answer, skip in zip(scores, answers, known, strict=True):
        ordered = np.sort(row[~skip | (np.arange(9) == answer)])[::-1]
        expected.append(1 + np.flatnonzero(ordered == row[answer]).mean())
    np.testing.assert_array_equal(rank(scores, answers, known), expected)


def test_worked_metrics():
    metrics = metrics_of(np.array([1, 1.5, 3, 4, 10, 10.5, INF, INF]))
    assert metrics.mrr == pytest.approx((1 + 2 / 3 + 1 / 3 + 1 / 4 + 1 / 10 + 2 / 21) / 8)
    assert metrics.hits == {1: 1 / 8, 3: 3 / 8, 5: 4 / 8, 10: 5 / 8}


def test_no_queries_score_zero():
    assert set(metrics_of(np.array([])).to_json().values()) == {0}


def test_a_nan_rank_is_an_error():
    with pytest.raises(NonFiniteError, match="1 of 2 queries"):
        metrics_of(np.array([1, NAN]))


def test_discarded_queries_count_as_misses_in_their_own_figure_only():
    fields = evaluation_of(np.array([1, 2]), np.array([4, INF]), 2).to_json()
    assert [fields[name] for name in ("mrr", "hits@1", "queries", "discarded")] == [0.75, 0.5, 2, 2]
    assert (fields["with_discarded"]["mrr"], fields["with_discarded"]["hits@3"]) == (0.375, 0.5)
    assert fields["paths_only"]["mrr"] == 0.125
    assert "paths_only" not in evaluation_of(np.array([1]), None, 0).to_json()
