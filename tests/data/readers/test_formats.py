"""N-Triples, other tools' folders, and triples in memory."""

import gzip

import numpy as np
import pandas as pd
import pytest

from kgjax.data import Dataset, load_dataset
from kgjax.errors import DataError

RDF_TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"
NTRIPLES = rf"""# A comment.
<x:a> <x:knows> <x:b> .
<x:b> <x:knows> _:c.
_:c	<x:knows>	<x:a> . # Another.
<x:b> <x:knows> <x:a> .
<x:a> <x:knows> _:c .

<x:a> <x:name> "Zo\u00EB \"Z\" \uD83D\uDE00"@en .
<x:b> <x:name> "x:a"^^<http://www.w3.org/2001/XMLSchema#string> .
_:c <x:name> "7\u000A"^^<x:int> .
<x:a> {RDF_TYPE} <x:Person> .
"""


@pytest.mark.parametrize("name", ["graph.nt", "graph.txt", "graph.nt.gz"])
def test_ntriples(name, save, types_of):
    content = NTRIPLES.encode()
    dataset = load_dataset(save(gzip.compress(content) if name.endswith("gz") else content, name))
    literals = {'"Zoë \\"Z\\" 😀"@en', '"x:a"', '"7\\n"^^<x:int>'}
    assert set(dataset.entities) == {"x:a", "x:b", "_:c", *literals}
    assert dataset.relations == ("x:knows", "x:name")
    assert types_of(dataset)["x:a"] == "x:Person"


@pytest.mark.parametrize(
    "line", ["<x:a> <x:r> <x:b>", "@prefix x: <x:> .", r'<x:a> <x:r> "\q" .', r'_:a <r> "\uD800" .']
)
def test_a_bad_statement_gets_its_line(line, save):
    with pytest.raises(DataError, match="line 2"):
        load_dataset(save(f"<x:a> <x:r> <x:b> .\n{line}\n", "graph.nt"))


@pytest.fixture
def splits(rows):
    return rows[4:], rows[:2], rows[2:4]


def tails_first(rows):
    return [(head, tail, relation) for head, relation, tail in rows]


def numbering(rows):
    entities = sorted({name for row in rows for name in row[::2]}, reverse=True)
    relations = sorted({row[1] for row in rows}, reverse=True)
    return [{name: str(i) for i, name in enumerate(names)} for names in (entities, relations)]


@pytest.mark.parametrize(
    "names",
    [
        ("train.txt", "dev.txt", "test.txt"),
        ("train.txt", "valid.txt", "test.txt"),
        ("Train.TSV", "validation.tsv", "testing.tsv"),
        ("train.triples", "dev.triples", "test.triples"),
    ],
)
def test_folders_of_tables(names, splits, save, tmp_path):
    for name, rows in zip(names, splits, strict=True):
        save(tails_first(rows) if name.endswith("triples") else rows, name)
    dataset = load_dataset(tmp_path)
    assert dataset.fingerprint() == Dataset.from_triples(*splits).fingerprint()
    assert not dataset.auto_split


@pytest.fixture
def openke(rows, splits, save, tmp_path):
    entities, relations = numbering(rows)
    tables = {"entity": list(entities.items()), "relation": list(relations.items())}
    for name, part in zip(("train", "valid", "test"), splits, strict=True):
        tables[name] = [(f"{entities[h]} {entities[t]} {relations[r]}",) for h, r, t in part]
    for name, table in tables.items():
        save([(str(len(table)),), *table], f"{name}2id.txt")
    return tmp_path


def test_openke(openke, splits):
    assert load_dataset(openke).fingerprint() == Dataset.from_triples(*splits).fingerprint()


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("test2id.txt", "2\n0 1 0\n", "announces 2 rows, but 1"),
        ("test2id.txt", "1\n0 99 0\n", "line 2: the id 99"),
        ("test2id.txt", "1\n0 1\n", "line 2: .* not three ids"),
        ("relation2id.txt", "2\nr\t0\ns\t0\n", "line 3: .* twice"),
    ],
)
def test_damaged_openke(name, text, message, openke, save):
    save(text, name)
    with pytest.raises(DataError, match=message):
        load_dataset(openke)


def test_pykeens_saved_triples(rows, save, tmp_path):
    entities, relations = numbering(rows)
    tables = {
        "entity_to_id": [("id", "label"), *(pair[::-1] for pair in entities.items())],
        "relation_to_id": [("id", "label"), *(pair[::-1] for pair in relations.items())],
        "numeric_triples": [("head", "relation", "tail")]
        + [(entities[h], relations[r], entities[t]) for h, r, t in rows],
    }
    for name, table in tables.items():
        text = "".join("\t".join(row) + "\n" for row in table)
        save(gzip.compress(text.encode()), f"training/{name}.tsv.gz")
    for folder in (tmp_path, tmp_path / "training"):
        assert load_dataset(folder).fingerprint() == Dataset.from_triples(rows).fingerprint()


@pytest.mark.parametrize("tool", ["minerva", "multihop"])
def test_a_background_graph_is_walked_but_not_asked(tool, rows, save, tmp_path, facts_of):
    asked = [row for row in rows if row[1] == "lives_in"]
    for name, part in (("train", asked[2:]), ("dev", asked[:1]), ("test", asked[1:2])):
        save(part, f"{name}.txt")
    if tool == "minerva":
        save(rows + [(t, f"_{r}", h) for h, r, t in rows], "graph.txt")
    else:
        save(tails_first(rows), "raw.kb")
    dataset = load_dataset(tmp_path)
    assert facts_of(dataset, "train") == set(rows) - set(asked[:2])
    assert dataset.query_relations == ("lives_in",)


def test_multihops_folder_with_dev_inside_train(rows, save, tmp_path, facts_of):
    asked = [row for row in rows if row[1] == "lives_in"]
    graph = [row for row in rows if row != asked[0]]
    files = {"test": asked[:1], "dev": asked[1:2], "train.dev": asked[1:], "train.dev.large": graph}
    for name, part in files.items():
        save(tails_first(part), f"{name}.triples")
    save(tails_first(graph), "raw.kb")
    dataset = load_dataset(tmp_path)
    assert facts_of(dataset, "train") == set(rows) - set(asked[:2])
    assert (facts_of(dataset, "dev"), facts_of(dataset, "test")) == ({asked[1]}, {asked[0]})
    assert dataset.query_relations == ("lives_in",)


def test_a_missing_dev_split_is_drawn_from_train(splits, save, tmp_path, facts_of):
    save(splits[0], "train.tsv")
    save(splits[2], "test.tsv")
    dataset = load_dataset(tmp_path)
    assert len(dataset.dev) == 2
    assert facts_of(dataset, "train", "dev") == set(splits[0])
    assert facts_of(dataset, "test") == set(splits[2])


def test_folder_mistakes(splits, save, tmp_path):
    with pytest.raises(DataError, match="no train file"):
        load_dataset(tmp_path)
    save(splits[0], "train.tsv")
    save(tails_first(splits[2]), "test.tsv")
    with pytest.raises(DataError, match=r"test\.tsv: the columns look swapped"):
        load_dataset(tmp_path)
    save(splits[0], "train.csv")
    with pytest.raises(DataError, match=r"both train\.csv and train\.tsv"):
        load_dataset(tmp_path)


IN_MEMORY = {
    "generator": lambda rows: (list(row) for row in rows),
    "set": set,
    "array": np.array,
    "object array": lambda rows: np.array(rows, object),
    "byte array": lambda rows: np.char.encode(np.array(rows), "utf-8"),
    "frame": pd.DataFrame,
    "named frame": lambda rows: pd.DataFrame(
        tails_first(rows), columns=["Source", "Target", "Relation"]
    ).assign(weight=0.5),
    "records": lambda rows: [{"tail": t, "head": h, "relation": r} for h, r, t in rows],
}


@pytest.mark.parametrize("form", IN_MEMORY)
def test_triples_in_memory(form, rows, facts_of):
    assert facts_of(load_dataset(IN_MEMORY[form](rows))) == set(rows)


def test_numbers_become_names():
    rows = np.array([[7, 0, 10], [10, 0, 7]])
    for source in (rows, rows.astype(float)):
        assert Dataset.from_triples(source, [], []).entities == ("10", "7")


def test_swapped_columns_in_memory(rows, facts_of):
    swapped = tails_first(rows)
    assert any("swapped" in note for note in Dataset.from_triples(swapped, [], []).summary.notes)
    assert facts_of(load_dataset(swapped, columns="head,tail,relation")) == set(rows)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ([], "no training facts"),
        ("facts.csv", "of type str"),
        (["abc"], "row 0"),
        ([("a", "r", "b"), ("a", "r")], "row 1"),
        ([("a", None, "b")], "the relation is None"),
        (pd.DataFrame([["a", "r", "b"], ["b", "r", None]]), "row 1: the tail"),
        (pd.DataFrame([["a", "r", "b", "c"]]), "not clear which"),
    ],
)
def test_bad_rows_in_memory(source, message):
    with pytest.raises(DataError, match=message):
        Dataset.from_triples(source)
