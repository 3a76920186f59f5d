"""Simulated devices and real processes."""

import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import kgjax
from kgjax.api.run import state_of
from tests.helpers import assert_same_weights, command_line, flags, launch

FOUR = {"JAX_NUM_CPU_DEVICES": "4"}


@pytest.fixture(scope="module")
def uneven(first_steps):
    """Batches that neither 2 nor 4 devices divide, and a loss that spans the whole batch."""
    sizes = {"batch_size": 31, "pretrain_batch_size": 501, "hops": 2}
    return first_steps | sizes | {"standardize_returns": True, "hidden_dropout": 0.1}


@pytest.fixture(scope="module")
def one_device(uneven, tmp_path_factory):
    return kgjax.train("demo", workdir=tmp_path_factory.mktemp("one"), **uneven)


def assert_agrees(folder, run):
    for kind in ("pretrain", "agent"):
        assert_same_weights(folder, run.workdir, kind, atol=5e-4)
    saved = json.loads((folder / "metrics.json").read_text())["test"]
    assert kgjax.load(folder).evaluate().mrr == pytest.approx(saved["mrr"], abs=2e-3)
    assert run.evaluate().mrr == pytest.approx(saved["mrr"], abs=0.02)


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
    assert kinds == ["agent", "model", "pretrain"]


@pytest.mark.parametrize("name", ["suggest", "audit"])
def test_two_processes_divide_the_questions_and_list_what_one_does(name):
    asked = "--dataset=demo", "--noadapt", "--json", "--top=100"
    first, second = (
        [line for line in printed.splitlines() if line.startswith("{")]
        for printed in run_on_two_hosts(name, *asked)
    )
    assert len(first) == 100 and not second
    assert first == launch(name, *asked).stdout.splitlines()


def test_two_processes_share_a_sweeps_seeds(tmp_path):
    quick = {"model": "distmult", "embedding_dim": 16, "epochs": 1, "min_epoch_steps": 1}
    run_on_two_hosts("sweep", "--seeds=0,1", f"--workdir={tmp_path / 'both'}", *flags(quick))
    alone = kgjax.train("demo", workdir=tmp_path / "alone", seed=1, **quick)
    assert_same_weights(tmp_path / "both" / "seed-1", alone.workdir, atol=1e-4)


def test_pretraining_exchanges_the_batch_and_never_a_table():
    script = [sys.executable, Path(__file__).with_name("exchanges.py")]
    found = json.loads(subprocess.check_output(script, env=os.environ | FOUR))
    # A head, a tail and a negative for each of 16 examples, in 8 dimensions.
    assert 16 * 8 <= max(found["bce"]) <= max(found["softmax"]) <= 3 * 16 * 8


def test_the_1_n_loss_agrees_when_each_device_has_some_entities(tmp_path):
    quick = {"model": "conve", "preset": "paper", "embedding_dim": 12, "epochs": 1}
    quick |= {"min_epoch_steps": 1, "pretrain_batch_size": 501}
    alone = kgjax.train("demo", workdir=tmp_path / "one", **quick)
    devices = next(
        count for count in (3, 4, 5) if state_of(alone).contents.task.num_entities % count
    )
    env = {"JAX_NUM_CPU_DEVICES": str(devices)}
    done = launch("train", f"--workdir={tmp_path / 'more'}", *flags(quick), env=env)
    assert done.returncode == 0, done.stderr
    assert_same_weights(tmp_path / "more", alone.workdir, "pretrain", atol=5e-4)
