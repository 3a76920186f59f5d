import dataclasses
import functools

import jax
import numpy as np
import optax
import pytest

from kgjax.legacy.subgraph.network import init_ranker, node_scores
from kgjax.legacy.subgraph.step import RankerBatch, init_ranker_state, make_ranker_step
from tests.graphs import random_like
from tests.legacy.cuts import WHOLE, cut_of
from tests.oracles import assert_close
from tests.small_graphs import RELATIONS, random_facts, view_of

KEY = jax.random.key(0)
CONFIG = dataclasses.replace(
    WHOLE, ranker_epochs=1, ranker_epoch_steps=60, ranker_learning_rate=0.03
)
scores_of = jax.jit(functools.partial(node_scores, CONFIG))


@pytest.fixture(scope="module")
def params():
    shapes = jax.eval_shape(lambda: init_ranker(CONFIG, RELATIONS, KEY))
    return random_like(np.random.default_rng(0), shapes, 0.3)


@pytest.fixture(scope="module")
def batch():
    facts, examples = random_facts(1), []
    for fact in facts[::12]:
        cut = cut_of(CONFIG, view_of(facts, fact[None]), *fact[:2])
        examples.append(RankerBatch(cut.subgraph, (cut.entity == fact[2]).argmax(), np.float32(1)))
    return jax.tree.map(lambda *parts: np.stack(parts), *examples)


def plain_scores(p, subgraph):
    def relu(x):
        return np.maximum(x, 0)

    def normalized(x):
        return x / np.sqrt((x**2).mean(1, keepdims=True) + 1e-3)

    features, query = subgraph.features.astype(float), p["queries"][subgraph.relation]
    own = features @ p["features"]
    for node, role, count in subgraph.roles.T:
        if count:
            own[node] += p["roles"][role] * (0.7 + 0.3 * np.log(count))
    scale, shift = np.split(query @ p["input_gate"], 2)
    own = relu(own * (1 + scale) + shift)
    state = own @ p["input"]
    state[0] += query @ p["head"]
    state = normalized(state)
    relations = relu(p["relations"] * (1 + query @ p["relation_gate"]) + query)
    for n in range(CONFIG.ranker_layers):
        heard, senders = np.zeros_like(state), np.ones((len(state), 1))
        for source, target, r, fan_out in subgraph.edges.T[subgraph.edges[3] > 0].tolist():
            vector = p[f"base{n}"][r] + relations[r] @ p[f"message{n}"]
            heard[target] += state[source] * vector / fan_out**0.25
            senders[target] += 1 / fan_out**0.25
        joined = np.hstack([state, heard / np.sqrt(senders)])
        state = state + relu(normalized(joined @ p[f"update{n}"] + query @ p[f"bias{n}"]))
    hidden = relu(np.hstack([state, own]) @ p["hidden"] + query @ p["hidden_bias"])
    scores = hidden @ (p["output"] + 0.3 * query @ p["output_gate"])
    scores += features @ p["linear"][subgraph.relation] + 2 * features[:, 0]
    chances = np.exp(scores) * subgraph.candidate
    return chances / chances.sum()


def test_the_scores_are_those_of_a_loop_over_the_edges(params, batch):
    for index in range(3):
        subgraph = jax.tree.map(lambda array, index=index: array[index], batch.subgraph)
        expected = plain_scores(params, subgraph)
        np.testing.assert_allclose(np.exp(scores_of(params, subgraph)), expected, atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["cpu", "gpu"])
def test_the_step_follows_the_mean_gradient_and_ignores_padding(
    params, batch, backend, monkeypatch
):
    state = init_ranker_state(CONFIG, RELATIONS, KEY).replace(params=params)

    def plain(params):
        scores = jax.vmap(scores_of, (None, 0))(params, batch.subgraph)
        return -scores[np.arange(5), batch.answer[:5]].mean()

    loss, gradient = jax.jit(jax.value_and_grad(plain))(params)
    clipped = optax.tree.scale(min(1, 2 / optax.tree.norm(gradient)), gradient)
    monkeypatch.setattr(jax, "default_backend", lambda: backend)
    padded = batch.replace(weight=batch.weight * (np.arange(len(batch.weight)) < 5))
    after, metrics = jax.jit(make_ranker_step(CONFIG))(state, None, padded, KEY)
    # After one step, Adam's first moment is a tenth of the gradient.
    moment = optax.tree.scale(10, optax.tree.get(after.optimizer, "mu"))
    assert_close((metrics["loss"], moment), (loss, clipped))


def test_training_lowers_the_loss(batch):
    state, step = init_ranker_state(CONFIG, RELATIONS, KEY), jax.jit(make_ranker_step(CONFIG))
    losses = []
    for _ in range(60):
        state, metrics = step(state, None, batch, KEY)
        losses.append(metrics["loss"])
    assert losses[-1] < losses[0] / 3
