import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest

from kgjax.embeddings.config import EmbeddingConfig
from kgjax.embeddings.scorers import score_tails
from kgjax.embeddings.step import PretrainBatch, init_pretraining, pretrain_step
from kgjax.graph.answer_index import AnswerIndex
from tests.graphs import DIM, ENTITIES, RELATIONS, random_like, random_world
from tests.oracles import adjacency, assert_close, score, sigmoid

SOFTMAX = EmbeddingConfig(
    scorer="distmult",
    embedding_dim=DIM,
    pretrain_loss="softmax",
    pretrain_learning_rate=0.1,
    pretrain_dropout=0.0,
    negatives=ENTITIES,
    n3_weight=0.01,
    l2_weight=0.02,
    label_smoothing=0.0,
)
SAMPLED = dataclasses.replace(SOFTMAX, negatives=8, n3_weight=0.0, l2_weight=0.0)
BCE = dataclasses.replace(SOFTMAX, pretrain_loss="bce")
WORLD = random_world(0)
# Ten facts, no two of which answer the same query.
DISTINCT = WORLD.facts[np.unique(WORLD.facts[:, :2], axis=0, return_index=True)[1][:10]]
ANSWERS = adjacency(WORLD.facts)[DISTINCT[:, 0], DISTINCT[:, 1]]

step = jax.jit(pretrain_step, static_argnums=0)


def state_of(config, seed=0):
    key = jax.random.PRNGKey(0)
    shapes = jax.eval_shape(lambda: init_pretraining(config, ENTITIES, RELATIONS, key))
    params = random_like(np.random.default_rng(seed), shapes.params, 0.7)
    blank = jax.tree.map(lambda x: np.zeros(x.shape, x.dtype), shapes)
    return blank.replace(params=params.replace(bias=0 * params.bias))


def batch_of(config, facts, padding=0):
    head, relation, tail = facts.T
    spans = AnswerIndex(WORLD.edges).spans(head, relation)
    answers = spans if config.pretrain_loss == "bce" else tail
    weight = np.float32(np.arange(len(facts)) < len(facts) - padding)
    return PretrainBatch(head, relation, answers, weight)


def advance(config, state, batch, seed=0):
    return jax.device_get(step(config, state, WORLD.edges, batch, jax.random.PRNGKey(seed)))


@jax.jit
@jax.value_and_grad
def full_softmax(uses, batch):
    """DistMult's loss, with a copy of the entity table for each head, each tail and the rivals."""
    heads, tails, rivals, relations = uses
    row = np.arange(len(batch.head))
    head, relation, tail = (
        heads[row, batch.head],
        relations[batch.relation],
        tails[row, batch.answers],
    )
    own = (head * relation * tail).sum(-1)
    scores = ((head * relation) @ rivals.T).at[row, batch.answers].set(own)
    penalty = (jnp.abs(jnp.stack([head, relation, tail])) ** 3).sum((0, 2))
    penalty = SOFTMAX.n3_weight * penalty + SOFTMAX.l2_weight * (head**2 + tail**2).sum(1)
    return (jax.nn.logsumexp(scores, axis=1) - own + penalty).mean()


@pytest.mark.parametrize("adagrad", ["rows", "coordinates"])
def test_sparse_adagrad_equals_adagrad_on_whole_tables(adagrad):
    """Each use of an entity adds its own squares, or their mean."""
    config = dataclasses.replace(SOFTMAX, adagrad=adagrad)
    state = state_of(config)
    entities, relations = state.params.entities, state.params.relations
    entity_squares = relation_squares = 1e-12
    for facts in np.split(WORLD.facts, 3):
        batch, copies = batch_of(SOFTMAX, facts), np.tile(entities, (10, 1, 1))
        loss, slopes = jax.device_get(full_softmax((copies, copies, entities, relations), batch))
        uses = np.concatenate([slopes[0], slopes[1], slopes[2][None]])
        squares = (uses**2).sum(0)
        entity_squares += squares.mean(1, keepdims=True) if adagrad == "rows" else squares
        relation_squares += slopes[3] ** 2
        entities = entities - 0.1 * uses.sum(0) / np.sqrt(entity_squares)
        relations = relations - 0.1 * slopes[3] / np.sqrt(relation_squares)
        state, metrics = advance(config, state, batch)
        actual = (state.params.entities, state.params.relations, metrics["loss"])
        assert_close(actual, (entities, relations, loss))


def scores_of(params, head, relation):
    return np.array([score(params, head, relation, tail) for tail in range(ENTITIES)])


def test_sampled_candidates_estimate_the_full_sum_and_other_rows_stay():
    state, batch = state_of(SAMPLED), batch_of(SAMPLED, WORLD.facts[1:2])
    results = [advance(SAMPLED, state, batch, seed) for seed in range(1500)]
    scores = scores_of(state.params, 2, 0)
    estimate = np.mean([np.expm1(metrics["loss"]) for _, metrics in results])
    assert estimate == pytest.approx(np.exp(scores - scores[3]).sum() - 1, rel=0.03)
    moved = [(after.params.entities != state.params.entities).any(1) for after, _ in results]
    assert np.sum(moved, axis=1).max() <= 2 + SAMPLED.negatives
    assert np.any(moved, axis=0).all()


def test_the_bce_step_follows_the_gradient_of_the_plain_loss():
    state, batch = state_of(BCE), batch_of(BCE, DISTINCT)

    def plain(params):
        scores = score_tails(params, batch.head, batch.relation)
        return optax.sigmoid_binary_cross_entropy(scores, ANSWERS).mean()

    # After one step, Adam's first moment is a tenth of the gradient.
    moment = advance(BCE, state, batch)[0].optimizer[0].mu
    assert_close(optax.tree.scale(10, moment), jax.jit(jax.grad(plain))(state.params))


def test_the_bce_step_reports_the_cross_entropy_and_lowers_it():
    state, batch = state_of(BCE), batch_of(BCE, DISTINCT)
    chance = sigmoid(np.array([scores_of(state.params, *fact[:2]) for fact in DISTINCT]))
    losses = []
    for _ in range(100):
        state, metrics = advance(BCE, state, batch)
        losses.append(metrics["loss"])
    assert_close(losses[0], -np.log(np.where(ANSWERS, chance, 1 - chance)).mean())
    assert losses[-1] < losses[0] / 10


@pytest.mark.parametrize(
    "changes",
    [
        {"scorer": "complex", "negatives": 8},
        {"scorer": "conve"},
        {"scorer": "conve", "conve_norm": "batch"},
        {"pretrain_loss": "bce"},
    ],
    ids=["sampled", "conve", "batch norm", "bce"],
)
def test_padding_rows_change_nothing(changes):
    config = dataclasses.replace(SOFTMAX, pretrain_dropout=0.25, **changes)
    state = state_of(config)
    short = advance(config, state, batch_of(config, DISTINCT[:6]))
    assert_close(advance(config, state, batch_of(config, DISTINCT, padding=4)), short)
    assert (short[0].params.entities != state.params.entities).any()


@pytest.mark.parametrize("scorer", ["distmult", "complex"])
def test_predicting_the_relation_adds_its_cross_entropy(scorer):
    plain = dataclasses.replace(SOFTMAX, scorer=scorer)
    state, batch = state_of(plain), batch_of(plain, DISTINCT)
    scores = np.array(
        [[score(state.params, h, r, t) for r in range(2 * RELATIONS)] for h, _, t in DISTINCT]
    )
    misses = np.log(np.exp(scores).sum(1)) - scores[np.arange(len(scores)), batch.relation]
    both = dataclasses.replace(plain, relation_weight=0.5)
    without, with_it = (advance(config, state, batch)[1]["loss"] for config in (plain, both))
    assert_close(with_it - without, misses.mean() / 2)
