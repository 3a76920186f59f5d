"""Release 1 wrote `killed/` and `sweep/` from `facts.csv`, by the commands below.

`killed.json` has the facts that the first held out, and its losses when release 1 resumed it.
"""

import dataclasses
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import kgjax
from kgjax.api.run import state_of
from kgjax.runs.folder import RunFolder
from tests.helpers import read_log, snapshot
from tests.later import become_later

HERE = Path(__file__).parent
FACTS = f"--dataset={HERE / 'facts.csv'}"
KILLED = ("train", FACTS, "--model=distmult", "--embedding_dim=4", "--min_epoch_steps=5")
SWEEP = ("sweep", FACTS, "--model=random_walk", "--group_size=2")


@pytest.fixture(autouse=True, params=["today", "later"])
def _version(request, monkeypatch):
    if request.param == "later":
        become_later(monkeypatch)


def test_the_command_of_a_killed_run_finishes_and_extends_it(command, tmp_path):
    folder = shutil.copytree(HERE / "killed", tmp_path / "run")
    expected = json.loads((HERE / "killed.json").read_text())
    assert command(*KILLED, "--epochs=4", f"--workdir={folder}").returncode == 0
    assert [line["loss"] for line in read_log(folder)] == pytest.approx(expected["losses"], 1e-4)
    assert (
        np.flatnonzero(state_of(kgjax.load(folder)).contents.task.held).tolist() == expected["held"]
    )
    assert command(*KILLED, "--epochs=5", f"--workdir={folder}").returncode == 0
    assert len(read_log(folder)) == 5
    assert RunFolder.open(folder).header.is_as_written


def test_the_command_of_a_finished_run_changes_nothing(tmp_path):
    folder = shutil.copytree(HERE / "sweep" / "hops-2" / "seed-0", tmp_path / "run")
    before = snapshot(folder)
    kgjax.train(HERE / "facts.csv", workdir=folder, model="random_walk", hops=2)
    assert before.items() <= snapshot(folder).items()


def test_a_run_resumes_on_a_file_whose_type_columns_release_1_ignored(tmp_path):
    folder = shutil.copytree(HERE / "sweep" / "hops-2" / "seed-0", tmp_path / "run")
    header, *rows = (HERE / "facts.csv").read_text().splitlines()
    typed = tmp_path / "facts.csv"
    typed.write_text("\n".join([f"{header},head_type,tail_type", *(f"{r},a,a" for r in rows)]))
    assert kgjax.load_dataset(typed).types == ("a",)
    assert kgjax.train(typed, workdir=folder).dataset.types != ("a",)
    with pytest.raises(kgjax.RunError, match="different data"):
        kgjax.train(typed, workdir=folder, type_pattern="^(.)")


def test_the_command_of_a_sweep_extends_it_with_the_same_settings_and_splits(command, tmp_path):
    folder = shutil.copytree(HERE / "sweep", tmp_path / "sweep")
    before = snapshot(folder / "hops-2")
    for extent in (["--seeds=0", "--grid=hops=2"], ["--seeds=0,1", "--grid=hops=1,2"]):
        assert command(*SWEEP, *extent, f"--workdir={folder}").returncode == 0
    assert before.items() <= snapshot(folder).items()
    old = RunFolder.open(HERE / "sweep" / "hops-2" / "seed-0")
    for hops, seed in [(1, 0), (1, 1), (2, 1)]:
        new = RunFolder.open(folder / f"hops-{hops}" / f"seed-{seed}")
        assert new.config == dataclasses.replace(old.config, hops=hops, seed=seed)
        assert new.fingerprint == old.fingerprint
