"""Simulated devices, real processes, and lowering for accelerators that are not here."""

import json
import os
import re
import socket
import subprocess

import jax
import numpy as np
import pytest

import kgjax
from kgjax.agent.config import AgentConfig, SearchConfig
from kgjax.model import model
from kgjax.model.graph import agent_graph
from kgjax.training import stages
from kgjax.training.lanes import Lanes
from kgjax.training.ranking import Examples, ranker_stage
from tests.helpers import assert_same_weights, command_line, flags, launch, weights

FOUR = {"JAX_NUM_CPU_DEVICES": "4"}


@pytest.fixture(scope="module")
def uneven(first_steps):
    """Batches that neither 2 nor 4 devices divide, and a loss that spans the whole batch."""
    sizes = {"batch_size": 31, "pretrain_batch_size": 501, "ranker_batch_size": 7, "hops": 2}
    return first_steps | sizes | {"standardize_returns": True, "hidden_dropout": 0.1}


@pytest.fixture(scope="module")
def one_device(uneven, tmp_path_factory):
    return kgjax.train("demo", workdir=tmp_path_factory.mktemp("one"), **uneven)


def assert_agrees(folder, run):
    for kind in ("pretrain", "agent"):
        assert_same_weights(folder, run.workdir, kind, atol=5e-4)
    # Adam blows up the rounding of a gradient that is zero, so the ranker's moments are compared.
    own, expected = weights(folder, "ranker"), weights(run.workdir, "ranker")
    moments = [name for name in expected if "/mu/" in name]
    assert max(np.abs(expected[name]).max() for name in moments) > 0.01
    for name in moments:
        np.testing.assert_allclose(own[name], expected[name], atol=5e-4, err_msg=name)
    saved = json.loads((folder / "metrics.json").read_text())["test"]
    assert kgjax.load(folder).evaluate().mrr == pytest.approx(saved["mrr"], abs=2e-3)


def test_four_devices_agree_with_one_and_open_each_others_runs(uneven, one_device, tmp_path):
    done = launch("train", f"--workdir={tmp_path}", *flags(uneven), env=FOUR)
    assert done.returncode == 0, done.stderr
    assert_agrees(tmp_path, one_device)
    done = launch("evaluate", f"--workdir={one_device.workdir}", "--json", env=FOUR)
    assert json.loads(done.stdout)["mrr"] == pytest.approx(one_device.evaluate().mrr, abs=2e-3)
    # The state of four devices trains on with one.
    assert kgjax.train("demo", workdir=tmp_path, **uneven | {"epochs": 2}).config.epochs == 2


def test_a_sweep_splits_three_seeds_over_four_devices(uneven, one_device, tmp_path):
    done = launch("sweep", "--seeds=1,2,0", f"--workdir={tmp_path}", *flags(uneven), env=FOUR)
    assert done.returncode == 0, done.stderr
    assert_agrees(tmp_path / "seed-0", one_device)


def run_on_two_hosts(command, *arguments):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        shared = [f"--coordinator=127.0.0.1:{probe.getsockname()[1]}", "--num_processes=2"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    env = {name: value for name, value in os.environ.items() if "proxy" not in name.lower()}
    lines = [command_line(command, *arguments, *shared, f"--process_id={n}") for n in (0, 1)]
    processes = [subprocess.Popen(line, env=env, **pipes) for line in lines]
    try:
        outputs = [process.communicate(timeout=300) for process in processes]
    finally:
        for process in processes:
            process.kill()
    assert [process.returncode for process in processes] == [0, 0], outputs
    return [stdout for stdout, _ in outputs]


def test_two_processes_train_one_model_and_write_one_checkpoint(uneven, one_device, tmp_path):
    first, second = run_on_two_hosts("train", f"--workdir={tmp_path}", *flags(uneven))
    assert "MRR" in first and "MRR" not in second
    assert_agrees(tmp_path, one_device)
    kinds = sorted(path.name.split("-")[0] for path in (tmp_path / "checkpoints").iterdir())
    assert kinds == ["agent", "model", "pretrain", "ranker"]


def test_two_processes_share_a_sweeps_seeds(tmp_path):
    quick = {"model": "distmult", "embedding_dim": 16, "epochs": 1, "min_epoch_steps": 1}
    run_on_two_hosts("sweep", "--seeds=0,1", f"--workdir={tmp_path / 'both'}", *flags(quick))
    alone = kgjax.train("demo", workdir=tmp_path / "alone", seed=1, **quick)
    assert_same_weights(tmp_path / "both" / "seed-1", alone.workdir, atol=1e-4)


def steps_of(stage):
    """The step of one run and that of a sweep, each with its arguments."""
    state = jax.device_get(stage.start())
    for count in (1, 2):
        lanes = Lanes(stage.make_step, [state] * count, [stage.constants] * count)
        yield lanes.step, lanes.arguments([stage.batch(0)] * count, [stage.batches.key(0)] * count)


def operations_of(function, arguments):
    text = jax.export.export(function, platforms=["cuda", "tpu"])(*arguments).mlir_module()
    operations = "\n".join(line for line in text.splitlines() if not line.startswith("#loc"))
    assert not re.search(r"callback|infeed|outfeed|[<x]f64>", operations)
    return operations


def programs(run, preset):
    """Each jitted program of a run and of a sweep, with its arguments."""
    config, task, weights = (
        kgjax.make_config(preset=preset, embedding_dim=16),
        run._task,
        run._weights,
    )
    graph = agent_graph(config, task, weights, stages.calibrate(config, task, weights.embeddings))
    agent = stages.agent_stage(config, task, graph, config.part(AgentConfig))
    for stage in (stages.pretraining_stage(config, task), agent):
        yield from steps_of(stage)
    params = agent.start().params
    yield model.search, (config.part(SearchConfig), None, params, graph, agent.batch(0))


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_steps_sweeps_and_search_lower_for_cuda_and_tpu(demo_run, preset, monkeypatch):
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")  # For an accelerator's chunks.
    found = [operations_of(*program) for program in programs(demo_run, preset)]
    lowered = sum("stablehlo.dot_general" in operations for operations in found)
    assert lowered == 5


def test_the_rankers_step_and_its_sweep_lower_for_cuda_and_tpu(demo_run, monkeypatch):
    config, found = demo_run.config, demo_run._measured_model
    agent = model.Model(config, found.task, model.Weights(policy=found.weights.policy), found.graph)
    examples = Examples(agent)
    examples.cut(kgjax.Progress())
    stage = ranker_stage(agent, examples)
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    for function, arguments in steps_of(stage):
        operations = operations_of(function, arguments)
        assert "stablehlo.dot_general" in operations and "stablehlo.while" not in operations
