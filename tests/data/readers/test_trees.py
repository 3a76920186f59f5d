"""Invented files in `cases/trees/`, which are easy to read wrongly or only in part."""

import csv
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from kgjax.data import read_source
from kgjax.errors import DataError

TREES = Path(__file__).with_name("cases") / "trees"
BASE = {tuple(row) for row in csv.reader((TREES / "base.csv").read_text().splitlines()[1:])}
PAIRS = {(head, "related_to", tail) for head, _, tail in BASE}


def read(name, **flags):
    return set(read_source(TREES / name, **flags).facts())


def spelled(text):
    return {tuple(fact.split()) for fact in text.split(",")}


WHOLE = (
    "parts parts_split spark.parquet echarts.json kggen.json graphson.json tiny.gexf merged.xlsx "
    "de_header.csv relationship_type.csv"
)
EXPECTED = dict.fromkeys(WHOLE.split(), BASE) | {
    "string.tsv": PAIRS,
    "graphrag": PAIRS,
    "neo_header_file": spelled("Ash FEEDS Fir, Cedar FEEDS Fir"),
    "tinker.graphml": spelled("1 knows 2, 1 created 3"),
    "multi_keys.graphml": spelled("a knows b, a likes b, b likes c"),
    "cyto_undirected.json": spelled("a r b, b r a, b s c, c s b"),
    "cyto_sel.json": spelled("a r b"),
    "apoc_types.csv": spelled("0 K 1"),
    "strict.xlsx": spelled("a r b, b r c"),
    "infinity.parquet": spelled("a r b, b r c"),
    "exports/one.jsonl": spelled("a r b"),
    "exports/answers.jsonl": spelled("a r b, a r c"),
    "exports/questions.csv": spelled("a r b, a r c"),
    "limits/nested.parquet": spelled("a r b"),
}


@pytest.mark.parametrize("name", EXPECTED)
def test_the_facts_with_no_flag(name):
    assert read(name) == EXPECTED[name]


@pytest.mark.parametrize(
    ("name", "facts", "entities"),
    [
        ("neo_numbered_parts", 4, 5),
        ("pad.csv.xz", 3, 4),
        ("nested.graphml", 3, 4),
        ("neo_prop.csv", 3, 4),
        ("pd_strindex.json", 3, 4),
        ("blank_splits", 4, 6),
    ],
)
def test_nothing_is_lost_or_merged(name, facts, entities):
    found = read_source(TREES / name).facts()
    assert (len(set(found)), len(found.entities())) == (facts, entities)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("cut.tar", "damaged archive"),
        ("unsaved_formulas.xlsx", "saved value"),
        ("no_source.graphml", "edge 2: the head is missing"),
        ("limits/row.xlsx", "more rows than a sheet can"),
    ],
)
def test_what_cannot_be_read_whole_is_an_error(name, message):
    with pytest.raises(DataError, match=message):
        read(name)


@pytest.mark.parametrize(
    "name", ["intervals.tsv", "source_is_provenance.csv", "one_empty_relation.csv"]
)
def test_the_first_proposal_shows_and_gives_the_graph(name):
    with pytest.raises(DataError) as error:
        read(name)
    flag, shown = re.search(r"Pass (--\S+) .*?\((.*?)\)", str(error.value)).groups()
    assert shown == "first fact 'Ash' 'feeds' 'Birch'; 15 facts, 6 entities and 3 relations"
    keyword, _, value = shlex.split(flag)[0][2:].partition("=")
    assert read(name, **{keyword: value or True}) == BASE


def test_types_and_labels_come_from_where_the_format_keeps_them():
    assert read_source(TREES / "graphrag").types_of("Birch") == {"HERB"}
    assert read_source(TREES / "apoc_json.json").types_of("1") == {"M"}
    assert read_source(TREES / "empty_default.graphml").labels == {}
    assert read_source(TREES / "base.csv", labels=TREES / "people.csv").labels["Ash"] == "Ash tree"
    exported = read_source(TREES / "exports/lab.csv")
    assert exported.labels["a"] == "Same" and not exported.types_of("a")


def test_hetionet_keeps_its_metaedges_apart():
    facts = read("het.json")
    assert spelled("Gene::1 interacts Gene::2, Gene::2 interacts Gene::1") < facts
    assert len(facts) == 5 and len({relation for _, relation, _ in facts}) == 4


def test_a_quoted_triple_is_named_as_rdf_writes_it():
    names = read_source(TREES / "star.ttl").facts().entities()
    assert "<<( <http://e/a> <http://e/p> <http://e/b> )>>" in names


def test_a_workbooks_values_stay_apart():
    assert {"tile_x0041_y", "box005F_1"} < {tail for *_, tail in read("escapes.xlsx")}
    assert not any("45356" in tail for *_, tail in read("cjk_dates.xlsx"))


def test_each_item_of_a_wide_cell_is_a_fact():
    assert {("Ash", "near", "Birch"), ("Ash", "near", "Fir")} < read("wide_lists.csv", wide=True)
    whole = read("wide_lists.csv", wide=True, list_separator="none")
    assert ("Ash", "near", "Birch,Cedar,Dock,Elm,Fir") in whole


@pytest.mark.slow
def test_nanoseconds_need_no_pandas(tmp_path):
    (tmp_path / "pandas.py").write_text("raise ImportError")
    code = "import sys; sys.path.insert(0, sys.argv[1]); from kgjax.data import read_source\n"
    code += "print(len(read_source(sys.argv[2]).facts()))"
    command = [sys.executable, "-c", code, tmp_path, TREES / "ns_extra.parquet"]
    assert subprocess.check_output(command, text=True) == "2\n"
