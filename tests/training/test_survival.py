"""Real kills and signals, and numbers that stop being finite."""

import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import kgjax
from kgjax.errors import NonFiniteError
from kgjax.runs.folder import RunFolder
from kgjax.training import stages
from tests.helpers import assert_same_weights, flags, read_log, weights
from tests.inference.damage import with_nan_in


def signal_at(name, moment, count, *arguments):
    script = Path(__file__).with_name("signal_at.py")
    command = [sys.executable, script, name, moment, str(count), *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=600, check=False)


def newest(workdir, kind):
    return RunFolder.open(workdir).checkpoints.newest(kind)


@pytest.mark.slow
def test_train_killed_again_and_again_ends_as_if_unbroken(demo_run, tiny, tmp_path):
    moments = [("pretrain:step", 25), ("pretrain:save", 2), ("agent:save", 3)]
    moments += [("model:save", 1)]  # The ranker's fit has no checkpoint, and starts again.
    saved = []
    for moment in moments:
        done = signal_at("SIGKILL", *moment, "train", f"--workdir={tmp_path}", *flags(tiny))
        assert done.returncode == -signal.SIGKILL, done.stderr
        saved.append(tuple(newest(tmp_path, kind) or 0 for kind in ("pretrain", "agent")))
    assert saved == sorted(set(saved)), "each start should have added to the one before"
    kgjax.train("demo", workdir=tmp_path, **tiny)
    for kind in ("model", "agent"):
        assert_same_weights(tmp_path, demo_run.workdir, kind)
    assert read_log(tmp_path) == read_log(demo_run.workdir)
    assert not list(tmp_path.rglob("*.partial"))


@pytest.mark.slow
def test_signals_save_and_exit_cleanly(demo_run, tiny, tmp_path):
    for name, stage in (("SIGINT", "pretrain"), ("SIGTERM", "agent")):
        done = signal_at(name, f"{stage}:step", 7, "train", f"--workdir={tmp_path}", *flags(tiny))
        assert done.returncode == 128 + getattr(signal, name)
        assert "resume" in done.stderr and "Traceback" not in done.stderr
        assert 7 <= newest(tmp_path, stage) < newest(demo_run.workdir, stage)
    kgjax.train("demo", workdir=tmp_path, **tiny)
    assert_same_weights(tmp_path, demo_run.workdir)


@pytest.mark.slow
def test_a_sweep_killed_between_two_seeds_saves_ends_as_if_unbroken(demo_sweep, tiny, tmp_path):
    for moment in ("pretrain:save", "agent:save"):
        options = ["--seeds=0,1", f"--workdir={tmp_path}", *flags(tiny)]
        done = signal_at("SIGKILL", moment, 4, "sweep", *options)
        assert done.returncode == -signal.SIGKILL, done.stderr
    assert newest(tmp_path / "seed-0", "agent") > newest(tmp_path / "seed-1", "agent")
    kgjax.sweep("demo", workdir=tmp_path, seeds=[0, 1], **tiny)
    for seed, unbroken in demo_sweep.best.runs.items():
        assert_same_weights(tmp_path / f"seed-{seed}", unbroken)
        assert read_log(tmp_path / f"seed-{seed}") == read_log(unbroken)


@pytest.fixture
def poison(monkeypatch):
    """Makes one seed's agent meet a NaN at a step."""

    def arrange(seed, step):
        def agent_stage(config, *arguments, build=stages.agent_stage):
            stage = build(config, *arguments)

            def at(number, clean=stage.batches.at):
                chosen, weight = clean(number)
                return chosen, weight * np.float32("nan" if number + 1 == step else 1)

            if config.seed == seed:
                stage.batches.at = at
            return stage

        monkeypatch.setattr(stages, "agent_stage", agent_stage)

    return arrange


def test_a_non_finite_loss_names_its_step_and_keeps_the_last_good_epoch(
    demo_run, tiny, poison, tmp_path
):
    first = next(line for line in read_log(demo_run.workdir) if line["stage"] == "agent")
    poison(0, first["step"] + 5)
    with pytest.raises(NonFiniteError, match=f"agent step {first['step'] + 5};"):
        kgjax.train("demo", workdir=tmp_path, **tiny)
    assert first["step"] <= newest(tmp_path, "agent") < first["step"] + 5
    assert all(np.isfinite(array).all() for array in weights(tmp_path, "agent").values())
    assert kgjax.load(tmp_path).evaluate().mrr > 0.2


@pytest.mark.slow
def test_in_a_sweep_it_stops_that_seed_only(demo_sweep, tiny, poison, tmp_path):
    poison(0, 3)
    point = kgjax.sweep("demo", workdir=tmp_path, seeds=[0, 1], **tiny).best
    assert list(point.failures) == [0] and "agent step 3;" in point.failures[0]
    for kind in ("agent", "model"):
        assert_same_weights(point.runs[1], demo_sweep.best.runs[1], kind)
    assert point.metrics["test"]["mrr"].mean == kgjax.load(point.runs[1]).evaluate().mrr


def test_a_huge_learning_rate_is_named(tiny, tmp_path):
    with pytest.raises(NonFiniteError, match=r"pretrain step \d+;.*\n.*--pretrain_learning_rate"):
        kgjax.train("demo", workdir=tmp_path, pretrain_learning_rate=1e30, **tiny)


@pytest.mark.filterwarnings("ignore:invalid value encountered:RuntimeWarning")
@pytest.mark.parametrize("part", ["policy", "embeddings", "ranker"])
def test_a_nan_score_is_an_error_and_never_a_rank(demo_run, part):
    with pytest.raises(NonFiniteError):
        with_nan_in(demo_run, part).evaluate()
