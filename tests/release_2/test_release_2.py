"""Release 2 wrote these folders and their answers. Never rewrite them.

The command of the `resume` fixture was killed twice, and then finished as `run/`. From that,
`update` made `updated/`: it added the entity `new` and a fact of `p1`, and removed one of `p0`.
"""

import json
import shutil
from pathlib import Path

import pytest

import kgjax
from kgjax.runs.folder import RunFolder
from tests.helpers import read_log, snapshot
from tests.later import become_later
from tests.releases.answers import assert_answers, assert_matches

HERE = Path(__file__).parent


@pytest.mark.parametrize("name", ["run", "updated"])
def test_a_folder_gives_the_answers_that_it_gave(name):
    before = snapshot(HERE / name)
    run = kgjax.load(HERE / name)
    assert_answers(run, HERE / f"{name}.json")
    for facts in (run.suggest("knows", top=5), run.audit("knows", top=5)):
        assert [0 <= fact.confidence <= 1 for fact in facts] == [True] * 5
    assert snapshot(HERE / name) == before


def test_the_run_gives_the_metrics_that_it_gave():
    run = kgjax.load(HERE / "run")
    for split, metrics in json.loads((HERE / "run" / "metrics.json").read_text()).items():
        assert_matches(run.evaluate(split).to_json(), metrics)


def test_the_same_update_gives_the_same_answers_and_can_be_undone(tmp_path):
    added = [("new", "works_at", "shop0"), ("new", "knows", "p3"), ("p1", "knows", "p5")]
    removed = [("p0", "lives_in", "town0")]
    kgjax.load(HERE / "run").update(add=added, remove=removed, output=tmp_path / "again")
    assert_answers(kgjax.load(tmp_path / "again"), HERE / "updated.json")
    undone = kgjax.load(HERE / "updated").update(add=removed, remove=added)
    assert_answers(undone, HERE / "run.json")


@pytest.fixture
def resume(command, tmp_path):
    """Runs the command that made a folder, on a copy."""

    def run(name, *more):
        folder = shutil.copytree(HERE / name, tmp_path / name)
        data = [f"--dataset={HERE.parent}/format_1/facts.csv", f"--labels={HERE}/labels.tsv"]
        line = ["train", *data, f"--flagfile={HERE}/train.flags", f"--workdir={folder}", *more]
        result = command(*line)
        assert result.returncode == 0, result.stderr
        assert RunFolder.open(folder).header.is_as_written
        return folder

    return run


@pytest.mark.parametrize(
    "name", [pytest.param("killed_in_agent", marks=pytest.mark.slow), "killed_in_ranker"]
)
def test_the_command_of_a_killed_run_finishes_it_under_later_defaults(resume, monkeypatch, name):
    become_later(monkeypatch)
    folder = resume(name)
    log, earlier = read_log(folder), read_log(HERE / name)
    assert log[: len(earlier)] == earlier
    figures = ("stage", "epoch", "step", "loss")
    assert_matches(log, [{key: line[key] for key in figures} for line in read_log(HERE / "run")])
    run, unbroken = kgjax.load(folder), kgjax.load(HERE / "run")
    assert run.config == unbroken.config
    assert run.dataset.fingerprint() == unbroken.dataset.fingerprint()
    assert run.evaluate().mrr == pytest.approx(unbroken.evaluate().mrr, abs=0.05)


@pytest.mark.parametrize("later", [False, True], ids=["today", "later"])
def test_the_command_of_a_finished_run_changes_no_file(resume, monkeypatch, later):
    if later:
        become_later(monkeypatch)
    folder = resume("run")
    for path, content in snapshot(HERE / "run").items():
        assert (folder / path.relative_to(HERE / "run")).read_bytes() == content
    assert_answers(kgjax.load(folder), HERE / "run.json")


@pytest.mark.slow
def test_the_command_of_a_finished_run_extends_it(resume):
    log = read_log(resume("run", "--epochs=3"))
    assert [line["stage"] for line in log] == ["pretrain"] * 2 + ["agent"] * 3 + ["ranker"] * 2
    assert log[:4] == read_log(HERE / "run")[:4]
