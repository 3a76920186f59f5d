import copy
import csv
import dataclasses
import json
import re

import openpyxl
import pytest

import kgjax
from kgjax.data import read_source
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
    assert {cell.data_type for row in rows for cell in row} == {"s", "n"}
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
HELD += ["head", "[1]", "{}", "\ufeffx", "@context", "a\x1bb", "a\u2028b", "😀", "sep=;", "'x"]
LOST = {" x": "csv xlsx", "x\n": "csv xlsx", "a\r\nb": "csv", "a\x00b": "csv", "\x1fx": "csv xlsx"}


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


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "jsonl"])
def test_answers_and_audits_read_back(towns_run, tmp_path, suffix):
    questions = [("Q8", "P551"), (None, "P108", "F1"), ("Q8", None, "T8"), ("Nobody", "P551")]
    asked = (towns_run.predict("Q8", "P551"), towns_run.predict_many(questions))
    for results in (*asked, towns_run.audit(top=3)):
        rows = [row for row in results.to_dicts() if row["confidence"] is not None]
        source = read_source(kgjax.write_results(results, tmp_path / f"a.{suffix}"))
        assert list(source.facts()) == [(r["head"], r["relation"], r["tail"]) for r in rows]
        assert not any(map(source.types_of, source.facts().entities()))
