"""Descriptions and false rows: read, stored and revised, with no effect on ids or splits."""

import json

import numpy as np
import pytest

from kgjax.data import load_dataset, prepare, read_dataset, read_source, write_dataset
from kgjax.data.facts import Facts
from kgjax.data.revising import Draft
from kgjax.errors import DataError
from tests.data.readers.writers import HEADER, table

TEXTS = {"Bo": "A cook, and a good one", "Oslo": "挪威的首都"}


def rejected(dataset):
    return set(Facts.named(dataset.rejected, dataset.entities, dataset.relations))


@pytest.mark.parametrize(
    "content",
    [
        [*TEXTS.items(), ("Nobody", "Has no fact")],
        [("Bo", "A cook,", "and a good one"), ("Oslo", TEXTS["Oslo"])],
        table(TEXTS.items(), ("id", "text")),
        table([(key, "x", text) for key, text in TEXTS.items()], ("id", "name", "description")),
        json.dumps(TEXTS),
        json.dumps({key: {"description": text} for key, text in TEXTS.items()}),
        None,
    ],
)
def test_descriptions_change_nothing_else(content, rows, save, tmp_path):
    given, plain = TEXTS if content is None else save(content), load_dataset(rows)
    for source in (rows, plain):
        write_dataset(load_dataset(source, descriptions=given), tmp_path / "stored")
        dataset = read_dataset(tmp_path / "stored")
        assert (dataset.descriptions, dataset.labels) == (TEXTS, {})
        assert dataset.fingerprint() == plain.fingerprint()
        assert any("Descriptions of 2 entities" in note for note in dataset.summary.notes)


def test_descriptions_of_another_graph_are_refused(rows):
    with pytest.raises(DataError, match="a description for 'x', and none for any name"):
        load_dataset(rows, descriptions={"x": "y"})


@pytest.mark.parametrize(
    ("edges", "name", "content"),
    [
        ("train.tsv", "entity2text.txt", list(TEXTS.items())),
        ("edges.tsv", "nodes.csv", table(TEXTS.items(), ("id:ID", "description:string"))),
    ],
)
def test_a_folder_brings_its_descriptions(edges, name, content, rows, save, tmp_path):
    save(rows, f"in/{edges}")
    dataset = load_dataset(save(content, f"in/{name}").parent)
    assert dataset.descriptions == TEXTS and any(name in note for note in dataset.summary.notes)
    prepare.write_tables(dataset, tmp_path / "out")
    assert load_dataset(tmp_path / "out").descriptions == TEXTS


def test_rdf_describes_in_english_and_prefers_a_definition(save):
    source = read_source(
        save(
            "@prefix r: <http://www.w3.org/2000/01/rdf-schema#> .\n"
            '<a> r:comment "Eins"@de, "One"@en . <b> r:comment "Aside" .\n'
            '<b> <http://www.w3.org/2004/02/skos/core#definition> "Two" .'
        )
    )
    assert source.descriptions == {"a": "One", "b": "Two"} and len(source.facts()) == 4


@pytest.fixture
def judged(rows, save):
    false = [("Bo", "knows", "Oslo"), ("Cy", "knows", "Acme"), ("Bo", "knows", "Nobody"), rows[0]]
    marked = [(*row, 1) for row in rows] + [(*row, 0) for row in false]
    return save(table(marked, (*HEADER, "label")))


def test_false_rows_are_kept_apart(judged, rows, tmp_path):
    write_dataset(load_dataset(judged), tmp_path / "stored")
    dataset = read_dataset(tmp_path / "stored")
    assert rejected(dataset) == {("Bo", "knows", "Oslo"), ("Cy", "knows", "Acme")}
    assert dataset.fingerprint() == load_dataset(rows).fingerprint()
    assert load_dataset(rows).rejected.shape == (0, 3)


def test_false_rows_take_the_names_of_the_facts(save):
    save("0\ta\n1\tb\n", "in/entities.dict")
    numbered = save("head,relation,tail,label\n0,r,1,1\n1,r,0,0\n", "in/train.csv")
    assert list(read_source(numbered.parent).rejected) == [("b", "r", "a")]
    assert list(read_source(numbered, separate_ids=True).rejected) == [("head:1", "r", "tail:0")]


def test_revising_carries_both_and_keeps_described_entities(judged):
    first = load_dataset(judged, descriptions=TEXTS, types={"Oslo": "city"})
    draft = Draft(first)
    added = draft.number(Facts.of([("Al", "knows", "Bo"), ("Cy", "knows", "Acme")]))
    draft.splits["train"] = np.concatenate([first.train, added])
    draft.descriptions |= {"Rome": "A city", "Aa": "Unknown"}
    draft.add_entities(["Rome", "Aa", "Bo", "knows"])
    second = draft.finish(first, {"Rome": ["city"]}, first)
    for dataset in (second, Draft(second).finish(first, {"Rome": ["city"]}, second)):
        assert dataset.entities[-3:] == ("Al", "Aa", "Rome")
        assert dataset.descriptions == TEXTS | {"Rome": "A city", "Aa": "Unknown"}
        assert dataset.stated_types() == {"Oslo": "city", "Rome": "city"}
        assert rejected(dataset) == {("Bo", "knows", "Oslo")}
