import dataclasses

import pytest

from kgjax.data import load_dataset, read_dataset, without_values, write_dataset
from kgjax.data.literals import source_spelling
from kgjax.errors import DataError

PEOPLE = range(40)
KNOWS = [(f"p{i}", "knows", f"p{(i * step + 1) % 40}") for i in PEOPLE for step in (1, 3, 7)]
XSD = "http://www.w3.org/2001/XMLSchema#"


def with_relation(name, tail):
    return KNOWS + [(f"p{i}", name, tail(i)) for i in PEOPLE]


def links(dataset):
    facts = [*dataset.train, *dataset.dev, *dataset.test]
    return {(dataset.entities[h], dataset.relations[r], dataset.entities[t]) for h, r, t in facts}


@pytest.mark.parametrize(
    ("name", "tail", "kind"),
    [
        ("x", lambda i: f"1.{50 + i}", "number"),
        ("x", lambda i: f"{i},5", "number"),
        ("x", lambda i: f'"{7 * i}"^^<{XSD}integer>', "number"),
        ("age", lambda i: str(20 + i), "number"),
        ("number_of_pages", lambda i: str(100 + 3 * i), "number"),
        ("x", lambda i: f"2001-03-{i + 1:02}", "date"),
        ("born", lambda i: str(1900 + i), "date"),
        ("name", lambda i: f"Person {i}", "label"),
        ("x", lambda i: f'"A{i}"', "label"),
        ("wikiPageID", lambda i: f'"{7 * i}"^^<{XSD}integer>', "label"),
        ("x", lambda i: f'"colour {i % 3}"@en', "category"),
        ("x", lambda i: f'"{i} is told of in more words than a name would ever have"', "text"),
        ("works_in", lambda i: str(100 + 3 * i), None),
        ("icd_code", lambda i: f"250.{i % 9}", None),
        ("zip", lambda i: f"0{1000 + i}", None),
        ("lives_in", lambda i: f"town {i % 4}", None),
    ],
)
def test_each_relation_gets_its_kind(name, tail, kind):
    assert load_dataset(with_relation(name, tail)).kinds == ({name: kind} if kind else {})


def test_a_graph_of_numeric_ids_has_no_attributes():
    ids = [(str(1900 + i), "rated", str(1950 + i * step % 90)) for i in PEOPLE for step in (1, 3)]
    dataset = load_dataset(ids + [(str(1900 + i), "in", str(2000 + i % 5)) for i in PEOPLE])
    assert not dataset.kinds and without_values(dataset) is dataset


def test_doubtful_numbers_stay_entities_and_the_flag_decides():
    facts = with_relation("stones", lambda i: str(100 + 3 * i))
    assert any("--attributes" in note for note in load_dataset(facts).summary.notes)
    assert load_dataset(facts, attributes="stones").attributes == {"stones": "number"}
    assert not load_dataset(with_relation("age", str), attributes="none").kinds
    with pytest.raises(DataError, match=r"(?s)'stone', which is no relation.*'stones'"):
        load_dataset(facts, attributes="stone")
    with pytest.raises(DataError, match="neither numbers nor dates"):
        load_dataset(facts, attributes=["knows"])


def test_an_ambiguous_date_says_so_when_it_is_loaded():
    dataset = load_dataset(with_relation("joined", lambda i: f"0{i % 9 + 1}/11/19{50 + i}"))
    assert any("is ambiguous" in note for note in dataset.summary.notes)


def test_loading_keeps_the_facts_and_separating_moves_the_values(tmp_path):
    facts = with_relation("height", lambda i: f"1,{50 + i}") + with_relation("name", "N{}".format)
    loaded = load_dataset(facts)
    assert loaded.fingerprint() == load_dataset(facts, attributes="none").fingerprint()
    separated = without_values(loaded)
    assert links(separated) == set(KNOWS)
    assert set(separated.properties.train) == set(facts) - set(KNOWS)
    assert separated.labels["p3"] == "N3" and separated.attributes == {"height": "number"}
    assert without_values(separated) is separated
    write_dataset(separated, tmp_path)
    assert read_dataset(tmp_path).separated


def test_codes_of_two_columns_stay_apart_and_null_is_no_value(tmp_path):
    rows = [f"o{i},{i % 7},{i % 3},{['North', 'NULL'][i % 2]}" for i in range(60)]
    path = tmp_path / "orders.csv"
    path.write_text("\n".join(["order,clerkID,carrierID,region", *rows]))
    dataset = without_values(load_dataset(path, wide=True))
    fact = ("o2", "clerkID", "clerkID:2")
    assert {fact, ("o2", "carrierID", "carrierID:2"), ("o2", "region", "North")} <= links(dataset)
    assert "NULL" not in dataset.entities and source_spelling(*fact[1:]) == "2"
    assert dataset.origins_of([fact]) == [{"file": "orders.csv", "row": 4}]


def test_node_properties_become_attributes_categories_and_labels(tmp_path):
    nodes = [f"p{i},Person,AB{i},{i * 1.5},{['red', 'blue'][i % 2]}" for i in range(41)]
    path = tmp_path / "nodes.csv"
    path.write_text("\n".join(["id:ID,:LABEL,code,lat:double,team", *nodes]))
    loaded = load_dataset(KNOWS, types=path)
    assert loaded.attributes == {"lat": "number"} and links(loaded) == set(KNOWS)
    dataset = without_values(loaded)
    assert ("p1", "team", "team:blue") in links(dataset)
    assert (dataset.labels["p1"], dataset.labels["team:blue"]) == ("AB1", "blue")


def test_a_graph_of_values_alone_keeps_them_as_its_links():
    loaded = load_dataset(with_relation("age", lambda i: str(i % 4) + "0"))
    only_values = dataclasses.replace(loaded, kinds={"age": "number", "knows": "label"})
    assert without_values(only_values) is only_values
