import dataclasses

import numpy as np
import pytest

import kgjax
from kgjax.model.task import Task
from kgjax.training.batches import Batches
from kgjax.training.stages import pretraining_stage
from kgjax.training.stopping import best_epoch, should_stop
from tests.helpers import read_log, weights


def test_the_best_epoch_is_the_first_with_the_top_score():
    assert [best_epoch(s) for s in ([], [0.1], [0.1, 0.3, 0.3, 0.2])] == [0, 1, 2]


@pytest.mark.parametrize(
    ("scores", "epochs", "patience", "stop"),
    [
        ([], 0, 2, True),
        ([], 5, 2, False),
        ([0.3, 0.2], 5, 2, False),
        ([0.3, 0.2, 0.3], 5, 2, True),
        ([0.3, 0.2, 0.4], 5, 2, False),
        ([0.3, 0.2, 0.1, 0.0], 5, 0, False),
        ([0.1, 0.2], 2, 0, True),
    ],
)
def test_the_stopping_rule(scores, epochs, patience, stop):
    assert should_stop(scores, epochs, patience) is stop


def one_pass(batches, number):
    steps = range(number * batches.steps_per_pass, (number + 1) * batches.steps_per_pass)
    return [int(x) for step in steps for x, w in zip(*batches.at(step), strict=True) if w]


def test_each_pass_has_every_example_once_in_batches_of_one_shape():
    batches = Batches(np.arange(10), 4, seed=0, stream=0)
    assert {batches.at(step)[0].shape for step in range(6)} == {(4,)}
    assert sorted(one_pass(batches, 0)) == sorted(one_pass(batches, 1)) == list(range(10))
    assert one_pass(batches, 0) != one_pass(batches, 1)


def test_batches_and_keys_follow_from_seed_stream_and_step_alone():
    def make(seed, stream):
        return Batches(np.arange(50), 8, seed, stream)

    used = make(1, 0)
    one_pass(used, 3)
    assert one_pass(used, 1) == one_pass(make(1, 0), 1) != one_pass(make(2, 0), 1)
    keys = {tuple(make(s, k).key(step)) for s in (0, 1) for k in (0, 1) for step in (-1, 0, 1)}
    assert len(keys) == 12


def test_the_curve_begins_with_the_untrained_agent(demo_run):
    first, second = (line for line in read_log(demo_run.workdir) if line["stage"] == "agent")
    steps = [point["step"] for point in first["curve"]]
    assert steps == [0, *(first["step"] // part for part in (16, 8, 4, 2))]
    assert first["curve"][0]["validation"]["mrr"] < first["validation"]["mrr"]
    assert first["curve"][0]["validation"].keys() == first["validation"].keys()
    assert "curve" not in second


def test_the_average_weighs_each_epoch_as_stated_and_survives_resuming(tmp_path):
    quick = {"model": "distmult", "embedding_dim": 16, "min_epoch_steps": 1}
    expected = 0
    for epoch in (1, 2, 3):
        kgjax.train("demo", workdir=tmp_path, pretrain_averaging=True, epochs=epoch, **quick)
        saved = weights(tmp_path, "pretrain")
        expected += 3 / (epoch + 2) * (saved["state/params/entities"] - expected)
        np.testing.assert_allclose(saved["average/entities"], expected, atol=1e-6)
    np.testing.assert_array_equal(
        weights(tmp_path)["embeddings/entities"], saved["average/entities"]
    )
    assert not np.allclose(saved["state/params/entities"], expected, atol=1e-3)


def test_an_epoch_repeats_the_facts_of_the_query_relations():
    dataset = kgjax.load_dataset("demo")
    dataset = dataclasses.replace(dataset, query_relations=dataset.relations[:1])
    config = kgjax.make_config(model="distmult", directions="tail", pretrain_query_repeats=3)
    task = Task(dataset, config)
    stage = pretraining_stage(config, task)
    batches = [stage.batch(step) for step in range(stage.batches.steps_per_pass)]
    seen = np.bincount(np.concatenate([own.relation[own.weight > 0] for own in batches]))
    once = np.bincount(task.learned_edges.relation)
    np.testing.assert_array_equal(seen, [3 * once[0], *once[1:]])
