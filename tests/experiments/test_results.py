import dataclasses

import pytest

import kgjax
from kgjax.data import NAMED_DATASETS
from kgjax.data.prepare import subsample
from kgjax.experiments import plan, reproduce
from kgjax.training.request import Request
from tests.helpers import snapshot, weights
from tests.training.test_meaning import write_folder

SMALL = {"model": "distmult", "epochs": 1, "embedding_dim": 8}
PLAN = [
    plan.Experiment("models", "demo", "walk", {"model": "random_walk"}),
    plan.Experiment("models", "demo", "distmult", SMALL, seeds=2),
    plan.Experiment("untuned", "demo", "walk", {"model": "random_walk"}, share=0.9),
]


def rows_of(printed):
    header, _, *rows = ([c.strip() for c in line.split("|")] for line in printed if "|" in line)
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_it_trains_what_is_missing_and_prints_the_runs_figures(command, tmp_path, monkeypatch):
    monkeypatch.setattr(plan, "experiments", lambda: PLAN)
    workdir = f"--workdir={tmp_path}"
    assert "no finished run" in command("results", workdir, "--notrain").stderr
    command("results", workdir, "--only=models/*/walk")
    before = snapshot(tmp_path)
    result = command("results", workdir, "--only=models")
    assert result.stderr.count("Training ") == 2
    assert before.items() <= snapshot(tmp_path).items()

    walk, distmult = rows_of(result.stdout.splitlines())
    folders = ["walk/seed-0", "distmult/seed-0", "distmult/seed-1"]
    mrr = [100 * kgjax.load(tmp_path / "models/demo" / name).evaluate().mrr for name in folders]
    assert walk["MRR"].startswith(f"{mrr[0]:.1f} ± ")
    assert distmult["gap"].startswith(f"{(mrr[1] + mrr[2]) / 2 - mrr[0]:+.1f} ± ")
    assert distmult["seed std"] == f"{abs(mrr[1] - mrr[2]) / 2**0.5:.2f} (2)"

    command("results", workdir, "--only=untuned")
    fresh = kgjax.load(tmp_path / "untuned/demo-0.9/walk/seed-0")
    assert fresh.dataset.name not in NAMED_DATASETS  # So it gets no tuned value.
    assert len(fresh.dataset.entities) < len(kgjax.load_dataset("demo").entities)


def test_a_moved_model_is_scored_both_ways_on_the_other_graphs_dev_and_test(
    command, tmp_path, monkeypatch
):
    other = write_folder(tmp_path / "other", subsample(kgjax.load_dataset("demo"), 0.8, 1))
    row = plan.Experiment(
        "new_entities", "demo", "walk", {"model": "random_walk"}, moved_to=str(other)
    )
    monkeypatch.setattr(plan, "experiments", lambda: [row])
    for _ in range(2):
        [printed] = rows_of(command("results", f"--workdir={tmp_path}").stdout.splitlines())
    moved = kgjax.load(tmp_path / row.key / "seed-0").update(graph=other)
    parts = [moved.evaluate(split).both_directions for split in ("dev", "test")]
    mrr = sum(part.mrr * part.queries for part in parts) / sum(part.queries for part in parts)
    assert printed["two-sided MRR"] == f"{100 * mrr:.1f}"


def test_a_later_command_copies_pretraining(tmp_path):
    rows = [plan.Experiment(table, "demo", "distmult", SMALL) for table in ("models", "paper")]
    epochs = []

    class Watcher(kgjax.Progress):
        def epoch(self, workdir, stage, record):
            epochs.append(workdir)

    for row in rows:
        reproduce.reproduce([row], tmp_path, None, Watcher())
    first, second = (tmp_path / row.key / "seed-0" for row in rows)
    assert epochs == [first]
    assert (weights(first)["embeddings/entities"] == weights(second)["embeddings/entities"]).all()


def test_every_planned_run_has_valid_settings_and_its_own_folder(tmp_path):
    demo = kgjax.load_dataset("demo")
    runs = [
        run
        for row in plan.experiments()
        for run in reproduce.runs_of(
            row, tmp_path, Request(dataclasses.replace(demo, name=row.graph), row.settings, None)
        )
    ]
    assert len(dict(runs)) == len(runs)
    assert all(config.train_on_dev == ("nell995" in path.parts) for path, config in runs)


def test_a_pattern_that_matches_nothing_is_refused():
    assert len(reproduce.select(plan.experiments(), ["models/*/hrrl"])) == 3
    with pytest.raises(kgjax.SettingsError, match="matches no experiment"):
        reproduce.select(plan.experiments(), ["models", "model"])
