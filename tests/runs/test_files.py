"""Paths are local, and what is written is on the disk before anything older is removed."""

import errno
import os
import stat
from pathlib import Path

import numpy as np
import pytest

from kgjax import files
from kgjax.errors import RunError
from kgjax.runs.checkpoints import Checkpoints
from tests.helpers import ROOT

RUN = ROOT / "tests" / "format_1" / "sweep" / "hops-2" / "seed-0"
URL = "gs://bucket/run"


@pytest.mark.parametrize(
    "arguments",
    [
        *([name, "--workdir"] for name in ("train", "sweep", "evaluate", "report", "results")),
        ["predict", "--head=a", "--relation=r", "--workdir"],
        ["report", f"--workdir={RUN}", "--output"],
        ["report", f"--workdir={RUN}", "--figures"],
        *([name, "--data_dir"] for name in ("train", "sweep", "benchmark")),
        ["results", "--notrain", "--data_dir"],
    ],
    ids=lambda arguments: arguments[0] + arguments[-1],
)
def test_every_command_refuses_a_url(refused, monkeypatch, tmp_path, arguments):
    monkeypatch.chdir(tmp_path)
    flag = f"{arguments[-1]}={URL}"
    assert f"{flag} is a URL" in refused(*arguments[:-1], flag)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "url",
    [
        Path(URL),
        f"runs/{URL}",
        "s3://",
        "s3://a/b",
        "HTTPS://a/b",
        "file:///a",
        "hdfs:/a",
        "simplecache::s3://a",
    ],
)
def test_any_url_is_refused(url):
    with pytest.raises(RunError, match="is a URL"):
        files.local_path(url, "--workdir")


@pytest.mark.parametrize("path", ["C:/runs", "runs/12:30/a", "12:30/a", "a:b"])
def test_a_colon_alone_makes_no_url(path):
    assert files.local_path(path, "--workdir") == Path(path)


def save(folder, step):
    Checkpoints(folder, "id").save("agent", step, {"a": {"b": np.ones(2)}}, {})


@pytest.mark.skipif(os.name == "nt", reason="Windows syncs no directory")
def test_a_checkpoint_is_synced_whole_before_the_older_one_goes(monkeypatch, tmp_path):
    folder, synced = tmp_path / "checkpoints", []

    def fsync(descriptor):
        synced.append((os.fstat(descriptor).st_ino, {path.name for path in folder.iterdir()}))

    monkeypatch.setattr(os, "fsync", fsync)
    save(folder, 1)
    assert tmp_path.stat().st_ino in dict(synced)
    before = len(synced)
    save(folder, 2)
    del synced[:before]
    in_time = {inode for inode, names in synced if names & {"agent-1", "agent-2"} == {"agent-1"}}
    assert {path.stat().st_ino for path in folder.rglob("*")} <= in_time
    assert {"agent-1", "agent-2"} <= dict(synced)[folder.stat().st_ino]
    assert [path.name for path in folder.iterdir()] == ["agent-2"]


def test_a_system_that_syncs_no_directory_still_saves(monkeypatch, tmp_path):
    def fsync(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(os, "fsync", fsync)
    save(tmp_path, 1)
    assert Checkpoints(tmp_path, "id").restore("agent").arrays.keys() == {"a/b"}


def test_a_failed_sync_keeps_the_older_checkpoint(monkeypatch, tmp_path):
    def fsync(descriptor):
        if (tmp_path / "agent-2").exists():
            raise OSError(errno.EIO, "Input/output error")

    save(tmp_path, 1)
    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(RunError, match="Input/output error"):
        save(tmp_path, 2)
    assert (tmp_path / "agent-1").exists()
