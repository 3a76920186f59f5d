"""`suggest`, `audit`, and what they share with `predict`."""

import csv
import json

import pytest

from tests.helpers import launch


@pytest.fixture
def on_towns(command, towns_run):
    return lambda name, *flags: command(name, f"--workdir={towns_run.workdir}", *flags)


@pytest.mark.slow
def test_suggest_prints_a_line_of_json_for_each_fact_and_its_progress_apart(towns_run):
    result = launch("suggest", f"--workdir={towns_run.workdir}", "--top=5", "--json")
    lines = [json.loads(line) for line in result.stdout.splitlines()]
    assert result.returncode == 0 and "{" not in result.stderr
    assert len(lines) == 5
    assert all({"head", "relation", "tail", "confidence", "paths"} <= set(own) for own in lines)


def test_text_reads_as_labels(on_towns):
    text = on_towns("suggest", "--min_confidence=0.5").stdout
    assert "  Ada [Q8] -lives in-> Oslo [T8]\n" in text
    assert " cases: Ada -works for-> Acme -P159-> Oslo\n" in text
    text = on_towns("audit", "--relation=lives in", "--top=3").stdout
    assert "Q40 -lives in-> T9  (contradicted)\n        against: " in text
    assert "\n        instead: Q40 -lives in-> T4  (confidence " in text
    lines = on_towns("predict", "--head=Ada", "--tail=Oslo").stdout.splitlines()
    assert lines[0] == "Ada [Q8] -?-> Oslo [T8]" and "1  lives in [P551]  (confidence " in lines[1]


@pytest.mark.parametrize(
    "question", [["suggest"], ["audit"], ["predict", "--head=Q8", "--relation=P551"]]
)
def test_a_jsonl_file_holds_what_json_prints(on_towns, tmp_path, question):
    printed = on_towns(*question, "--top=3", "--json").stdout
    assert on_towns(*question, "--top=3", f"--output={tmp_path}/a.jsonl").stdout == ""
    assert (tmp_path / "a.jsonl").read_text("utf-8") == printed != ""


def test_a_file_of_queries_is_exported_with_its_errors(on_towns, tmp_path, monkeypatch):
    monkeypatch.setattr("kgjax.cli.predict._LINES_PER_BATCH", 2)
    (tmp_path / "q.tsv").write_text("Ada\tP551\n\nnobody\tP551\nQ9\tP551\n")
    flags = f"--queries={tmp_path}/q.tsv", "--answer_type=town", f"--output={tmp_path}/a.csv"
    assert on_towns("predict", "--top=1", *flags).returncode == 2
    with (tmp_path / "a.csv").open(encoding="utf-8-sig") as file:
        rows = [
            (r["question"], r["head"], r["tail"], bool(r["error"])) for r in csv.DictReader(file)
        ]
    assert rows == [("1", "Q8", "T8", False), ("3", "nobody", "", True), ("4", "Q9", "T9", False)]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["suggest", "--output=a.txt"], "must end in one of .csv"),
        (["suggest", "--min_confidence=90"], "from 0 to 1"),
        (["audit", "--relation=lives_in"], "Closest matches: 'lives in'"),
        (["audit", "--top=0"], "--top must be"),
        (["predict", "--head=Q8", "--relation=P551", "--candidates=missing.txt"], "missing.txt"),
        (["predict", "--head=Q8", "--tail=T8", "--answer_type=town"], "has no type"),
    ],
)
def test_mistakes(refused, towns_run, flags, message):
    assert message in refused(*flags, f"--workdir={towns_run.workdir}")
