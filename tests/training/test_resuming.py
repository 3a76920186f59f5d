"""The command that made a folder goes on with it, whatever a later kgjax would choose."""

import dataclasses
import json
import shutil

import pytest

import kgjax
from kgjax.errors import RunError
from kgjax.experiments import grid, plan, reproduce, sweep
from kgjax.presets.make_config import carry_over
from kgjax.runs.folder import RunFolder
from tests.helpers import ROOT, snapshot
from tests.later import NEW_DEFAULTS, become_later, change_defaults, change_the_draw

FACTS = ROOT / "tests" / "format_1" / "facts.csv"
ROWS = [tuple(line.split(",")) for line in FACTS.read_text().splitlines()[1:]]
WALK = {"model": "random_walk"}


def described(folder):
    run = RunFolder.open(folder)
    return dataclasses.replace(run.config, seed=0), run.fingerprint


def from_triples(**changes):
    return kgjax.Dataset.from_triples(**{"train": ROWS[3:], "test": ROWS[:3]} | changes)


def test_a_new_run_gets_the_new_defaults_and_draw(monkeypatch, tmp_path):
    old = kgjax.train(FACTS, workdir=tmp_path / "old", **WALK)
    become_later(monkeypatch)
    new = kgjax.train(FACTS, workdir=tmp_path / "new", **WALK)
    assert new.config == dataclasses.replace(old.config, **NEW_DEFAULTS) != old.config
    assert new.dataset.fingerprint() != old.dataset.fingerprint()


@pytest.mark.parametrize(
    ("source", "reading"),
    [
        (lambda: FACTS, {}),
        (lambda: FACTS, {"split_seed": 3}),
        (lambda: FACTS, {"types": {"p0": "founder"}}),
        (lambda: ROWS, {"type_pattern": r"^\D+"}),
        (from_triples, {}),
    ],
)
def test_a_run_keeps_its_settings_and_splits(monkeypatch, tmp_path, source, reading):
    kgjax.train(source(), workdir=tmp_path, **WALK, **reading)
    before = snapshot(tmp_path)
    become_later(monkeypatch)
    kgjax.train(source(), workdir=tmp_path, **WALK, **reading)
    kgjax.train(source(), workdir=tmp_path, **{k: reading[k] for k in {*reading} - {"split_seed"}})
    assert snapshot(tmp_path) == before


def test_a_run_takes_new_labels_and_keeps_them(monkeypatch, tmp_path):
    kgjax.train(FACTS, workdir=tmp_path, **WALK)
    change_the_draw(monkeypatch)
    labelled = dataclasses.replace(kgjax.load_dataset(FACTS), labels={"p0": "Ada"})
    for source in (labelled, FACTS):
        assert kgjax.train(source, workdir=tmp_path).dataset.labels == {"p0": "Ada"}


def test_the_default_folder_is_resumed(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    old = kgjax.train(FACTS, **WALK)
    become_later(monkeypatch)
    assert kgjax.train(FACTS, **WALK).config == old.config


def test_inferred_types_come_with_the_splits(monkeypatch, tmp_path):
    rows = ROWS + [(f"x{i}", kind, "town0") for i in range(40) for kind in ("owns", "sells")]
    old = kgjax.train(rows, workdir=tmp_path, **WALK).dataset
    change_the_draw(monkeypatch)
    new = kgjax.load_dataset(rows)
    assert [new.types[at] for at in new.type_of] != [old.types[at] for at in old.type_of]
    assert kgjax.train(rows, workdir=tmp_path).dataset.fingerprint() == old.fingerprint()


@pytest.mark.parametrize(
    "changes",
    [
        {"split_seed": 1},
        {"types": {"p0": "founder"}},
        {"type_pattern": "^(.)"},
        {"dataset": ROWS[1:]},
        {"dataset": [*ROWS, ("p0", "lives_in", "town1")]},
        {"hops": 1},
        {"model": "distmult"},
        {"model": "hrrl"},
        {"preset": "paper"},
    ],
    ids=lambda changes: next(iter(changes)),
)
@pytest.mark.parametrize("kind", ["train", "sweep"])
def test_what_conflicts_is_refused_untouched(monkeypatch, tmp_path, changes, kind):
    made = shutil.copytree(FACTS.with_name("sweep"), tmp_path / "sweep")
    before = snapshot(made)
    become_later(monkeypatch)
    with pytest.raises(RunError, match="holds a run"):
        if kind == "train":
            kgjax.train(workdir=made / "hops-2" / "seed-0", **{"dataset": FACTS} | changes)
        else:  # No folder that this names exists yet.
            changes = {"negatives": 9} if "hops" in changes else changes
            kgjax.sweep(workdir=made, seeds=[5], grid="hops=3", **{"dataset": FACTS} | changes)
    assert snapshot(made).keys() - before.keys() <= {made / ".lock"}
    assert before.items() <= snapshot(made).items()


@pytest.mark.parametrize(
    "changes",
    [
        {"seed": 1},
        {"train": [*ROWS[:1], *ROWS[4:]], "test": ROWS[1:4]},
        {"train": ROWS, "test": None},
        {"types": None},
        {"types": {"p0": "clerk"}},
    ],
    ids=["seed", "other test facts", "test drawn", "no types", "other types"],
)
def test_other_given_splits_and_stated_types_are_refused(monkeypatch, tmp_path, changes):
    typed = {"types": {"p0": "founder"}}
    kgjax.train(from_triples(**typed), workdir=tmp_path, **WALK)
    change_the_draw(monkeypatch)
    with pytest.raises(RunError, match="different data"):
        kgjax.train(from_triples(**typed | changes), workdir=tmp_path)


def test_a_run_killed_before_its_splits_were_saved_starts_with_its_settings(monkeypatch, tmp_path):
    made = FACTS.with_name("sweep") / "hops-2" / "seed-0"
    shutil.copy(made / "run.json", tmp_path)
    become_later(monkeypatch)
    assert kgjax.train(FACTS, workdir=tmp_path).config == RunFolder.open(made).config


def test_a_killed_sweep_gives_the_missing_runs_its_settings_and_splits(monkeypatch, tmp_path):
    def first_only(dataset, runs, *rest, train=sweep.train_group):
        train(dataset, runs, *rest)
        raise KeyboardInterrupt

    arguments = {"workdir": tmp_path, "seeds": [0, 1], "grid": True, "group_size": 1} | WALK
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(sweep, "standard_grid", lambda _: {"type_prior": (True, False)})
        patch.setattr(sweep, "train_group", first_only)
        kgjax.sweep(FACTS, **arguments)
    [first] = tmp_path.glob("*/seed-*")
    config, fingerprint = described(first)
    become_later(monkeypatch)
    assert "type_prior" not in grid.standard_grid("random_walk")
    points = kgjax.sweep(FACTS, **arguments).points
    assert [described(run) for point in points for run in point.runs.values()] == [
        (dataclasses.replace(config, type_prior=prior), fingerprint)
        for prior in (True, True, False, False)
    ]


@pytest.mark.parametrize("model", ["hrrl_no_types", "minerva", "distmult", "random_walk"])
def test_another_model_in_a_grid_gets_the_old_defaults_and_stays_that_model(model):
    changed = NEW_DEFAULTS | {"pruning": "pagerank"}
    today = kgjax.make_config(**changed)
    new = kgjax.make_config(model=model, **changed)
    joined = carry_over(kgjax.make_config(), today, new, {"model": model})
    assert joined == kgjax.make_config(model=model)


def test_results_add_seeds_and_rows_like_those_that_are_there(monkeypatch, tmp_path):
    row = plan.Experiment("untuned", "demo", "walk", WALK, share=0.9)
    other = dataclasses.replace(row, name="plain", settings=WALK | {"type_prior": False})
    rows = [other, dataclasses.replace(row, seeds=2)]
    monkeypatch.setattr(plan, "experiments", lambda: rows)
    reproduce.reproduce([row], tmp_path, None, kgjax.Progress())
    before = snapshot(tmp_path)
    become_later(monkeypatch)
    for own in rows:
        reproduce.reproduce([own], tmp_path, None, kgjax.Progress())
    assert before.items() <= snapshot(tmp_path).items()
    config, fingerprint = described(tmp_path / row.key / "seed-0")
    assert described(tmp_path / row.key / "seed-1") == (config, fingerprint)
    plain = dataclasses.replace(config, type_prior=False)
    assert described(tmp_path / other.key / "seed-0") == (plain, fingerprint)


def test_a_setting_that_a_run_predates_keeps_its_declared_default(monkeypatch, tmp_path):
    folder = shutil.copytree(FACTS.with_name("sweep") / "hops-2" / "seed-0", tmp_path / "run")
    header = json.loads((folder / "run.json").read_text())
    del header["config"]["negatives"]
    (folder / "run.json").write_text(json.dumps(header))
    change_defaults(monkeypatch)
    assert kgjax.train(FACTS, workdir=folder).config.negatives == kgjax.Config().negatives
