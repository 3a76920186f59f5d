"""A fact remembers its file and row, and a source says how each of its files was read."""

import codecs
import dataclasses
import zipfile

import numpy as np
import openpyxl
import pytest

from kgjax.data import Dataset, load_dataset, read_dataset, read_source, write_dataset
from kgjax.data.assemble import assemble
from kgjax.data.facts import Facts
from kgjax.data.readers.io.decoding import text_encoding
from kgjax.data.revising import Draft


def whole(path, **options):
    """The graph with all its facts in train."""
    source = read_source(path, **options)
    splits = dataclasses.replace(source.splits, dev=Facts.of(()), test=Facts.of(()))
    return assemble(Dataset, dataclasses.replace(source, splits=splits), 0)


def origins(dataset):
    facts = np.concatenate([dataset.train, dataset.dev, dataset.test])
    names = [(dataset.entities[h], dataset.relations[r], dataset.entities[t]) for h, r, t in facts]
    return dict(zip(names, dataset.origins.of(facts), strict=True))


RDF_XML = """<?xml version="1.0"?>
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:x="x:">
<rdf:Description rdf:about="x:a">
<x:r rdf:resource="x:b"/>

<x:r>c</x:r>
</rdf:Description></rdf:RDF>"""
TWO_FACTS = {
    "title.csv": ('# Title\n\nhead,relation,tail,note\na,r,b,"x\ny"\n\na,r,c,\na,r,b,\n', 4, 7),
    "lines.jsonl": (
        '\n{"head":"a","rel":"r","tail":"b"}\n\n{"head":"a","rel":"r","tail":"c"}',
        2,
        4,
    ),
    "records.json": ('[\n\n["a","r","b"],["a","r","c"]]', 1, 2),
    "graph.nt": ("# x\n<x:a> <x:r> <x:b> .\n\n<x:a> <x:r> <x:c> .\n", 2, 4),
    "graph.ttl": ('@prefix : <x:> .\n:a a :T ;\n  :r :b ,\n\n  "c" .\n\n', 3, 5),
    "graph.rdf": (RDF_XML, 4, 6),
}


@pytest.mark.parametrize("name", TWO_FACTS)
def test_the_row_is_the_one_that_an_editor_shows(name, save):
    text, *expected = TWO_FACTS[name]
    found = origins(whole(save(text, name))).values()
    assert sorted(found, key=lambda o: o["row"]) == [{"file": name, "row": n} for n in expected]


def test_a_workbook_gives_its_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "Facts"
    for row in ([], ["head", "relation", "tail"], ["a", "r", "b"]):
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    expected = {"file": "book.xlsx", "row": 3, "sheet": "Facts"}
    assert origins(whole(tmp_path / "book.xlsx")) == {("a", "r", "b"): expected}


def test_every_fact_of_a_folder_or_archive_leads_back_to_its_line(rows, save, tmp_path):
    parts = {"train1.tsv": rows[:9], "train2.tsv": rows[9:20], "test.tsv": rows[20:]}
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for name, facts in parts.items():
            archive.write(save(facts, f"graph/{name}"), name)
    expected = {
        fact: {"file": name, "row": row}
        for name, facts in parts.items()
        for row, fact in enumerate(facts, 1)
    }
    for path in (tmp_path / "graph", tmp_path / "all.zip"):
        assert origins(load_dataset(path)) == expected
        assert [file.split for file in read_source(path).files] == ["train", "train", "test"]


def test_origins_are_saved_and_are_no_part_of_the_fingerprint(rows, save, tmp_path):
    dataset, in_memory = load_dataset(save(rows)), Dataset.from_triples(rows)
    assert dataset.fingerprint() == in_memory.fingerprint()
    assert set(origins(in_memory).values()) == {None}
    assert dataset.origins.of(np.array([[0, 0, 0], [-1, 0, 99]])) == [None, None]
    write_dataset(dataset, tmp_path / "saved")
    assert origins(read_dataset(tmp_path / "saved")) == origins(dataset)
    assert (
        origins(whole(dataclasses.replace(dataset, train=dataset.train[:1]))).items()
        < origins(dataset).items()
    )


def test_origins_survive_a_revision(rows, save):
    dataset = whole(save(rows))
    added = read_source(save([("Aa", "knows", "Bo"), rows[0]], "new.tsv"), beside=dataset)
    draft = Draft(dataset)
    draft.splits["train"] = np.concatenate([dataset.train, draft.number(added.facts())])
    draft.annotate(added)
    new = {("Aa", "knows", "Bo"): {"file": "new.tsv", "row": 1}}
    assert origins(draft.finish(dataset, {}, dataset)) == origins(dataset) | new


def test_a_node_file_may_have_only_properties(save, tmp_path):
    save("source,target\na,b\n", "graph/edges.csv")
    save("id,size\na,7\n", "graph/nodes.csv")
    assert list(read_source(tmp_path / "graph").properties.train) == [("a", "size", "7")]


def test_a_confirmed_fact_is_kept_while_the_graph_has_it(rows, save, tmp_path):
    dataset = whole(save(rows))
    draft = Draft(dataset)
    draft.confirmed, draft.splits["train"] = dataset.train[:2], dataset.train[1:]
    write_dataset(draft.finish(dataset, {}, dataset), tmp_path / "saved")
    assert read_dataset(tmp_path / "saved").confirmed.tolist() == dataset.train[1:2].tolist()


def test_a_file_tells_a_writer_its_layout(save):
    text = "Edges\ntarget;source;Type;valid\nb;a;Undirected;1\nc;a;Directed;0\nb;a;Directed;1\n"
    data = codecs.BOM_UTF16_BE + text.encode("utf-16-be")
    (file,) = read_source(save(data, "edges.csv")).files
    layout = file.layout
    assert (layout.delimiter, layout.header_row, layout.head, layout.tail) == (";", 2, 1, 0)
    assert layout.describing == {"direction 2": 2, "truth 3": 3}
    assert (file.facts.heads, file.rows.tolist()) == (["a", "a", "b"], [3, 5, 3])
    assert file.mirrored.tolist() == [False, False, True]
    assert (file.rejected.facts.tails, file.rejected.rows.tolist()) == (["c"], [4])
    assert text_encoding(data, None) == (codecs.BOM_UTF16_BE, "utf-16-be")
    assert text_encoding("é".encode("cp1252"), None) == (b"", "cp1252")


def test_a_wide_file_tells_its_lists_and_its_own_spelling(save):
    path = save("id,knows\n1,2|3\n2,1\n", "people.csv")
    (file,) = read_source(path, wide=True, list_separator="|", separate_ids=True).files
    assert file.layout.wide and file.layout.list_separators == {1: "|"}
    assert file.rows.tolist() == [2, 2, 3]
    assert (file.facts.tails[0], file.spelled.tails[0]) == ("knows:2", "2")


def test_a_node_file_gives_properties_with_their_rows(save, tmp_path):
    save("source,target\na,b\n", "graph/edges.csv")
    save("id,type,height:double,tags\na,tree,2.5,old\n\nb,tree,3,\n", "graph/nodes.csv")
    (nodes,) = read_source(tmp_path / "graph").node_files
    assert (nodes.layout.head, nodes.names, nodes.rows.tolist()) == (0, ["a", "b"], [2, 4])
    write_dataset(whole(tmp_path / "graph"), tmp_path / "saved")
    dataset = whole(read_dataset(tmp_path / "saved"))
    assert dataset.entities == ("a", "b") and dataset.attributes == {"height": "number"}
    assert len(dataset.properties.train) == 3
    asked = [("b", "height", "3"), ("a", "related_to", "b"), ("a", "height", "3")]
    expected = [{"file": "nodes.csv", "row": 4}, {"file": "edges.csv", "row": 2}, None]
    assert dataset.origins_of(asked) == expected
