"""An edited run.json or sweep.json gives a `RunError`, on loading and on resuming."""

import dataclasses
import json
import shutil

import pytest

import kgjax
from kgjax.errors import RunError
from kgjax.model.config import MODELS
from tests.helpers import ROOT, snapshot

OLD = ROOT / "tests" / "format_1"
DATA = {"run": "demo", "killed": OLD / "facts.csv", "sweep": OLD / "facts.csv"}
RESHAPING = {
    "embedding_dim": 32,
    "relation_dim": 8,
    "feature_dim": 4,
    "history_dim": 8,
    "lstm_layers": 2,
    "hidden_dim": 64,
    "type_embeddings": False,
    "entity_embeddings": "trained",
    "neighbor_encoder": False,
    "degree_features": False,
    "revisit_features": False,
    "train_on_dev": True,
}
NONSENSE = [None, True, -1, 1.5, "x", [], [1], {"x": 1}]


def edit(path, change):
    path.write_text(json.dumps(change(json.loads(path.read_text()))))


def edited(name, tmp_path, **settings):
    folder = shutil.copytree(OLD / name, tmp_path / name)
    edit(folder / "run.json", lambda header: header | {"config": header["config"] | settings})
    return folder


def assert_refused(folder, message="run.json"):
    before = snapshot(folder)
    with pytest.raises(RunError, match=message):
        kgjax.load(folder)
    with pytest.raises(RunError, match=message):
        kgjax.train(DATA[folder.name], workdir=folder)
    assert snapshot(folder) == before


@pytest.mark.parametrize(
    "settings",
    [
        *({name: value} for name, value in RESHAPING.items()),
        *({"model": model} for model in MODELS if model != "hrrl"),
        {"scorer": "distmult"},
        {"scorer": "conve"},
        {"model": "distmult", "scorer": "distmult"},
        {"model": "random_walk", "beam": 5},
        {"model": "complex", "beam": 5},
        {"scorer": "conve", "beam": 5},
        {"embedding_dim": 10**30},
        {"hidden_dim": 10**30},
        {"lstm_layers": 10**9},
        {"no_such_setting": 1},
    ],
    ids=str,
)
def test_settings_that_do_not_fit_the_weights(tmp_path, settings):
    assert_refused(edited("run", tmp_path, **settings))


@pytest.mark.parametrize(
    "settings",
    [
        {"embedding_dim": 8},
        {"model": "complex", "scorer": "complex"},
        {"model": "hrrl"},
        {"pretrain_loss": "bce"},
        {"min_epoch_steps": 1},
        {"min_epoch_steps": 50},
    ],
    ids=str,
)
def test_settings_that_do_not_fit_a_killed_run(tmp_path, settings):
    folder = edited("killed", tmp_path, **settings)
    with pytest.raises(RunError, match=r"run\.json"):
        kgjax.train(DATA["killed"], workdir=folder)
    assert snapshot(folder / "checkpoints").keys() == {
        folder / path.relative_to(OLD / "killed") for path in snapshot(OLD / "killed/checkpoints")
    }


def test_the_scorer_of_an_extended_run_is_still_known(tmp_path):
    assert_refused(edited("run", tmp_path, epochs=9, scorer="distmult"), "--scorer=complex")


def test_an_edit_that_the_weights_allow_is_no_error(tmp_path):
    assert kgjax.load(edited("run", tmp_path, beam=5)).config.beam == 5


def test_a_setting_of_the_wrong_kind(tmp_path):
    folder = edited("killed", tmp_path)
    header = json.loads((folder / "run.json").read_text())
    for field in dataclasses.fields(kgjax.Config):
        for value in (None, "" if field.metadata["is_open"] else "x", [1], {"x": 1}):
            config = header["config"] | {field.name: value}
            (folder / "run.json").write_text(json.dumps(header | {"config": config}))
            assert_refused(folder, f"--{field.name} must be")


@pytest.mark.parametrize("name", ["format_version", "id", "dataset", "dataset_sha256", "config"])
def test_a_field_that_is_missing_or_of_the_wrong_kind(tmp_path, name):
    folder = edited("run", tmp_path)
    header = json.loads((folder / "run.json").read_text())
    rest = {key: value for key, value in header.items() if key != name}
    values = [value for value in NONSENSE if (name, value) != ("dataset", "x")]
    for changed in [rest, *(rest | {name: value} for value in values)]:
        (folder / "run.json").write_text(json.dumps(changed))
        assert_refused(folder, r"run\.json|another run|data")


@pytest.mark.parametrize("text", ["", "[]", "{", "[" * 100_000], ids=len)
def test_text_that_is_no_object(tmp_path, text):
    folder = edited("killed", tmp_path)
    (folder / "run.json").write_text(text)
    assert_refused(folder)


@pytest.mark.parametrize("name", ["format_version", "grid", "group_size", "standard_grid"])
def test_an_edited_sweep(tmp_path, name):
    folder = shutil.copytree(OLD / "sweep", tmp_path / "sweep")
    for value in NONSENSE:
        edit(folder / "sweep.json", lambda header, value=value: header | {name: value})
        before = snapshot(folder)
        with pytest.raises(RunError, match=r"sweep\.json|holds a sweep"):
            kgjax.sweep(DATA["sweep"], workdir=folder, seeds=[0, 1], grid="hops=2")
        assert snapshot(folder) == before
