import jax
import numpy as np
import pytest

from kgjax.agent.step import init_train_state, make_train_step
from tests import graphs
from tests.oracles import assert_close

DROPOUTS = ("embedding_dropout", "hidden_dropout", "action_dropout")
CONFIG = graphs.agent_config(
    hops=1,
    rollouts=32,
    objective="log_reward",
    guidance=3.0,
    stratified=True,
    entropy_weight=0.01,
    rate_half_life=100,
    **dict.fromkeys(DROPOUTS, 0.1),
)
WORLD = graphs.random_world(0)
BATCH = WORLD.training_queries([1, 2, 1, 2, 4, 5], [0, 0, 1, 1, 0, 1])

initialize = jax.jit(init_train_state, static_argnums=0)
step = jax.jit(make_train_step(CONFIG))


@pytest.fixture(scope="module")
def graph():
    return WORLD.graph(CONFIG)


def fresh(graph, seed=0, **rates):
    state = jax.device_get(initialize(CONFIG, graph, jax.random.PRNGKey(seed)))
    return state.replace(rates=state.rates | {k: np.float32(v) for k, v in rates.items()})


def advance(state, graph, batch=BATCH, seed=0):
    return jax.device_get(step(state, graph, batch, jax.random.PRNGKey(seed)))


def test_training_finds_the_parallel_edge_and_moves_every_parameter(graph):
    state = first = fresh(graph)
    batch, rewards = BATCH.replace(weight=np.float32([1, 1, 1, 1, 0, 0])), []
    for seed in range(100):
        state, metrics = advance(state, graph, batch, seed)
        rewards.append(metrics["reward"])
    assert rewards[0] < 0.3 < 0.8 < np.mean(rewards[-10:])
    moved = jax.tree.map(lambda a, b: (a != b).any(), state.params, first.params)
    del moved["network"]["recurrent0"]  # A single hop has no history.
    assert jax.tree.all(moved)


def test_a_vmap_over_seeds_and_rates_equals_separate_steps(graph):
    lanes = [
        (fresh(graph, 1), jax.random.PRNGKey(1)),
        (fresh(graph, 2, learning_rate=0.002, hidden_dropout=0.5), jax.random.PRNGKey(2)),
    ]
    states, keys = jax.tree.map(lambda *x: np.stack(x), *lanes)
    together = jax.jit(jax.vmap(step, (0, None, None, 0)))(states, graph, BATCH, keys)
    apart = [step(state, graph, BATCH, key) for state, key in lanes]
    assert_close(together, jax.tree.map(lambda *x: np.stack(x), *apart))


def test_what_a_padded_query_holds_changes_nothing(graph):
    weight = np.float32([1, 1, 1, 0, 0, 0])
    other = WORLD.training_queries([1, 2, 1, 0, 3, 9], [0, 0, 1, 0, 0, 0])
    results = [advance(fresh(graph), graph, x.replace(weight=weight)) for x in (BATCH, other)]
    assert_close(*results, 1e-6)


def test_metrics_are_means_over_the_real_queries(graph):
    first, second, both = (
        advance(fresh(graph), graph, BATCH.replace(weight=np.float32([*weight, 0, 0, 0, 0])))[1]
        for weight in ([1, 0], [0, 1], [1, 1])
    )
    for name in ("loss", "reward", "entropy"):
        assert_close(both[name], (first[name] + second[name]) / 2)


def test_the_first_update_has_the_size_of_the_states_learning_rate(graph):
    state = fresh(graph, learning_rate=0.003)
    moved = jax.tree.map(
        lambda a, b: np.abs(a - b).max(), advance(state, graph)[0].params, state.params
    )
    assert max(jax.tree.leaves(moved)) == pytest.approx(0.003, rel=1e-3)


def test_the_entropy_weight_is_read_from_the_state(graph):
    plain, bonus = (advance(fresh(graph, entropy_weight=x), graph)[1] for x in (0, 0.5))
    assert_close(bonus["loss"], plain["loss"] - 0.5 * plain["entropy"])


@pytest.mark.parametrize("name", DROPOUTS)
def test_each_dropout_rate_is_read_from_the_state(graph, name):
    low, high = (advance(fresh(graph, **{name: rate}), graph)[1] for rate in (0, 0.5))
    assert low["gradient_norm"] != pytest.approx(high["gradient_norm"], rel=1e-3)
