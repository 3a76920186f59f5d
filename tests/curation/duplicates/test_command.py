"""The command, from a review file to the corrected graph."""

import csv
import json

import pytest

import kgjax
from kgjax.cli.main import main
from tests.curation.duplicates.test_search import ALIAS, bands


@pytest.fixture
def graph(tmp_path):
    path = tmp_path / "facts.csv"
    path.write_text("head,relation,tail\n" + "".join(f"{h},{r},{t}\n" for h, r, t in bands()))
    return path


def test_text_and_json(graph, capsys):
    assert main(["duplicates", f"--dataset={graph}", "--top=1"]) == 0
    assert "Jonathan Quillby = Jon Quillby\n        Their names" in capsys.readouterr().out
    assert main(["duplicates", f"--dataset={graph}", "--min_confidence=0.5", "--json"]) == 0
    line = json.loads(capsys.readouterr().out)
    assert (line["kind"], line["head"], line["tail"]) == ALIAS


def test_a_review_is_not_asked_again_and_apply_merges(graph, tmp_path, capsys):
    review, fixed = tmp_path / "review.csv", tmp_path / "fixed.csv"
    search = ["duplicates", f"--dataset={graph}", "--min_confidence=0.5"]
    for _ in range(2):  # Its own earlier file is written over.
        assert main([*search, f"--output={review}"]) == 0
    [row] = csv.DictReader(review.read_text("utf-8-sig").splitlines())
    assert (row["kind"], row["relation"], row["verdict"]) == ("entity", "", "")
    with review.open("w", newline="") as file:
        csv.writer(file).writerows([row, (row | {"verdict": "accepted"}).values()])
    assert main([*search, f"--verdicts={review}"]) == 0
    assert capsys.readouterr().out == ""
    assert main(["apply", f"--dataset={graph}", f"--verdicts={review}", f"--output={fixed}"]) == 0
    assert fixed.read_text() == graph.read_text().replace(*ALIAS[1:])


@pytest.mark.parametrize("flag", ["--top=0", "--output=review.html", "--workdir=run"])
def test_mistakes_exit_2(graph, flag, monkeypatch):
    monkeypatch.chdir(graph.parent)
    assert main(["duplicates", f"--dataset={graph}", flag]) == 2


def test_a_run_takes_verdicts(graph):
    run = kgjax.instant(graph, adapt=False)
    [row] = run.duplicates(min_confidence=0.5).to_dicts()
    assert (row["kind"], row["head"], row["tail"]) == ALIAS
    assert run.duplicates(min_confidence=0.5, verdicts=row | {"verdict": "rejected"}) == []
    seen, other = row | {"verdict": None}, row | {"verdict": None, "head": "someone else"}
    assert [run.duplicates(verdicts=earlier)[0].new for earlier in (seen, other)] == [False, True]
