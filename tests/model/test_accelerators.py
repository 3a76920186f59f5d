"""What a GPU or TPU would run: lowered for them, and computed here beside the CPU's path."""

import functools

import jax
import pytest

import kgjax
from kgjax.agent import tiles
from kgjax.agent.config import AgentConfig
from kgjax.agent.step import init_train_state, make_train_step
from kgjax.api.run import state_of
from kgjax.measurement import device_ranks, measure
from kgjax.model.action_space import agent_graph
from kgjax.runtime import devices
from kgjax.training import stages
from tests import graphs
from tests.model.lowering import products_of, steps_of
from tests.oracles import assert_close


@pytest.mark.parametrize(
    "settings", [{"scorer": "conve"}, {"preset": "paper", "lstm_layers": 1}], ids=str
)
def test_steps_and_sweeps_have_no_open_loop_and_no_rounded_product(
    demo_run, settings, as_accelerator
):
    config = kgjax.make_config(embedding_dim=16, **settings)
    task, weights = state_of(demo_run).contents.task, state_of(demo_run).contents.weights
    graph = agent_graph(config, task, weights, stages.calibrate(config, task, weights.embeddings))
    agent = stages.agent_stage(config, task, graph, config.part(AgentConfig))
    with pytest.raises(AssertionError, match="while"):
        products_of(*next(steps_of(agent)))
    as_accelerator()
    for stage in (stages.pretraining_stage(config, task), agent):
        assert all(products_of(*program) for program in steps_of(stage))


def test_nor_has_the_agents_validation(agent_run, as_accelerator, monkeypatch):
    model, products = state_of(agent_run).measuring.model, {}
    expected = measure.rank_split(model, "dev")["rank"]

    def checked(name, function, *arguments):
        if name not in products:
            products[name] = products_of(function, arguments)
        return function(*arguments)

    as_accelerator()
    for name in ("_search", "_score", "_rank"):
        function = functools.partial(checked, name, getattr(device_ranks, name))
        monkeypatch.setattr(device_ranks, name, function)
    assert not devices.is_one_cpu()
    assert (measure.rank_split(model, "dev")["rank"] == expected).mean() > 0.97
    assert products["_search"] and products["_score"] and "_rank" in products


def test_the_default_model_ranks_on_an_accelerator_as_on_the_cpu(demo_run, as_accelerator):
    expected = measure.rank_split(state_of(demo_run).measuring.model, "dev")["rank"]
    as_accelerator()
    assert not devices.is_one_cpu()
    found = measure.rank_split(state_of(kgjax.load(demo_run.workdir)).measuring.model, "dev")[
        "rank"
    ]
    assert (found == expected).mean() > 0.97


def test_an_accelerators_step_equals_the_cpus(as_accelerator, monkeypatch):
    config = graphs.agent_config(mask_answers=True, guidance=3.0, action_dropout=0.1, rollouts=4)
    world, key = graphs.random_world(0), jax.random.key(0)
    graph, batch = world.graph(config), world.training_queries([1, 2, 3, 4, 5], [0, 1, 0, 1, 0])
    state = jax.jit(init_train_state, static_argnums=0)(config, graph, key)

    def advance():
        after, metrics = jax.jit(make_train_step(config))(state, graph, batch, key)
        return jax.device_get((after.optimizer[1].mu, metrics))

    expected = advance()
    assert expected[1]["gradient_norm"] > 1e-3
    as_accelerator()
    # The first hop's 30 tiles then take one turn, and the second's 120 three, with padding.
    monkeypatch.setattr(tiles, "ACCELERATOR_CHUNK", 47)
    assert_close(advance(), expected, 1e-6)
