"""Cores and memory are those of the container or the job, in either version of cgroups."""

import os
import types

import psutil
import pytest

from kgjax import machine

GIB = 2**30


@pytest.fixture
def host(tmp_path, monkeypatch):
    """Makes a host of 64 cores and 64 GiB, with these groups."""

    def make(membership, contents):
        (tmp_path / "cgroup").write_text(f"7:pids:/other\n{membership}\n")
        for name, text in contents.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    ram = types.SimpleNamespace(total=64 * GIB, available=60 * GIB)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: ram)
    monkeypatch.setattr(psutil, "swap_memory", lambda: types.SimpleNamespace(total=GIB))
    monkeypatch.setattr(machine, "_MEMBERSHIP", tmp_path / "cgroup")
    monkeypatch.setattr(machine, "_GROUPS", tmp_path)
    return make


def quota(group, microseconds):
    return {f"{group}/cpu.cfs_quota_us": microseconds, f"{group}/cpu.cfs_period_us": 100_000}


@pytest.mark.parametrize(
    ("membership", "contents", "cores"),
    [
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", {"cpu.max": "1000 100000"}, 1),
        ("0::/", {"cpu.max": "9900000 100000"}, 64),
        ("0::/pod/box", {"pod/cpu.max": "300000 100000", "pod/box/cpu.max": "max 100000"}, 3),
        ("4:cpu,cpuacct:/docker/unmounted", quota("cpu", 400_000), 4),
        ("4:cpu,cpuacct:/job/step", quota("cpu/job", 500_000) | quota("cpu/job/step", -1), 5),
        ("4:cpuset:/", quota("cpu", 400_000), 64),
    ],
)
def test_cores_keep_to_the_smallest_quota(host, membership, contents, cores):
    host(membership, contents)
    assert machine.cores() == cores


@pytest.mark.parametrize(
    ("membership", "root", "limit", "use"),
    [("0::", "", "max", "anon"), ("3:memory:", "memory/", "limit_in_bytes", "total_rss")],
)
def test_memory_keeps_to_the_limit_of_a_group_above(host, membership, root, limit, use):
    contents = {
        f"{root}job/memory.{limit}": 4 * GIB,
        f"{root}job/memory.stat": f"file {2 * GIB}\n{use} {GIB}",
        f"{root}job/step/memory.{limit}": 2**63 - 4096 if root else "max",
    }
    host(f"{membership}/job/step", contents)
    assert machine.memory() == (4 * GIB, 3 * GIB)
    assert machine.most_bytes() == 4 * GIB


def test_a_system_without_groups_or_a_count_of_swap(host, monkeypatch):
    def swap_memory():
        raise RuntimeError("PdhAddEnglishCounterW failed. Performance counters may be disabled.")

    assert (machine.cores(), *machine.memory()) == (64, 64 * GIB, 60 * GIB)
    assert machine.most_bytes() == 65 * GIB
    monkeypatch.setattr(psutil, "swap_memory", swap_memory)
    assert machine.most_bytes() == 64 * GIB
