import io
import json
import sys
from pathlib import Path

import pytest
from rich.console import Console

from kgjax.cli import metric_tables, progress
from kgjax.data.prepare import write_tables
from kgjax.experiments.spreads import Sweep, SweepPoint, summarize

DISTMULT = ["--model=distmult", "--epochs=1", "--embedding_dim=8"]


@pytest.fixture
def graph(walk_run, tmp_path):
    write_tables(walk_run.dataset, tmp_path / "graph")
    return f"--dataset={tmp_path / 'graph'}"


def words(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_evaluate_repeats_what_train_printed(command, refused, graph, tmp_path):
    workdir = f"--workdir={tmp_path / 'run'}"
    trained = command("train", graph, workdir, "--model=random_walk")
    metrics = json.loads((tmp_path / "run" / "metrics.json").read_text())
    assert "Entities: " in trained.stderr
    assert "test: 1 queries kept, 2 discarded." in trained.stdout
    for label, figures in [
        ("test, tails", metrics["test"]),
        ("test, tails, paths only", metrics["test"]["paths_only"]),
        ("test, tails, discarded as misses", metrics["test"]["with_discarded"]),
        ("test, both ways", metrics["test"]["both_directions"]),
    ]:
        start = f"{label} {100 * figures['mrr']:.1f} "
        assert any(line.startswith(start) for line in words(trained.stdout))
    for split in ("dev", "test"):
        table = command("evaluate", workdir, f"--split={split}").stdout
        assert table and set(words(table)) <= set(words(trained.stdout))
        as_json = command("evaluate", workdir, f"--split={split}", "--json").stdout
        assert json.loads(as_json) == metrics[split]
    assert "--split must be" in refused("evaluate", workdir, "--split=train")
    assert command("train", graph, workdir, "--model=random_walk").stdout == trained.stdout


def test_train_on_dev_says_what_dev_means(command, graph, tmp_path):
    result = command(
        "train", graph, f"--workdir={tmp_path}/r", "--model=random_walk", "--train_on_dev"
    )
    assert "dev means training facts that were held out" in result.stdout


def test_tensorboard_gets_each_epoch(command, graph, tmp_path):
    pytest.importorskip("tensorboardX")
    result = command("train", graph, f"--workdir={tmp_path}/run", *DISTMULT, "--tensorboard")
    assert "pretrain epoch 1: loss " in result.stderr
    [events] = (tmp_path / "run" / "tensorboard").iterdir()
    assert b"pretrain/loss" in events.read_bytes()
    assert b"pretrain/validation_mrr" in events.read_bytes()


def test_a_missing_tensorboard_names_the_extra(refused, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "tensorboardX", None)
    assert "[tensorboard]" in refused("train", "--tensorboard", f"--workdir={tmp_path}")


def test_a_sweep_prints_its_winner(command, graph, tmp_path):
    flags = ["--model=random_walk", "--seeds=0,1", "--grid=type_prior=true,false"]
    result = command("sweep", graph, f"--workdir={tmp_path}/sweep", *flags)
    best = json.loads((tmp_path / "sweep" / "summary.json").read_text())["best"]
    assert (
        f"Best on dev: --type_prior={json.dumps(best['settings']['type_prior'])}" in result.stdout
    )
    mean = f"{100 * best['metrics']['test']['mrr']['mean']:.1f}"
    assert f"test, tails MRR {mean} 0.0 {mean} to {mean}" in words(result.stdout)


def test_a_sweep_prints_its_failed_seeds(walk_run):
    metrics = summarize([json.loads((walk_run.workdir / "metrics.json").read_text())])
    runs = {0: Path("a"), 1: Path("b")}
    half = SweepPoint({"beam": 1}, runs, {1: "Not finite.\nLower it."}, metrics)
    none = SweepPoint({"beam": 2}, runs, {0: "No.", 1: "No."}, {})
    lines = words("\n".join(metric_tables.sweep_lines(Sweep(Path(), (half, none), half), False)))
    assert "--beam=2 0 - - -" in lines
    assert "Seeds: 0." in lines
    assert "Seed 1 of --beam=1 failed and is left out: Not finite. Lower it." in lines


def train_for(display, stage, epochs, runs=("run",)):
    for epoch in range(1, epochs + 1):
        display.advance(stage, epoch - 1, epochs)
        for run in runs:
            record = {"epoch": epoch, "seconds": 1, "loss": 2, "validation": {"mrr": 0.5}}
            display.epoch(Path(run), stage, record)
    display.advance(stage, epochs, epochs)


def test_plain_lines_show_every_agent_epoch_and_few_of_pretraining(capsys):
    with progress.watching(tensorboard=False, name_runs=True) as display:
        train_for(display, "pretrain", 999, runs=("seed-0", "seed-1"))
        train_for(display, "agent", 7, runs=("seed-0", "seed-1"))
    output, text = capsys.readouterr()
    assert output == "" and "\x1b" not in text
    for run in ("seed-0", "seed-1"):
        assert text.count(f"{run}: agent epoch") == 7
        assert text.count(f"{run}: pretrain epoch") < 15
        assert f"{run}: pretrain epoch 999: loss 2.0000, validation MRR 50.0" in text


def test_bars_leave_names_alone_and_give_the_cursor_back():
    screen = io.StringIO()
    console = Console(file=screen, force_terminal=True, width=70, _environ={"TERM": "xterm"})
    display = progress.Bars(console, name_runs=False)
    name = "[red]:smile: " + "wide " * 30
    display.advance("agent", 0, 2)
    display.note(name + "\x1b[2J")
    train_for(display, "agent", 2)
    text = screen.getvalue()
    assert name + "\\x1b[2J" in text
    assert "of at most 2" in text and "agent epoch 2" in text
    assert text.rindex("\x1b[?25h") > text.rindex("\x1b[?25l")
