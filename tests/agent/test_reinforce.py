import dataclasses
import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from kgjax.agent.reinforce import reinforce_loss, shaped_reward
from kgjax.agent.rollout import Rollouts, rollout
from tests import graphs, oracles
from tests.graphs import ENTITIES, agent_config, random_tables, table_policy
from tests.oracles import ACTIONS, assert_close

SMALL = graphs.RELATIONS_ONLY | {"type_embeddings": True, "rollouts": 512}
SAMPLERS = {
    "plain": agent_config(**SMALL, hops=2),
    "guided": agent_config(**SMALL, hops=3, guidance=2.0, stratified=True),
}
ESTIMATORS = {
    "reward": {"objective": "reward"},
    "log_reward": {"objective": "log_reward"},
    "standardized": {"objective": "reward", "standardize_returns": True},
}
COPIES, ROUNDS = 16, 32


@functools.cache
def experiment(sampler):
    """Sampled and exact gradients, and sampled and exact chances of each end, for two queries."""
    config, world = SAMPLERS[sampler], graphs.random_world(2)
    graph, tables = world.graph(config), random_tables(config, 2)
    queries = world.training_queries([1, 2], [0, 1])
    copies = jax.tree.map(lambda x: np.tile(x, COPIES), queries)

    @jax.jit
    @functools.partial(jax.jacrev, has_aux=True)
    def sampled(tables, seed):
        keys = jax.random.split(jax.random.key(seed), 2 * COPIES)
        paths = rollout(config, table_policy(tables), graph, copies, keys)
        reward = shaped_reward(config, graph, copies, paths.entity[..., -1])
        losses = [
            reinforce_loss(dataclasses.replace(config, **changes), paths, reward, 0.0, jnp.mean)
            for changes in ESTIMATORS.values()
        ]
        return -jnp.stack(losses).mean(1), paths

    @jax.jit
    @functools.partial(jax.jacrev, has_aux=True)
    def exact(tables, grids, queries):
        steps = oracles.all_paths(config, table_policy(tables), grids, queries)
        chance = jnp.exp(oracles.path_log_probabilities(steps))
        reward = chance.reshape(2, -1, ENTITIES).sum(1)[np.arange(2), queries.hidden]
        return jnp.stack([reward.mean(), jnp.log(reward).mean()]), chance

    def flat(gradients):
        return np.concatenate([np.reshape(x, (len(x), -1)) for x in gradients.values()], axis=1)

    gradients, paths = zip(*(sampled(tables, seed) for seed in range(ROUNDS)), strict=True)
    paths = jax.tree.map(lambda *x: np.concatenate(x), *paths)
    truth, chance = exact(tables, oracles.grids_of(world, queries), queries)
    mean = dict(zip(ESTIMATORS, np.mean([flat(x) for x in gradients], 0), strict=True))
    return mean, dict(zip(ESTIMATORS, flat(truth), strict=False)), paths, np.asarray(chance)


def relative_error(actual, expected):
    return np.linalg.norm(actual - expected) / np.linalg.norm(expected)


@pytest.mark.parametrize("objective", ["reward", "log_reward"])
@pytest.mark.parametrize("sampler", SAMPLERS)
def test_the_mean_sampled_gradient_is_the_exact_one(sampler, objective):
    sampled, exact, _, _ = experiment(sampler)
    assert relative_error(sampled[objective], exact[objective]) < 0.04


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_standardizing_returns_keeps_the_direction_of_the_gradient(sampler):
    sampled, exact, _, _ = experiment(sampler)
    units = (x / np.linalg.norm(x) for x in (sampled["standardized"], exact["reward"]))
    assert relative_error(*units) < 0.06


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_weighted_frequencies_of_paths_are_their_probabilities(sampler):
    _, _, paths, chance = experiment(sampler)
    numbers = oracles.path_numbers(paths.relation, paths.entity)
    for query in range(2):
        drawn, weight = numbers[query::2].ravel(), paths.weight[query::2].ravel()
        frequency = np.bincount(drawn, weight, chance.shape[1]) / len(drawn)
        assert_close(paths.log_probability[query::2].ravel(), np.log(chance[query, drawn]))
        for shape, axis in (((ACTIONS, -1), 1), ((-1, ACTIONS), 0)):
            assert_close(*(x.reshape(shape).sum(axis) for x in (frequency, chance[query])), 0.012)


def test_guidance_reaches_the_answer_more_often_than_the_policy():
    _, _, paths, chance = experiment("guided")
    assert (paths.entity[::2, :, -1] == 3).mean() > 2 * chance[0, 3::ENTITIES].sum()


def test_a_miss_earns_a_share_of_the_calibrated_probability():
    config, world = agent_config(**SMALL, reward_shaping=0.3), graphs.random_world(0)
    graph, queries = world.graph(config, np.array([2.0, -1.0])), world.training_queries([1, 4], 1)
    everyone = np.tile(np.arange(ENTITIES), (2, 1))
    rewards = jax.jit(shaped_reward, static_argnums=0)(config, graph, queries, everyone)
    for query, entity in np.ndindex(everyone.shape):
        fact = (queries.head[query], queries.relation[query], entity)
        miss = 0.3 * oracles.sigmoid(2 * oracles.score(world.embeddings, *fact) - 1)
        assert_close(
            np.asarray(rewards)[query, entity], 1 if entity == queries.hidden[query] else miss
        )


def test_without_shaping_only_the_answer_earns_and_shaping_needs_a_scorer():
    config, world = agent_config(**SMALL), graphs.random_world(0)
    arguments = (world.graph(config), world.training_queries([1]), np.array([[2, 3, 4]]))
    np.testing.assert_array_equal(shaped_reward(config, *arguments), [[0, 1, 0]])
    with pytest.raises(ValueError, match="needs a scorer"):
        shaped_reward(dataclasses.replace(config, reward_shaping=1.0), *arguments)


def coefficients(reward, entropy_weight=0.0, **changes):
    """What the loss multiplies each rollout's log-probability and entropy with, negated."""
    reward = np.array(reward, np.float32)

    def gain(log_probability, entropy):
        paths = Rollouts(None, None, log_probability, entropy, np.ones_like(reward))
        loss = reinforce_loss(agent_config(**changes), paths, reward, entropy_weight, jnp.mean)
        return -loss.sum() * reward.shape[1]

    return jax.jit(jax.grad(gain, (0, 1)))(-1 - reward, 1 + reward)


REWARD = np.array([[1, 0, 0, 0], [1, 1, 0.5, 0], [0, 0, 0, 0]])


def test_the_entropy_bonus_adds_to_the_reward_term():
    assert_close(coefficients(REWARD, entropy_weight=0.25), (REWARD, 0.25))


def test_the_log_objective_divides_by_each_querys_mean_reward():
    expected = np.array([[4, 0, 0, 0], [1.6, 1.6, 0.8, 0], [0, 0, 0, 0]])
    assert_close(coefficients(REWARD, objective="log_reward")[0], expected, 1e-3)


@pytest.mark.parametrize("reward", [REWARD, 0 * REWARD, 1 + 0 * REWARD])
def test_returns_are_standardized_over_the_whole_batch(reward):
    expected = (reward - reward.mean()) / (reward.std() or 1)
    assert_close(coefficients(reward, standardize_returns=True)[0], expected)
