import jax
import numpy as np
import pytest

from kgjax.ranker.adapting import adapt, draw_batches
from kgjax.ranker.examples import Examples
from kgjax.ranker.perceptron import (
    Inputs,
    batch_scores,
    candidate_scores,
    gradient,
    init_params,
    widened,
)

FEATURES, OF_QUESTION = 5, 3


def question(rng, candidates=50, features=FEATURES):
    values = rng.random((candidates, features), np.float32)
    return Inputs.of(values, rng.random(OF_QUESTION, np.float32), rng.integers(2))


def examples_of(rng, count):
    """The answer has most of the first feature under relation 0, and least under relation 1."""
    made = []
    for inputs in (question(rng) for _ in range(count)):
        order = np.argsort(inputs.features[:, 0] * (2 * inputs.relation - 1))
        made.append(Examples.one(inputs, order[0], order[1:]))
    return Examples.stacked(made)


def test_the_written_out_gradient_is_that_of_jax():
    rng = np.random.default_rng(0)
    params = widened(init_params(FEATURES, OF_QUESTION, 0), FEATURES, 2)
    params = {name: own + rng.normal(0, 0.1, own.shape).astype("f") for name, own in params.items()}
    batch = examples_of(rng, 6)

    def loss(params):
        return -jax.nn.log_softmax(batch_scores(params, batch.inputs) + batch.offsets)[:, 0].mean()

    value, slopes = gradient(params, batch.inputs, batch.offsets)
    expected, theirs = jax.jit(jax.value_and_grad(loss))(params)
    assert value == pytest.approx(float(expected), rel=1e-4) and slopes.keys() == theirs.keys()
    for name, slope in slopes.items():
        np.testing.assert_allclose(slope, np.asarray(theirs[name]), atol=1e-4, err_msg=name)


def test_new_features_change_no_score_and_leaving_them_out_equals_zeros():
    rng, params = np.random.default_rng(0), init_params(FEATURES, OF_QUESTION, 0)
    values, own = rng.random((40, FEATURES + 2), np.float32), rng.random(OF_QUESTION, np.float32)
    narrow, wide = Inputs.of(values[:, :FEATURES], own, 1), Inputs.of(values, own, 1)
    scores = candidate_scores(widened(params, FEATURES + 2, 2), wide)
    np.testing.assert_allclose(scores, candidate_scores(params, narrow), atol=1e-5)
    is_new = np.arange(FEATURES + 2) >= FEATURES
    for found, zeroed in zip(
        wide.without(is_new), Inputs.of(values * ~is_new, own, 1), strict=True
    ):
        np.testing.assert_allclose(found, zeroed, atol=1e-6)


@pytest.mark.parametrize("rivals", [3, 31, 32, 33, 250])
def test_an_example_s_rows_stand_for_all_its_rivals(rivals):
    inputs = question(np.random.default_rng(0), rivals + 1)
    example = Examples.one(inputs, 0, np.arange(1, rivals + 1))
    assert np.exp(example.offsets[1:]).sum() == pytest.approx(rivals)


def test_adapting_learns_what_differs_by_relation_and_keeps_its_start():
    rng, start = np.random.default_rng(0), widened(init_params(FEATURES, OF_QUESTION, 0), 5, 2)
    copy = {name: own.copy() for name, own in start.items()}
    params = adapt(start, draw_batches(examples_of(rng, 300), 0), 200, 0.02)
    unseen = examples_of(rng, 100)
    assert np.median(unseen.judge(start)[1]) > 10 > 3 > np.median(unseen.judge(params)[1])
    assert all(np.array_equal(start[name], own) for name, own in copy.items())
