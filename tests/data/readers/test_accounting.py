"""Whatever a source holds is read or named, and a flag is proposed only if it works."""

import gzip
import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from kgjax.data import read_source
from kgjax.errors import DataError
from tests.data.readers.writers import HEADER, frame, records, table, workbook, zipped


def pairs(rows, relation):
    return frame([row for row in rows if row[1] == relation])[["head", "tail"]].to_parquet()


FOLDERS = {
    "like files": lambda r: {
        "spring.csv": table(r[:9]),
        "autumn.csv": table([row[::-1] for row in r[9:]], HEADER[::-1]),
        "people.csv": "id,name\nBo,Bo Berg\n",
    },
    "spark": lambda r: {
        "part-00000-x-c000.csv": table(r[:9]),
        "part-00001-x-c000.csv": "",
        "part-00002-x-c000.csv": table(r[9:]),
    },
    "partitions": lambda r: {
        f"relation={relation}/year=1/part-0.parquet": pairs(r, relation)
        for relation in {row[1] for row in r}
    },
    "shards": lambda r: {
        "train-00000-of-00002.parquet": frame(r[:9]).to_parquet(),
        "train-00001-of-00002.parquet": frame(r[9:20]).to_parquet(),
        "test/0000.parquet": frame(r[20:]).to_parquet(),
    },
    "one header": lambda r: {
        "train1.csv": table([row[::-1] for row in r[:9]], HEADER[::-1]),
        "train2.csv": table([row[::-1] for row in r[9:]], None),
    },
}


@pytest.mark.parametrize("name", FOLDERS)
def test_parts_are_one_table_and_other_files_are_named(name, rows, save, tmp_path):
    files = FOLDERS[name](rows) | {"README.md": "Hello", "notes.docx": "x"}
    for file, content in files.items():
        save(content, f"in/{file}")
    for path in (tmp_path / "in", save(zipped(files))):
        source = read_source(path)
        assert sorted(source.facts()) == sorted(rows)
        assert source.notes[-1].endswith("ignored the files 'README.md', 'notes.docx'.")


def test_files_with_other_columns_are_not_pooled(rows, save, tmp_path):
    save(table(rows), "a.csv")
    save("source,target\nx,y\n", "b.csv")
    with pytest.raises(DataError, match="different columns"):
        read_source(tmp_path)


def test_ignored_keys_and_columns_are_named(rows, save):
    edges = [record | {"since": 1} for record in records(rows)]
    content = {"edges": edges, "more": [1], "nodes": [{"id": "Bo", "type": "t", "size": 3}]}
    notes = " ".join(read_source(save(json.dumps(content))).notes)
    assert all(name in notes for name in ("'more'", "'since'", "'size'"))


def test_incomplete_rows_are_counted(rows, save):
    given = [*rows, ("Bo", "", "Cy"), ("", "knows", "Cy")]
    for source in (save(table(given)), iter(given), frame(given)):
        found = read_source(source, skip_incomplete=True)
        assert list(found.facts()) == rows and "skipped 2 incomplete rows" in found.notes[0]
    with pytest.raises(DataError, match=r"--skip_incomplete .* 24 facts, 13 entities and 3 rel"):
        read_source(iter(given))


@pytest.mark.parametrize(
    "content",
    [
        '<gexf><graph><edges count="2"><edge source="a" target="b"/></edges></graph></gexf>',
        '<graphml><graph><edge source="a" target="b"/><hyperedge/></graph></graphml>',
    ],
)
def test_fewer_edges_than_the_file_counts_are_an_error(content, save):
    with pytest.raises(DataError, match="of its 2 edges, 1 were found"):
        read_source(save(content))


@pytest.mark.parametrize(
    ("header", "form", "flag"),
    [
        ("who,relation,where,from,to", "{h},{r},{t},199{k},200{k}", "who,relation,where"),
        ("tf,effect,target,source", "{h},{r},{t},db{k}", "tf,effect,target"),
        ("source,type,target,interaction", "{h},{h}s,{t},{r}", "source,interaction,target"),
    ],
)
def test_contents_outweigh_a_loose_name(header, form, flag, rows, save):
    lines = (form.format(h=h, r=r, t=t, k=len(h) % 2) for h, r, t in rows)
    path = save("\n".join([header, *lines]))
    with pytest.raises(DataError, match=f"Pass --columns={flag} "):
        read_source(path)
    assert list(read_source(path, columns=flag).facts()) == rows


def test_ids_that_look_like_years_are_ends_when_no_other_column_could_be(save):
    rows = [(1900 + n, 1950 + n % 4, "r", "ab"[n % 2], "xyz"[n % 3]) for n in range(12)]
    path = save(table(rows, ("from", "to", "label", "evidence", "color")))
    assert next(iter(read_source(path).facts())) == ("1900", "r", "1950")


def test_nothing_is_proposed_when_nothing_works(rows, save, tmp_path):
    with pytest.raises(DataError, match="no flag to propose"):
        read_source(save("0.5\t1990\t0.25\t2014-01-02\n" * 9))
    save([(*row, "0.5") for row in rows], "in/train.tsv")
    save([(*rows[0], "0.5", "surplus")], "in/test.tsv")
    with pytest.raises(DataError, match=r"fails too: .*test\.tsv, line 1") as error:
        read_source(tmp_path / "in")
    assert "--columns" not in str(error.value)


def test_a_wide_cell_that_may_be_a_list_stops_and_a_place_does_not(save):
    path = save('name,cast,set in\nUp,Al|Bo,"Paris, France"\nGo,Cy|Di|Ed,"Rome, Italy"\n')
    with pytest.raises(DataError, match=r"Pass --list_separator='\|' if so .* 7 facts"):
        read_source(path, wide=True)
    facts = set(read_source(path, wide=True, list_separator="|").facts())
    assert {("Go", "cast", "Di"), ("Up", "set in", "Paris, France")} < facts


def test_a_cell_merged_across_a_wide_table_fills_each_column(save):
    rows = [("name", "born", "died"), ("Al", "Oslo"), ("Bo", "Rome", "Oslo")]
    path = save(workbook(lambda book: book["S"].merge_cells("B2:C2"), S=rows))
    assert ("Al", "died", "Oslo") in set(read_source(path, wide=True).facts())


def test_values_that_a_sheet_shows_alike_stay_apart(save):
    values = {1.4: "0", 1.2: "0", 1.44: "0.0", 7: "000"}

    def prepare(book):
        for row, form in enumerate(values.values(), 2):
            book["S"].cell(row, 3).number_format = form

    path = save(workbook(prepare, S=[HEADER, *(("a", "r", value) for value in values)]))
    assert read_source(path).facts().tails == ["1.4", "1.2", "1.44", "007"]


def test_graphrags_entities_are_described_by_title(rows, save, tmp_path):
    edges = frame(rows).rename(columns={"head": "source", "tail": "target"})
    edges = edges.assign(description=[" ".join(row) for row in rows]).drop(columns="relation")
    nodes = pd.DataFrame({"id": ["u1"], "title": ["Bo"], "description": ["A cook"]})
    save(edges.to_parquet(), "output/relationships.parquet")
    save(nodes.to_parquet(), "output/entities.parquet")
    source = read_source(tmp_path)
    assert source.descriptions == {"Bo": "A cook"} and len(source.facts()) == len(rows)


def test_graphson_as_one_object(rows, save):
    edges = [{"label": r, "outV": h, "inV": t, "properties": {"type": "x"}} for h, r, t in rows]
    wrapped = {"edges": [{"@type": "g:Edge", "@value": edge} for edge in edges]}
    path = save(json.dumps({"@type": "tinker:graph", "@value": wrapped}))
    assert list(read_source(path).facts()) == rows


CAPPED = """
import resource, sys
from kgjax.data import read_source
from kgjax.errors import DataError
resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
for path in sys.argv[1:]:
    try:
        read_source(path)
    except DataError as error:
        print(str(error).splitlines()[0])
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory")
def test_no_file_kills_a_process_with_little_memory(save):
    many = {"[": '["a","r","b"],', "@base <x:> .": "<a> <r> <b> .", "<graphml>": "<edge/>"}
    paths = [
        save(gzip.compress(start.encode()) + gzip.compress(fact.encode() * 10**5) * 510, f"{n}.gz")
        for n, (start, fact) in enumerate(many.items())
    ]
    paths.append(save("@base <x:> . <a> <r> " + "<<( <a> <r> " * 20_000 + "<b>" + " )>>" * 20_000))
    paths.append(Path(__file__).with_name("cases") / "trees/limits/far.ods")
    lines = subprocess.check_output([sys.executable, "-c", CAPPED, *paths], text=True).splitlines()
    assert len(lines) == len(paths) and all(" too " in line for line in lines)
