"""The memory guard, on made-up devices and control groups."""

import types

import jax
import numpy as np
import pytest

import kgjax
from kgjax.model.task import Task
from kgjax.training import memory_needs, stages

GB = 10**9


@pytest.fixture
def machine(monkeypatch, tmp_path):
    """A host with 1,000 GB and no control group, and a function that gives it accelerators."""
    ram = types.SimpleNamespace(total=1000 * GB, available=900 * GB)
    monkeypatch.setattr("psutil.virtual_memory", lambda: ram)
    monkeypatch.setattr("kgjax.machine._MEMBERSHIP", tmp_path / "cgroup")

    def with_devices(*sizes):
        limits = [{"bytes_limit": size * GB} for size in sizes]
        found = [types.SimpleNamespace(memory_stats=own.copy) for own in limits]
        monkeypatch.setattr(jax, "local_devices", lambda: found)
        monkeypatch.setattr(jax, "device_count", lambda: len(found))

    return with_devices


def with_table_of(gigabytes):
    """An embedding model whose vectors alone take this much."""
    dataset = kgjax.load_dataset("demo")
    size = gigabytes * GB // 4 // len(dataset.entities)
    config = kgjax.make_config(model="distmult", embedding_dim=size)
    return config, Task(dataset, config)


def test_the_weights_must_fit_the_smallest_device_however_many_there_are(machine):
    memory_needs.check_fits(*with_table_of(40))
    machine(80, 30, 80, 80)
    memory_needs.check_fits(*with_table_of(20))
    with pytest.raises(kgjax.SettingsError, match=r"on each device, and there are 30\.0"):
        memory_needs.check_fits(*with_table_of(40))


def test_a_sweep_fills_each_device_as_far_as_the_host_allows(machine):
    machine(30)
    one = memory_needs.runs_that_fit(*with_table_of(1))
    machine(30, 30)
    assert memory_needs.runs_that_fit(*with_table_of(1)) == 2 * one > 2
    machine(*[30] * 64)
    assert memory_needs.runs_that_fit(*with_table_of(1)) < 64 * one


def exhaust_a_device(*_):
    raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory allocating 9GiB.\nBuffers:")


@pytest.mark.parametrize("fail", [exhaust_a_device, lambda *_: np.empty(2**60, bool)])
def test_running_out_of_memory_gets_a_remedy(fail, command, monkeypatch, tmp_path):
    monkeypatch.setattr(stages, "pretraining_stage", fail)
    result = command("train", "--dataset=demo", f"--workdir={tmp_path}")
    cause, remedy = result.stderr.splitlines()[-2:]
    assert result.returncode == 2 and "The memory ran out: " in cause and "--batch_size" in remedy
    with pytest.raises(kgjax.SettingsError, match="The memory ran out"):
        kgjax.train("demo", workdir=tmp_path)


def test_another_failure_of_xla_is_not_taken_for_that(monkeypatch, tmp_path):
    def fail(*_):
        raise jax.errors.JaxRuntimeError("INTERNAL: no kernel")

    monkeypatch.setattr(stages, "pretraining_stage", fail)
    with pytest.raises(jax.errors.JaxRuntimeError):
        kgjax.train("demo", workdir=tmp_path)
