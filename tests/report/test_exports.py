import csv
import json

import openpyxl
import pytest

import kgjax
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
    assert sheet["A2"].value == "\\x1b[2Jwipe\\x9b"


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
