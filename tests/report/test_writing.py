import shutil
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

import kgjax
from kgjax.report import figures
from kgjax.report.collection import collect
from kgjax.report.rules import Hop
from kgjax.report.table_rows import score_of
from kgjax.runs.folder import RunFolder
from tests.helpers import snapshot
from tests.report.graphs import AWKWARD


def texts(svg):
    return ["".join(node.itertext()) for node in ElementTree.fromstring(svg).findall(".//{*}text")]


def test_seeds_share_a_row_and_unfinished_runs_are_named(awkward_runs, tmp_path):
    folder = shutil.copytree(awkward_runs, tmp_path / "runs")
    shutil.copytree(folder / "北京", folder / "cut")
    (folder / "cut" / "metrics.json").unlink()
    [comparison], [problem] = collect(folder)
    seeds = {entry.label: len(entry.folders) for entry in comparison.entries}
    assert seeds == {"_<b>$walk$": 2, "北京": 1}
    assert "cut has not finished" in problem


def test_a_score_worked_by_hand_with_or_without_saved_ranks(awkward_runs, tmp_path):
    folder = shutil.copytree(awkward_runs / "_<b>$walk$", tmp_path / "runs")
    (folder / "seed-1" / "ranks.npz").write_bytes(b"damaged")
    score = score_of([RunFolder.open(folder / f"seed-{seed}") for seed in (0, 1)], "test")
    np.testing.assert_array_equal(score.reciprocal_ranks, [1, 0, 1, 1])
    assert (score.metrics.mrr, score.seeds, score.seed_std) == (0.75, 2, 0)
    assert score.margin == pytest.approx(1.96 * 0.5 / 2, rel=1e-4)


def test_figure_files_keep_names_as_text(command, awkward_runs, tmp_path):
    before = snapshot(awkward_runs)
    flags = [f"--workdir={awkward_runs}", f"--output={tmp_path}/a.html", f"--figures={tmp_path}"]
    for _ in range(2):
        assert command("report", *flags).stdout == f"{tmp_path}/a.html\n"
    [bars], [curves] = (tmp_path.glob(f"*-{name}.svg") for name in ("relations", "training"))
    assert {AWKWARD["works"], AWKWARD["based"], "_<b>$walk$"} <= set(texts(bars.read_bytes()))
    assert "北京" in texts(curves.read_bytes())
    assert bars.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
    assert snapshot(awkward_runs) == before


def test_a_pdf_spells_out_what_no_font_has():
    figure = figures.relation_bars({"run": {Hop("é\U000f0000", False): 3}})
    figures.as_pdf(figure)
    assert figure.axes[0].get_yticklabels()[0].get_text() == "é\\U000f0000"
    assert figure.axes[0].get_xscale() == "log"


def test_the_curves_are_the_logs(demo_run):
    log = RunFolder.open(demo_run.workdir).read_log()
    paths, hits = figures.path_discovery({"run": [log]}).axes
    first, second = (line for line in log if line["stage"] == "agent")
    validations = [point["validation"] for point in (*first["curve"], first, second)]
    assert list(paths.lines[0].get_xdata()) == pytest.approx(
        [0, 1 / 16, 1 / 8, 0.25, 0.5, 1, 2], 0.1
    )
    assert list(paths.lines[0].get_ydata()) == [own["unique_paths"] for own in validations]
    assert list(hits.lines[0].get_ydata()) == [100 * own["hits@1"] for own in validations]


def test_it_says_what_it_left_out(awkward_runs, tmp_path):
    page = kgjax.write_report(awkward_runs, tmp_path / "a.html", max_runs=1, max_queries=3)
    assert "no paths are analyzed for 北京" in page.read_text("utf-8")
    assert "a sample of 3 queries, without 1 more" in page.read_text("utf-8")


def test_mistakes_are_refused_and_cost_no_file(refused, awkward_runs, tmp_path, monkeypatch):
    (tmp_path / "notes.html").write_text("mine")
    workdir = f"--workdir={awkward_runs}"
    assert "no report wrote it" in refused("report", workdir, f"--output={tmp_path}/notes.html")
    assert "no report wrote it" in refused("report", workdir, f"--output={tmp_path}")
    assert "no run in" in refused("report", f"--workdir={tmp_path}")
    assert "no run in" in refused("report", f"--workdir={tmp_path}/missing")
    assert "--split" in refused("report", workdir, "--split=train")
    assert snapshot(tmp_path) == {tmp_path / "notes.html": b"mine"}

    monkeypatch.setitem(sys.modules, "jinja2", None)
    monkeypatch.delitem(sys.modules, "kgjax.report.page")
    monkeypatch.delattr("kgjax.report.page")
    assert "report extra" in refused("report", workdir)
