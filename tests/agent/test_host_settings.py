"""The pure pieces run under their caller's JAX settings."""

import jax
import numpy as np
import pytest

from kgjax.agent.config import SearchConfig
from kgjax.agent.policy import bind_policy
from kgjax.agent.rollout import rollout
from kgjax.agent.search import answer_support, beam_search
from kgjax.agent.step import init_train_state, make_train_step
from kgjax.embeddings.scorers import init_embeddings, score_facts, score_tails
from kgjax.embeddings.types import pool_types, pruning_scores
from tests import graphs

pytestmark = pytest.mark.filterwarnings("error")

SAMPLING = {"guidance": 3.0, "stratified": True, "action_dropout": 0.1}
CONFIG = graphs.agent_config(
    **SAMPLING,
    mask_answers=True,
    objective="log_reward",
    standardize_returns=True,
    reward_shaping=0.5,
    rate_half_life=100,
    embedding_dropout=0.1,
    hidden_dropout=0.1,
)
WORLD = graphs.random_world(0)
BATCH = WORLD.mixed_queries()


@pytest.fixture(scope="module")
def graph():
    return WORLD.graph(CONFIG, np.float32([1, 0]))


def embedding_pieces(key, scorer):
    embeddings = init_embeddings(key, scorer, graphs.ENTITIES, graphs.RELATIONS, graphs.DIM)
    types = pool_types(embeddings.entities, WORLD.type_of, graphs.TYPES)
    return (
        embeddings,
        types,
        pruning_scores(embeddings, types, WORLD.type_of, WORLD.edges),
        score_facts(embeddings, *WORLD.facts.T),
        score_tails(embeddings, BATCH.head, BATCH.relation),
    )


def every_piece(graph, key):
    state = init_train_state(CONFIG, graph, key)
    policy = bind_policy(CONFIG, state.params, graph)
    searches = [graphs.policy_config(SearchConfig, beam=4, exact_last_hop=x) for x in (True, False)]
    beams = [beam_search(config, policy, graph, BATCH) for config in searches]
    return (
        [embedding_pieces(key, scorer) for scorer in ("complex", "conve")],
        make_train_step(CONFIG)(state, graph, BATCH, key),
        [(beam, answer_support(beam, graphs.ENTITIES)) for beam in beams],
    )


def test_every_piece_stays_in_32_bits_under_x64_and_takes_rbg_keys(graph):
    with jax.enable_x64(True), jax.default_prng_impl("rbg"):
        results = jax.eval_shape(every_piece, graph, jax.random.PRNGKey(0))
    leaves = jax.tree.leaves_with_path(results)
    assert [jax.tree_util.keystr(path) for path, leaf in leaves if leaf.dtype.itemsize > 4] == []


def sample(config, graph, key):
    policy = graphs.table_policy(jax.device_put(graphs.random_tables(config, 0)))
    return rollout(config, policy, graph, BATCH, jax.random.split(key, len(BATCH.head)))


def test_x64_changes_no_draw(graph):
    config = graphs.agent_config(hops=1, **SAMPLING)

    def draw(graph, key):
        return sample(config, graph, key), init_embeddings(key, "distmult", 4, 2, 3)

    usual = jax.jit(draw)(graph, jax.random.key(0))
    with jax.enable_x64(True):
        wide = jax.jit(draw)(graph, jax.random.key(0))
    for found, expected in zip(*map(jax.tree.leaves, (wide, usual)), strict=True):
        assert found.dtype == expected.dtype
        np.testing.assert_allclose(found, expected, atol=1e-6)


def test_rbg_keys_draw_each_action_as_often_as_the_policy_says(graph):
    config = graphs.agent_config(hops=1, rollouts=4000)
    key = jax.random.key(0, impl="rbg")
    paths = jax.device_get(jax.jit(sample, static_argnums=0)(config, graph, key))
    actions = (paths.relation * graphs.ENTITIES + paths.entity)[..., 0]
    for taken, log_probability in zip(actions, paths.log_probability, strict=True):
        _, first, counts = np.unique(taken, return_index=True, return_counts=True)
        np.testing.assert_allclose(counts / len(taken), np.exp(log_probability[first]), atol=0.03)
