import json
import statistics

import pytest

import kgjax
from kgjax.errors import RunError, SettingsError
from kgjax.experiments import sweep
from kgjax.experiments.grid import grid_points, parse_grid
from kgjax.experiments.spreads import spread_of
from kgjax.training import memory_needs
from tests.helpers import assert_same_weights, read_log, snapshot

QUICK = {"model": "distmult", "embedding_dim": 16, "min_epoch_steps": 1}


@pytest.fixture
def groups(monkeypatch):
    """The configs of each group that was trained under one vmap."""
    seen = []

    def record(dataset, runs, *rest, train=sweep.train_group):
        seen.append([config for _, config in runs])
        return train(dataset, runs, *rest)

    monkeypatch.setattr(sweep, "train_group", record)
    return seen


@pytest.fixture(scope="module")
def short_sweep(first_steps, tmp_path_factory):
    folder = tmp_path_factory.mktemp("short")
    return kgjax.sweep("demo", workdir=folder, seeds=[4, 2], **first_steps)


@pytest.mark.parametrize("seed", [pytest.param(4, marks=pytest.mark.slow), 2])
def test_a_seeds_updates_equal_those_of_train(short_sweep, first_steps, tmp_path, seed):
    kgjax.train("demo", workdir=tmp_path, seed=seed, **first_steps)
    for kind in ("pretrain", "agent"):
        assert_same_weights(short_sweep.best.runs[seed], tmp_path, kind, atol=2e-4)


def test_the_summary_describes_ordinary_runs(short_sweep):
    values = [kgjax.load(folder).evaluate().mrr for folder in short_sweep.best.runs.values()]
    summary = json.loads((short_sweep.workdir / "summary.json").read_text())["best"]
    assert summary["runs"] == {"4": "seed-4", "2": "seed-2"}
    assert summary["metrics"]["test"]["queries"] == 120
    assert summary["metrics"]["test"]["mrr"]["mean"] == pytest.approx(statistics.mean(values))
    assert summary["metrics"]["test"]["mrr"]["std"] == pytest.approx(statistics.stdev(values))


def test_the_interval_is_students():
    # The 97.5th percentile of t with 2 degrees of freedom is 4.3027.
    assert spread_of([1.0, 2.0, 3.0]).interval == pytest.approx((-0.4841, 4.4841), abs=1e-4)
    assert spread_of([1.0]).interval is None


def test_each_seed_stops_early_by_itself(tmp_path):
    settings = QUICK | {"epochs": 200, "pretrain_patience": 1}
    runs = kgjax.sweep("demo", workdir=tmp_path, seeds=range(4), **settings).best.runs
    logs = [[line["validation"]["mrr"] for line in read_log(folder)] for folder in runs.values()]
    assert len({len(scores) for scores in logs}) > 1
    assert all(max(scores) == scores[-2] for scores in logs)


@pytest.mark.slow
def test_rates_share_a_vmap_and_take_effect(first_steps, groups, tmp_path):
    grid = {"learning_rate": [0.02, 0.001]}
    result = kgjax.sweep("demo", workdir=tmp_path / "grid", seeds=[3], grid=grid, **first_steps)
    assert [[config.learning_rate for config in group] for group in groups] == [[0.02, 0.001]]
    for point in result.points:
        folder = tmp_path / str(point.settings["learning_rate"])
        kgjax.train("demo", workdir=folder, seed=3, **first_steps, **point.settings)
        for kind in ("pretrain", "agent"):
            assert_same_weights(point.runs[3], folder, kind, atol=5e-4)


@pytest.mark.slow
def test_points_that_pretrain_alike_pretrain_once(first_steps, tmp_path):
    class Stages(kgjax.Progress, list):
        def epoch(self, workdir, stage, record):
            self.append(stage)

    seen, grid = Stages(), {"pruning": ["type", "random"]}
    result = kgjax.sweep(workdir=tmp_path, seeds=[0], grid=grid, progress=seen, **first_steps)
    assert seen == ["pretrain", "agent", "ranker", "agent", "ranker"]
    assert_same_weights(*(point.runs[0] for point in result.points), "pretrain")


def test_other_settings_loop_and_dev_picks_the_winner(groups, tmp_path):
    grid = "epochs=1,12,2"
    result = kgjax.sweep("demo", workdir=tmp_path, seeds=[0], grid=grid, **QUICK)
    assert len(groups) == 3
    dev = {p.settings["epochs"]: kgjax.load(p.runs[0]).evaluate("dev").mrr for p in result.points}
    assert result.best.settings == {"epochs": max(dev, key=dev.get)} == {"epochs": 12}


def test_seeds_run_in_groups_when_memory_is_short(groups, monkeypatch, tmp_path):
    class Memory:
        available = total = 500

    monkeypatch.setattr(memory_needs, "_needs", lambda *_: memory_needs._Needs(50, 30, 20))
    monkeypatch.setattr("psutil.virtual_memory", Memory)
    for epochs in (1, 2):
        kgjax.sweep("demo", workdir=tmp_path, seeds=[0, 1, 2], epochs=epochs, **QUICK)
        Memory.available = 10**9  # A resumed sweep keeps its groups all the same.
    assert [[config.seed for config in group] for group in groups] == [[0, 1], [2]] * 2


@pytest.mark.parametrize("changes", [{"grid": "beam=2,3"}, {"hops": 2, "seeds": [7, 4]}])
def test_a_different_sweep_is_refused_untouched(short_sweep, first_steps, changes):
    before = snapshot(short_sweep.workdir)
    with pytest.raises(RunError, match="holds a"):
        kgjax.sweep(
            "demo", workdir=short_sweep.workdir, **first_steps | {"seeds": [4, 2]} | changes
        )
    assert snapshot(short_sweep.workdir) == before


def test_a_grid_is_read_with_each_settings_type():
    points = grid_points(parse_grid("beam=2, 4; stratified=False ;learning_rate=1e-3;"))
    assert points == [{"beam": b, "stratified": False, "learning_rate": 0.001} for b in (2, 4)]


@pytest.mark.parametrize(
    "arguments",
    [
        {"seeds": []},
        {"seeds": [1, 1]},
        {"seeds": [-1]},
        {"seed": 1},
        {"group_size": -1},
        {"grid": "beam"},
        {"grid": "beam=wide"},
        {"grid": "beam=2,2"},
        {"grid": "bean=2"},
        {"grid": "seed=1,2"},
    ],
    ids=str,
)
def test_nonsense_is_refused_before_anything_is_written(arguments, tmp_path):
    with pytest.raises(SettingsError):
        kgjax.sweep("demo", workdir=tmp_path / "sweep", **arguments)
    assert not list(tmp_path.iterdir())
