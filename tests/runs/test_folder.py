"""A run folder is never overwritten, and says what is wrong with it."""

import json
import shutil
import subprocess
import sys

import pytest

import kgjax
from kgjax.errors import RunError, SettingsError
from kgjax.runs import disk
from tests.helpers import assert_same_weights, flags, read_log, snapshot

QUICK = {"model": "distmult", "embedding_dim": 16, "epochs": 2, "min_epoch_steps": 1}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return kgjax.train("demo", workdir=tmp_path_factory.mktemp("quick"), **QUICK)


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original.workdir, tmp_path / "moved [1] é")


def assert_refused(folder, message, action):
    before = snapshot(folder)
    with pytest.raises(RunError, match=message) as caught:
        action()
    assert len(str(caught.value).splitlines()) <= 2
    assert snapshot(folder) == before


def retrain(folder, dataset="demo", **changes):
    return lambda: kgjax.train(dataset, workdir=folder, **QUICK | changes)


def test_a_moved_run_opens_and_holds_no_pickle(folder, original):
    before = snapshot(folder)
    assert kgjax.load(folder).evaluate() == original.evaluate()
    assert snapshot(folder) == before
    assert not [path for path, data in before.items() if data[:2] in (b"\x80\x04", b"\x80\x05")]


def test_a_finished_run_is_left_as_it_is(folder):
    before = snapshot(folder)
    retrain(folder)()
    assert snapshot(folder) == before


@pytest.mark.slow
def test_more_epochs_continue_the_run(demo_run, tiny, tmp_path):
    kgjax.train("demo", workdir=tmp_path, **tiny | {"epochs": 0})
    with pytest.raises(AssertionError):  # So the ranker has to be fitted anew.
        assert_same_weights(tmp_path, demo_run.workdir)
    kgjax.train("demo", workdir=tmp_path, **tiny | {"epochs": 1})
    kgjax.train("demo", workdir=tmp_path, **tiny)
    assert_same_weights(tmp_path, demo_run.workdir)
    assert read_log(tmp_path) == read_log(demo_run.workdir)
    assert len(list((tmp_path / "checkpoints").iterdir())) == 3


@pytest.mark.parametrize(
    ("changes", "message"), [({"seed": 1}, r"--seed=0 \(now 1\)"), ({"epochs": 1}, "--epochs=2")]
)
def test_other_settings_are_refused(folder, changes, message):
    assert_refused(folder, message, retrain(folder, **changes))


def test_other_data_is_refused(folder):
    assert_refused(folder, "different data", retrain(folder, type_pattern="^(.)"))


def test_a_second_writer_is_refused(folder):
    with disk.locked(folder):
        assert_refused(folder, "Another process", retrain(folder))


@pytest.mark.parametrize("name", ["thesis.tex", "run.json"])
def test_someone_elses_files_are_refused(tmp_path, name):
    (tmp_path / name).write_text("{}")
    assert_refused(tmp_path, "other files|not written by kgjax", retrain(tmp_path))
    assert_refused(tmp_path, "is a file", retrain(tmp_path / name))


@pytest.mark.parametrize("name", ["rollouts", "embedding_dim", "history_dim", "hidden_dim"])
def test_sizes_beyond_any_memory_are_refused_before_a_folder_is_made(tmp_path, name):
    with pytest.raises(SettingsError, match="GB of memory"):
        kgjax.train("demo", workdir=tmp_path / "run", **{name: 10**10})
    assert not list(tmp_path.iterdir())


def test_a_newer_format_is_refused(folder):
    header = json.loads((folder / "run.json").read_text())
    (folder / "run.json").write_text(json.dumps(header | {"format_version": 99}))
    for action in (lambda: kgjax.load(folder), retrain(folder)):
        assert_refused(folder, "format version 99.*\nUpgrade", action)


def test_a_missing_or_unfinished_run_says_so(folder):
    assert_refused(folder, f"such as .*{folder.name[:5]}", lambda: kgjax.load(folder.parent))
    shutil.rmtree(next(folder.glob("checkpoints/model-*")))
    assert_refused(folder, "has not finished", lambda: kgjax.load(folder))


@pytest.mark.parametrize("kind", ["model", "pretrain"])
@pytest.mark.parametrize("damage", ["truncate", "flip", "manifest"])
def test_a_damaged_checkpoint_is_named_and_can_be_made_again(folder, original, kind, damage):
    checkpoint = next(folder.glob(f"checkpoints/{kind}-*"))
    stored = snapshot(checkpoint)
    path = (
        checkpoint / "manifest.json"
        if damage == "manifest"
        else max(stored, key=lambda p: len(stored[p]))
    )
    half = len(stored[path]) // 2
    rest = bytes(255 - byte for byte in stored[path][half:]) if damage == "flip" else b""
    path.write_bytes(stored[path][:half] + rest)
    assert_refused(folder, f"Cannot use the checkpoint .*{kind}-", retrain(folder))
    shutil.rmtree(checkpoint)
    retrain(folder)()
    assert_same_weights(folder, original.workdir)


def test_another_runs_checkpoint_is_refused(folder, tmp_path):
    retrain(tmp_path / "other", seed=5)()
    shutil.rmtree(folder / "checkpoints")
    shutil.copytree(tmp_path / "other" / "checkpoints", folder / "checkpoints")
    assert_refused(folder, "belongs to another run", lambda: kgjax.load(folder))


def test_a_disk_that_takes_no_more_costs_no_checkpoint(folder, tmp_path):
    before = snapshot(folder / "checkpoints")
    program = (
        "import resource, sys; from kgjax.cli.main import main;"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)); sys.exit(main())"
    )
    options = flags(QUICK | {"epochs": 3, "workdir": folder})
    command = [sys.executable, "-B", "-c", program, "train", *options]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 2
    assert "Cannot write" in done.stderr and "Traceback" not in done.stderr
    assert snapshot(folder / "checkpoints") == before
    retrain(folder, epochs=3)()
    retrain(tmp_path / "unbroken", epochs=3)()
    assert_same_weights(folder, tmp_path / "unbroken")
