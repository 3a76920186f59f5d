import functools

import jax
import numpy as np
import pytest
from hypothesis import given, settings

from kgjax.embeddings import losses
from kgjax.embeddings.dropout import dropout
from kgjax.embeddings.scorers import score_facts, score_tails
from tests.graphs import ENTITIES, RELATIONS, random_embeddings, seeds
from tests.oracles import assert_close, score, sigmoid


@jax.jit
def both_ways(embeddings, head, relation):
    facts = score_facts(embeddings, head[:, None], relation[:, None], np.arange(ENTITIES))
    return facts, score_tails(embeddings, head, relation)


@pytest.mark.parametrize(
    ("scorer", "dim"), [("distmult", 6), ("complex", 6), ("conve", 16), ("conve", 7)]
)
@settings(max_examples=10)
@given(seed=seeds)
def test_scores_equal_the_papers_formulas(scorer, dim, seed):
    rng = np.random.default_rng(seed)
    embeddings = random_embeddings(rng, scorer, dim)
    queries = rng.integers([ENTITIES, 2 * RELATIONS], size=(3, 2))
    expected = np.array(
        [[score(embeddings, *q, tail) for tail in range(ENTITIES)] for q in queries]
    )
    assert_close(both_ways(embeddings, *queries.T), (expected, expected))


def test_sampled_softmax_is_the_cross_entropy_against_the_other_candidates():
    positive = np.float32([0.5, -1, 2, -200])
    negative = np.float32([[1, 2, 3], [0, 9, 1], [2, 2, 2], [200, 0, 0]])
    is_answer = np.array([[0, 0, 0], [0, 1, 0], [1, 1, 1], [0, 0, 0]], bool)
    others = (np.exp(negative.astype(float)) * ~is_answer).sum(1)
    expected = np.log(np.exp(positive.astype(float)) + others) - positive
    assert_close(jax.jit(losses.sampled_softmax)(positive, negative, is_answer), expected)
    slope = jax.grad(lambda x: losses.sampled_softmax(positive, x, is_answer).sum())
    shares = np.exp(negative - (expected + positive)[:, None]) * ~is_answer
    assert_close(jax.jit(slope)(negative), shares)


@pytest.mark.parametrize(("is_complex", "expected"), [(False, 27 + 64 + 8), (True, 125 + 8)])
def test_n3_cubes_the_moduli_and_is_smooth_at_zero(is_complex, expected):
    penalty = jax.jit(jax.value_and_grad(lambda x: losses.n3_penalty(x, is_complex)))
    assert_close(penalty(np.float32([3, 0, -4, 2]))[0], expected)
    assert_close(penalty(np.zeros(4, np.float32)), (0, 0))


@functools.partial(jax.jit, static_argnums=5)
def one_to_n(query, entities, bias, *rest):
    return losses.one_to_n(query, losses.Table(entities, bias, 0, len(bias)), *rest)


@pytest.mark.parametrize(("count", "smoothing"), [(20, 0.0), (20, 0.1), (2500, 0.1)])
def test_one_to_n_is_binary_cross_entropy_however_many_blocks_it_takes(count, smoothing):
    rng = np.random.default_rng(0)
    query, entities, bias = (rng.normal(size=shape) for shape in ((3, 4), (count, 4), count))
    answers, weight = rng.random((3, count)) < 0.3, np.array([1.0, 0.0, 2.0])
    label = np.where(answers, 1 - smoothing, 0) + (smoothing > 0) / count
    chance = sigmoid(query @ entities.T + bias)
    each = -(label * np.log(chance) + (1 - label) * np.log(1 - chance)).mean(1)
    slope = (chance - label) * weight[:, None] / 3
    loss, slopes = one_to_n(query, entities, bias, answers, weight, smoothing)
    assert_close(loss, each @ weight / 3)
    assert_close(slopes[0], slope @ entities / count)
    assert_close((slopes[1] * count, slopes[2] * count), (slope.T @ query, slope.sum(0)))


def test_a_smoothed_label_never_exceeds_one():
    """A label above one would reward an ever larger score without end."""
    scores, answers = np.float32([100, -3, -3, -3]), np.array([[True, False, False, False]])
    assert one_to_n(np.zeros((1, 1)), np.zeros((4, 1)), scores, answers, np.ones(1), 0.01)[0] > 0


drop = jax.jit(dropout)


@pytest.mark.parametrize("rate", [0.0, 0.1, 0.5, 0.9, 0.9999])
def test_dropout_has_its_rate_and_keeps_the_mean(rate):
    values = np.asarray(drop(jax.random.PRNGKey(0), rate, np.full((999, 1001), 2, np.float32)))
    assert (values == 0).mean() == pytest.approx(rate, abs=0.005)
    assert values.mean() == pytest.approx(2, rel=0.05 if rate > 0.99 else 0.01)
    assert rate or (values == 2).all()
    # Neighbors come from the same random word.
    assert ((values[:, 1:] == 0) & (values[:, :-1] == 0)).mean() == pytest.approx(rate**2, abs=0.01)
