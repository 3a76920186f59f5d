"""A split with no query says so, and neither shows a figure nor wins by one."""

import dataclasses
import json
import re

import numpy as np
import pytest

import kgjax
from kgjax.api.run import state_of
from kgjax.experiments import markdown, plan
from kgjax.measurement.measure import OUTCOME
from tests.helpers import ROOT, snapshot

FACTS = (ROOT / "tests" / "format_1" / "facts.csv").read_text().splitlines()
WALK = {"model": "random_walk"}
CAUSES = {"within train": FACTS[1:4], "all discarded": ["stranger,knows,p0"]}


@pytest.fixture(scope="module", params=CAUSES)
def data(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("splits")
    rows = {"train": FACTS[1:], "dev": CAUSES[request.param], "test": CAUSES[request.param]}
    rows["test"] = [row.replace("stranger", "alien") for row in rows["test"]]
    for split, own in rows.items():
        (folder / f"{split}.csv").write_text("\n".join([FACTS[0], *own]))
    return folder


@pytest.fixture
def run(data, tmp_path):
    return kgjax.train(data, workdir=tmp_path / "run", **WALK)


def as_release_1_scored_it(folder):
    metrics = json.loads((folder / "metrics.json").read_text())
    del metrics["test"]["note"]
    (folder / "metrics.json").write_text(json.dumps(dict.fromkeys(metrics, metrics["test"])))
    np.savez(folder / "ranks.npz", dev=np.zeros(0, OUTCOME), test=np.zeros(0, OUTCOME))


def test_held_out_facts_serve_as_dev_and_the_json_says_so(run):
    metrics = json.loads((run.workdir / "metrics.json").read_text())
    assert metrics["dev"]["queries"] == state_of(run).contents.task.held.sum() > 0
    assert metrics["dev"]["mrr"] == run.evaluate("dev").mrr > 0
    assert "held out" in metrics["dev"]["note"]
    assert (metrics["test"]["queries"], metrics["test"]["mrr"]) == (0, 0)
    assert "no query" in metrics["test"]["note"]
    assert kgjax.analyze(run).to_json()["queries"] == 0


def test_a_split_with_queries_has_no_note():
    metrics = kgjax.load(ROOT / "tests/format_1/sweep/hops-2/seed-0").evaluate("dev").to_json()
    assert "note" not in metrics


def test_no_command_prints_a_figure_for_it(command, data, run, tmp_path):
    flags = (f"--dataset={data}", "--model=random_walk")
    trained = command("train", *flags, f"--workdir={run.workdir}").stdout
    swept = command("sweep", *flags, f"--workdir={tmp_path}/sweep", "--seeds=0,1").stdout
    evaluated = command("evaluate", f"--workdir={run.workdir}").stdout
    for printed in (trained, swept, evaluated):
        [line] = re.findall("^test.*", printed, re.M)
        assert line.startswith("test: no query")
    assert "held out" in trained and "held out" in swept
    assert len(evaluated.splitlines()) == 1


def test_held_out_facts_pick_the_winner_even_of_a_sweep_by_release_1(data, tmp_path):
    def sweep():
        return kgjax.sweep(data, workdir=tmp_path, seeds=[0], grid="hops=1,3", **WALK)

    first = sweep()
    dev = [kgjax.load(point.runs[0]).evaluate("dev").mrr for point in first.points]
    assert dev[0] < dev[1] and first.best.settings == {"hops": 3}
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert "no query" in summary["best"]["metrics"]["test"]["note"]
    for point in first.points:
        as_release_1_scored_it(point.runs[0])
    assert sweep() == first


@pytest.mark.parametrize("is_old", [False, True])
def test_the_report_shows_dev_and_says_why(run, tmp_path, is_old):
    if is_old:
        as_release_1_scored_it(run.workdir)
    before = snapshot(run.workdir)
    page = kgjax.write_report(run.workdir, tmp_path / "page.html").read_text("utf-8")
    assert "test has no query" in page and "held out" in page and "--split=dev" in page
    assert "test MRR" not in page and "test queries" not in page
    assert f"<b>{100 * run.evaluate('dev').mrr:.1f}</b>" in page
    assert snapshot(run.workdir) == before


def test_the_results_tables_say_so(data, tmp_path):
    row = plan.Experiment("models", "demo", "walk", WALK)
    rows = [row, dataclasses.replace(row, name="other"), dataclasses.replace(row, table="untuned")]
    for own in rows:
        kgjax.train(data, workdir=tmp_path / own.key / "seed-0", **WALK)
    lines = [line for line in markdown.result_lines(rows, tmp_path) if line.startswith("| demo")]
    assert [re.sub(r"[| ]+", " ", line).split()[2:] for line in lines] == [["no", "query"]] * 3
