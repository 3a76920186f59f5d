import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings

from kgjax.agent.actions import map_actions
from kgjax.agent.policy_step import policy_step, start
from kgjax.agent.rollout import rollout
from kgjax.graph.edges import NO_ENTITY
from tests import graphs, oracles
from tests.graphs import HUB, ISOLATED, LEAF, agent_config, queries_of, random_tables, table_policy
from tests.oracles import ACTIONS, assert_close

MASKED = agent_config(mask_answers=True, rollouts=48)
CONFIGS = {
    "trained table, masked answers": MASKED,
    "frozen table, steered sampling": agent_config(
        entity_embeddings="frozen", rollouts=48, guidance=2.0, stratified=True, action_dropout=0.5
    ),
}
WEIGHTS = np.random.default_rng(0).normal(size=(2, 6, 48)).astype(np.float32)


def keys_of(seed, count=6):
    return np.random.default_rng(seed).integers(2**32, size=(count, 2), dtype=np.uint32)


def mixed(log_probability, entropy):
    return (WEIGHTS[0] * log_probability + WEIGHTS[1] * entropy).sum()


@functools.partial(jax.jit, static_argnums=0)
def tiled(config, tables, graph, queries, keys):
    def run(tables):
        paths = rollout(config, table_policy(tables), graph, queries, keys)
        return mixed(paths.log_probability, paths.entropy), paths

    return jax.grad(run, has_aux=True)(tables)


@functools.partial(jax.jit, static_argnums=0)
def padded(config, tables, grids, queries, numbers):
    """The gradient, log-probability, entropy and survival of the given two-hop paths."""
    query, (first, second) = np.arange(6)[:, None], jnp.divmod(numbers, ACTIONS)

    def run(tables):
        steps = oracles.all_paths(config, table_policy(tables), grids, queries)
        before, after = steps[0][:, :1], steps[1][query, first]
        alive = after.max(-1) > oracles.ILLEGAL
        last = jnp.where(alive, steps[1][query, first, second], 0)
        log_probability = steps[0][query, 0, first] + last
        entropy = sum(-(jnp.exp(step) * step).sum(-1) for step in (before, after)) / 2
        return mixed(log_probability, entropy), (log_probability, entropy, alive)

    return jax.grad(run, has_aux=True)(tables)


def check_against_padded(config, world, queries, seed, scale=0.5):
    tables = random_tables(config, seed, scale)
    actual = tiled(config, tables, world.graph(config), queries, keys_of(seed))
    gradient, paths = jax.device_get(actual)
    numbers = oracles.path_numbers(paths.relation, paths.entity)
    expected, terms = padded(config, tables, oracles.grids_of(world, queries), queries, numbers)
    if config.entity_embeddings == "frozen":
        del gradient["table"], expected["table"]
    assert_close((paths.log_probability, paths.entropy), terms[:2], 2e-4 * scale)
    assert_close(gradient, expected, 2e-3 * scale)
    np.testing.assert_array_equal(paths.weight > 0, terms[2])
    return paths


@pytest.mark.parametrize("name", CONFIGS)
@settings(max_examples=20)
@given(seed=graphs.seeds)
def test_tiles_give_the_padded_probabilities_entropy_and_gradients(name, seed):
    """288 walkers fill several chunks. Steering must not show in the log-probabilities."""
    world = graphs.random_world(seed, prune=8)
    check_against_padded(CONFIGS[name], world, world.mixed_queries(), seed)


def test_large_logits_do_not_overflow():
    world = graphs.random_world(0)
    check_against_padded(MASKED, world, world.mixed_queries(), 0, scale=12.0)


def test_a_single_legal_action_is_certain():
    world = graphs.random_world(0)
    queries = queries_of([ISOLATED, LEAF] * 3, [2] * 6, [NO_ENTITY, 4] * 3)
    paths = check_against_padded(MASKED, world, queries, 0)
    assert (paths.relation == graphs.STAY).all()
    assert_close((paths.log_probability, paths.entropy, paths.weight), (0, 0, 1), 1e-6)


def test_a_dead_end_has_no_weight_and_a_finite_gradient():
    """Entity 1 answers itself, so with all its other edges pruned the last hop has no action."""
    world = graphs.random_world(0)
    pruned = tuple(edge for edge in graphs.triples(world.edges) if edge[0] == 1)
    world = graphs.World(**vars(world) | {"pruned": pruned})
    queries = queries_of([1, HUB] * 3, [0] * 6, [NO_ENTITY] * 6)
    paths = check_against_padded(MASKED, world, queries, 0)
    assert not paths.weight[::2].any()
    assert paths.weight[1::2].any()


def test_padded_queries_have_no_weight_and_no_gradient():
    world = graphs.random_world(0)
    queries = world.mixed_queries().replace(weight=np.zeros(6, np.float32))
    gradient, paths = tiled(
        MASKED, random_tables(MASKED, 0), world.graph(MASKED), queries, keys_of(0)
    )
    for part in (*gradient.values(), paths.weight, paths.log_probability, paths.entropy):
        np.testing.assert_array_equal(part, 0)


def test_lanes_with_different_tile_counts_equal_separate_calls():
    world = graphs.random_world(0)
    graph = world.graph(MASKED)
    batches = [queries_of([head] * 6, [0] * 6, [NO_ENTITY] * 6) for head in (ISOLATED, HUB, LEAF)]
    lanes = [(random_tables(MASKED, i), batch, keys_of(i)) for i, batch in enumerate(batches)]

    def run(tables, queries, keys):
        return tiled(MASKED, tables, graph, queries, keys)

    together = jax.jit(jax.vmap(run))(*jax.tree.map(lambda *x: np.stack(x), *lanes))
    assert_close(together, jax.tree.map(lambda *x: np.stack(x), *(run(*lane) for lane in lanes)))


@pytest.mark.skipif(jax.default_backend() != "cpu", reason="One chunk holds all these tiles.")
def test_work_follows_the_tiles_in_use():
    config, walkers, visited = agent_config(**graphs.RELATIONS_ONLY), 1024, []
    graph = graphs.random_world(0).graph(config)

    def summarize(extra, actions, logits):
        jax.debug.callback(lambda walker: visited.append(walker.size), actions.walker)
        return {"top": logits.max(-1)}

    @jax.jit
    @jax.value_and_grad
    def run(tables, queries):
        standing = start(graph, queries)
        _, choices = policy_step(config, table_policy(tables), graph, queries, standing, 0)
        return map_actions(summarize, {"top": 0.0}, choices)["top"].sum()

    def work(head, living):
        visited.clear()
        queries = queries_of([head] * walkers, [0] * walkers, [NO_ENTITY] * walkers)
        queries.weight[living:] = 0
        jax.block_until_ready(run(random_tables(config, 0), queries))
        jax.effects_barrier()
        return sum(visited)

    # Each tile is visited once forwards and once backwards. The hub's 15 actions take 4 tiles.
    assert work(LEAF, walkers) == 2 * walkers
    assert work(HUB, walkers) == 2 * 4 * walkers
    assert work(HUB, walkers // 4) == 2 * walkers
    assert work(HUB, 0) == 0


@functools.partial(jax.jit, static_argnums=0)
def sample(config, tables, graph, queries, keys, rate):
    return rollout(config, table_policy(tables), graph, queries, keys, rate)


def first_hops(config, copies, rate=0.0):
    """The hub's first actions, [copies, S], and their probabilities under the policy."""
    world, tables = graphs.random_world(1), random_tables(config, 1, scale=1.5)
    queries = queries_of([HUB] * copies, [0] * copies, [NO_ENTITY] * copies)
    paths = sample(config, tables, world.graph(config), queries, keys_of(1, copies), rate)
    legal = oracles.grids_of(world, queries_of([HUB], [0], [NO_ENTITY])).legal[0, HUB]
    gain = 0.6 + 0.2 * ((graphs.STAY + 1 + HUB) % 5)
    mass = (legal * np.exp(gain * tables["relation"][HUB].astype(float))[:, None]).ravel()
    numbers = oracles.path_numbers(np.asarray(paths.relation), np.asarray(paths.entity))
    return numbers, mass / mass.sum(), paths


def test_stratified_rollouts_take_each_first_action_within_one_of_its_share():
    config = agent_config(**graphs.RELATIONS_ONLY, hops=1, rollouts=50, stratified=True)
    numbers, policy, _ = first_hops(config, 400)
    counts = np.stack([np.bincount(row, minlength=ACTIONS) for row in numbers])
    assert np.abs(counts - 50 * policy).max() < 1.001
    assert_close(counts.mean(0) / 50, policy, 0.002)


@pytest.mark.parametrize("rate", [0.0, 0.75, 0.999])
def test_action_dropout_changes_the_samples_but_not_their_log_probabilities(rate):
    config = agent_config(**graphs.RELATIONS_ONLY, hops=1, rollouts=1, action_dropout=0.5)
    numbers, policy, paths = first_hops(config, 40_000, rate)
    kept = np.random.default_rng(0).random((100_000, ACTIONS), np.float32) >= min(rate, 255 / 256)
    # A walker that loses every action follows the policy.
    mass = policy * (kept | (kept @ policy == 0)[:, None])
    expected = (mass / mass.sum(1, keepdims=True)).mean(0)
    assert_close(np.bincount(numbers.ravel(), minlength=ACTIONS) / numbers.size, expected, 0.008)
    assert_close(paths.log_probability, np.log(policy[numbers]))
    assert_close(paths.weight, 1)
    assert rate != 0.75 or np.abs(expected - policy).max() > 0.02
