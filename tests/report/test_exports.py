import contextlib
import copy
import csv
import dataclasses
import json
import re

import openpyxl
import pytest

import kgjax
from kgjax.data import read_source
from kgjax.report.exports import export_path
from tests.helpers import flags
from tests.inference.graphs import ESCAPE, named
from tests.inference.towns import AWKWARD, TRAIN, triples


@pytest.fixture(scope="module")
def facts(towns_run):
    return towns_run.suggest(top=30)


def test_a_workbook_holds_names_as_text(facts, tmp_path):
    header, *rows = openpyxl.load_workbook(kgjax.write_results(facts, tmp_path / "a.xlsx")).active
    assert [cell.value for cell in header][:4] == ["head", "relation", "tail", "confidence"]
    assert [tuple(cell.value for cell in row[:3]) for row in rows] == triples(facts)
    assert {*AWKWARD, "=SUM(A1)"} <= {c.value for row in rows for c in row if c.data_type == "s"}
    assert {cell.data_type for row in rows for cell in row} == {"s", "n", "b"}
    assert rows[0][3].value == pytest.approx(facts[0].confidence)


def test_a_workbook_spells_out_what_it_cannot_hold(towns_run, tmp_path):
    results = towns_run.predict_many([(ESCAPE, "P551")])
    sheet = openpyxl.load_workbook(kgjax.write_results(results, tmp_path / "a.xlsx")).active
    assert sheet["A2"].value == "_x001B_[2Jwipe\x9b"


def test_no_cell_of_a_csv_file_is_a_formula(facts, tmp_path):
    with kgjax.write_results(facts, tmp_path / "a.csv").open(encoding="utf-8-sig") as file:
        cells = {cell for row in csv.reader(file) for cell in row}
    assert {cell for cell in cells if cell.startswith(tuple("=+-@"))} == {"-5"}
    assert {" =1+1", "007", "Oslo"} <= cells


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "jsonl"])
def test_update_reads_an_export_back(towns_run, facts, tmp_path, suffix):
    dataset = towns_run.update(add=kgjax.write_results(facts, tmp_path / f"a.{suffix}")).dataset
    assert set(named(dataset, dataset.train)) == {*TRAIN, *triples(facts)}


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "jsonl", "html"])
def test_results_are_written_over_and_nothing_else_is(towns_run, facts, tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    for results in (facts, towns_run.predict("Q8", "P551"), towns_run.audit(top=3), facts):
        kgjax.write_results(results, path)
    own = json.dumps({"head": "a", "relation": "r", "tail": "b"})
    path.write_text(own := own if suffix == "jsonl" else "head,relation,tail,confidence\r\n")
    with pytest.raises(kgjax.RunError, match="did not write it"):
        kgjax.write_results(facts, path)
    assert path.read_bytes() == own.encode()


HELD = ["# x", "#", "tile_x0041_y", "_x005F_", "=1+1", "-x", '"', '"x"', "a,b", "a\tb", "007", "NA"]
HELD += ["head", "[1]", "{}", "\ufeffx", "@context", "a;=1+1", "a\u2028b", "😀", "sep=;", "'x"]
LOST = {" x": "csv xlsx", "x\n": "csv xlsx", "a\r\nb": "csv", "a\x00b": "csv", "\x1fx": "csv xlsx"}
LOST |= dict.fromkeys(["a\x1b[2Jb", "a;=1+1;b", "a;=A1&", 'a;"=1+1"', "a\t@A1\tb"], "csv")
HELD += ["a;-1;b", "Smith; John"]


def suggested(facts, names):
    results = copy.copy(facts)
    results[:] = (dataclasses.replace(facts[0], head=n, relation=n, tail=n) for n in names)
    return results


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "jsonl"])
def test_every_name_reads_back_or_is_refused(facts, tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    held = HELD + [name for name, formats in LOST.items() if suffix not in formats]
    for names in (held, *([name] for name in held)):
        kgjax.write_results(suggested(facts, names), path)
        assert list(read_source(path).facts()) == [(name, name, name) for name in names]
    before = path.read_bytes()
    for name in set(LOST) - set(held):
        with pytest.raises(kgjax.SettingsError, match=re.escape(ascii(name))):
            kgjax.write_results(suggested(facts, [name]), path)
    assert path.read_bytes() == before


def test_a_csv_file_is_safe_where_semicolons_separate(facts, towns_run, tmp_path):
    results = suggested(facts, ["a;=1+1"])
    results[0] = dataclasses.replace(results[0], head_label="b;=2+2;\n@c\x1b[2J")
    text = kgjax.write_results(results, tmp_path / "a.csv").read_text("utf-8")
    assert '\n"a;=1+1","a;=1+1","a;=1+1",' in text and '"b; =2+2;\n @c\\x1b[2J"' in text
    failed = towns_run.predict_many([(f"{ESCAPE};=1+1;", "P551")])
    text = kgjax.write_results(failed, tmp_path / "a.csv").read_text("utf-8")
    assert "\x1b" not in text and ";=" not in text


@pytest.mark.parametrize("flag", ["dataset", "types", "labels", "descriptions", "candidates"])
def test_no_command_writes_over_results_that_it_reads(facts, refused, tmp_path, flag):
    path = kgjax.write_results(facts, tmp_path / "export.csv")
    before, given = path.read_bytes(), {"dataset": "demo", flag: tmp_path / "." / path.name}
    given = [*flags(given), f"--output={path}"]
    commands = [["predict", "--head=a", "--relation=r"], ["suggest"], ["audit"]]
    for command in commands[:1] if flag == "candidates" else commands:
        assert f"is the same as --{flag}" in refused(*command, *given)
    assert path.read_bytes() == before


def test_answers_do_not_replace_their_questions(refused, tmp_path):
    (path := tmp_path / "asked.csv").write_text("a\tr\n")
    given = flags({"dataset": "demo", "queries": path, "output": path})
    assert "is the same as --queries" in refused("predict", *given)


def test_results_do_not_replace_the_graph_that_they_come_from(facts, tmp_path):
    path = kgjax.write_results(facts, tmp_path / "export.csv")
    before, results = path.read_bytes(), kgjax.instant(path, adapt=False).audit(top=2)
    with pytest.raises(kgjax.RunError, match="is the graph"):
        kgjax.write_results(results, path)
    assert path.read_bytes() == before
    for _ in range(2):
        kgjax.write_results(results, tmp_path / "elsewhere" / path.name)


def test_results_lie_in_a_graphs_folder_only_where_they_are_not_read(tmp_path):
    def is_allowed(name):
        with contextlib.suppress(kgjax.RunError):
            return bool(export_path(tmp_path / name, {"--dataset": tmp_path}))

    names = ["found.html", "found.csv", "out/found.csv", "test.csv", "train/2.csv", "nodes.csv"]
    (tmp_path / "people.csv").touch()
    assert list(filter(is_allowed, names)) == names[:1]
    (tmp_path / "train.tsv").touch()
    assert list(filter(is_allowed, names)) == names[:3]


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "jsonl"])
def test_answers_and_audits_read_back(towns_run, tmp_path, suffix):
    questions = [("Q8", "P551"), (None, "P108", "F1"), ("Q8", None, "T8"), ("Nobody", "P551")]
    asked = (towns_run.predict("Q8", "P551"), towns_run.predict_many(questions))
    for results in (*asked, towns_run.audit(top=3)):
        rows = [row for row in results.to_dicts() if row["confidence"] is not None]
        source = read_source(kgjax.write_results(results, tmp_path / f"a.{suffix}"))
        assert list(source.facts()) == [(r["head"], r["relation"], r["tail"]) for r in rows]
        assert not any(map(source.types_of, source.facts().entities()))
