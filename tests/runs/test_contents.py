import json
import shutil
import subprocess
import sys

import pytest

import kgjax
from kgjax.api.run import state_of
from kgjax.model.task import Task
from kgjax.model.weights import Weights
from kgjax.runs.contents import Contents
from kgjax.runs.folder import RunFolder

NEW = [("Neo", "repairs", "Brass_Crane")]


def train_further(folder):
    """Leaves what more epochs would: a later step, and another log."""
    run = RunFolder.open(folder)
    run.write_weights(run.checkpoints.newest("model") + 1, *run.read_model())
    run.write_log("agent", [{"epoch": 99}])


@pytest.mark.parametrize("meanwhile", [train_further, shutil.rmtree])
def test_an_update_writes_the_version_that_was_loaded(demo_run, tmp_path, meanwhile):
    run = kgjax.load(shutil.copytree(demo_run.workdir, tmp_path / "run"))
    run.update(add=NEW, output=tmp_path / "before")
    meanwhile(run.workdir)
    run.update(add=NEW, output=tmp_path / "after")

    def written(name):
        files = (path for path in (tmp_path / name).glob("*.json*"))
        steps = [path.name for path in (tmp_path / name / "checkpoints").iterdir()]
        return {path.name: path.read_bytes() for path in files}, steps

    assert written("after") == written("before")
    assert written("after")[0].keys() == {"run.json", "log.jsonl"}


def test_training_that_ends_while_a_run_is_read_mixes_no_versions(demo_run, tmp_path, monkeypatch):
    folder, read = shutil.copytree(demo_run.workdir, tmp_path / "run"), RunFolder.read_model

    def late(self):
        monkeypatch.undo()
        model = read(self)
        train_further(folder)
        return model

    monkeypatch.setattr(RunFolder, "read_model", late)
    contents = Contents.read(folder)
    assert b'"epoch": 99' in contents.log
    assert contents.step == state_of(demo_run).contents.step + 1


def test_a_run_with_no_folder_answers_and_is_saved_and_opened_without_jax(tmp_path):
    dataset, config = kgjax.load_dataset("demo"), kgjax.make_config(model="random_walk")
    run = kgjax.Run(None, _contents=Contents(config, Task(dataset, config), Weights(), dataset))
    updated = run.update(add=NEW, output=tmp_path / "run")
    assert run.workdir is None
    script = (
        "import json, sys, kgjax; found = kgjax.load(sys.argv[1]).predict('Neo', 'repairs');"
        "assert not {'jax', 'flax', 'optax', 'orbax'} & set(sys.modules);"
        "print(json.dumps(found.to_json()))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script, updated.workdir])
    assert json.loads(printed) == updated.predict("Neo", "repairs").to_json()
