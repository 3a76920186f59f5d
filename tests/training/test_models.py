"""Every kind of model learns the demo graph, and the paper's datasets train end to end."""

import json

import numpy as np
import pytest

import kgjax
from kgjax.api.run import state_of
from kgjax.model.action_space import prune
from tests.helpers import needs_data, read_log

# An answer drawn at random from the right type scores about 0.15.
CHANCE = 0.2


@pytest.mark.parametrize(
    "settings",
    [
        {"model": "distmult"},
        {"model": "complex"},
        {"model": "conve"},
        {"model": "distmult", "preset": "paper", "pretrain_learning_rate": 0.03},
    ],
    ids=str,
)
def test_an_embedding_model_learns(settings, tmp_path):
    sizes = {"epochs": 8, "embedding_dim": 32, "min_epoch_steps": 50}
    result = kgjax.train("demo", workdir=tmp_path, **sizes, **settings).evaluate()
    assert result.mrr > CHANCE
    assert result.paths_only is None


@pytest.mark.parametrize(
    "settings",
    [
        {"model": "hrrl", "preset": "paper", "lstm_layers": 2, "scorer": "conve"},
        {"model": "multihop", "reward_shaping": 0.5, "entity_embeddings": "frozen", "hops": 2},
        {"model": "minerva", "preset": "paper", "hops": 2},
    ],
    ids=lambda settings: settings["model"],
)
@pytest.mark.slow
def test_an_agent_learns(settings, tiny, tmp_path):
    schedule = {"epochs": 3, "learning_rate": 0.01, "directions": "tail", "ranker": False}
    run = kgjax.train("demo", workdir=tmp_path, **tiny | schedule | settings)
    rewards = [line["reward"] for line in read_log(tmp_path) if line["stage"] == "agent"]
    assert rewards[-1] > rewards[0]
    assert run.evaluate().paths_only.mrr > CHANCE


def test_the_agent_beats_the_untrained_walk(agent_run, tmp_path):
    walk = kgjax.train("demo", workdir=tmp_path, model="random_walk").evaluate()
    assert agent_run.evaluate().paths_only.mrr > walk.mrr > CHANCE


def test_each_way_of_pruning_keeps_as_many_edges_but_other_ones(demo_run):
    task, scorer = state_of(demo_run).contents.task, state_of(demo_run).contents.weights.embeddings
    kept = [
        prune(kgjax.make_config(pruning=way, max_actions=4), task, scorer)
        for way in ("type", "pagerank", "random")
    ]
    assert {mask.sum() for mask in kept} == {np.minimum(task.edges.degree, 4).sum()}
    assert len({mask.tobytes() for mask in kept}) == 3


@needs_data("amazon_beauty")
def test_a_short_run_on_beauty_beats_the_papers_agent(optimized, tmp_path):
    sizes = {"pretrain_epochs": 10, "ranker_examples": 3000, "ranker_epoch_steps": 120}
    result = kgjax.train("amazon_beauty", workdir=tmp_path, **sizes).evaluate()
    assert (result.queries, result.discarded) == (1151, 174)
    assert result.paths_only.mrr >= 0.33


@pytest.mark.parametrize(
    ("name", "train_on_dev", "least"),
    [
        pytest.param("amazon_cellphones", False, 0.182, marks=needs_data("amazon_cellphones")),
        pytest.param("nell995", True, 0.65, marks=needs_data("nell995")),
    ],
)
def test_the_papers_other_datasets_train_end_to_end(name, train_on_dev, least, optimized, tmp_path):
    brief = {"pretrain_epochs": 2, "epochs": 1, "max_epoch_steps": 100, "validation_size": 200}
    brief |= {"hops": 3, "beam": 64, "ranker_examples": 1000, "ranker_epoch_steps": 40}
    run = kgjax.train(name, workdir=tmp_path, train_on_dev=train_on_dev, text="off", **brief)
    metrics = json.loads((run.workdir / "metrics.json").read_text())
    assert metrics["dev"]["queries"] > 100
    assert metrics["test"]["paths_only"]["mrr"] > least
