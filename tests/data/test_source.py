"""Facts by name without a split, types for new entities, and labels."""

import json

import pytest

from kgjax.data import (
    Dataset,
    load_dataset,
    read_dataset,
    read_source,
    type_new_entities,
    write_dataset,
)
from kgjax.data.prepare import write_tables
from kgjax.errors import DataError

LABELS = {"Bo": "Bo Berg", "Oslo": "Oslo, Norway", "knows": "is a friend of"}


@pytest.mark.parametrize("few", [[("a", "r", "b")], [("a", "r", "b"), ("a", "s", "c")]])
def test_a_handful_of_facts_is_read(few, save):
    for given in (few, save(few)):
        source = read_source(given, types={"a": "robot"}, labels={"b": "Bee"})
        assert list(source.facts()) == few and source.splits.dev is None
        assert (source.types_of("a"), source.types_of("b")) == ({"robot"}, ())
        assert source.labels == {"b": "Bee"}


def test_a_dataset_and_a_name_are_sources(facts_of):
    demo = load_dataset("demo")
    for source in (read_source(demo), read_source("demo")):
        assert set(source.splits.test) == facts_of(demo, "test")
        assert list(source.types_of("Tin_Owl")) == ["robot"]


def test_the_graphs_relations_show_swapped_columns(rows, save):
    with pytest.raises(DataError, match="--columns=head,tail,relation"):
        read_source(save([("Bo", "Oslo", "lives_in")]), beside=load_dataset(rows))


def test_new_entities_get_the_types_of_their_like(rows, types_of):
    dataset = load_dataset(rows)
    types = types_of(dataset)
    added = [("Eve", "lives_in", "Rome"), ("Eve", "knows", "Bo"), ("x", "new", "y")]
    found = type_new_entities(dataset, read_source(added, types={"y": types["Acme"]}))
    like = {"Eve": "Bo", "Rome": "Oslo", "x": "Bo", "y": "Acme"}
    assert found == {name: types[other] for name, other in like.items()}
    assert type_new_entities(dataset, read_source(rows)) == {}


@pytest.mark.parametrize(
    "content",
    [
        "".join(f"{name}\t{label}\n" for name, label in LABELS.items()),
        "kind;name;id\n" + "".join(f"x;{label};{name}\n" for name, label in LABELS.items()),
        json.dumps(LABELS, indent=1),
        json.dumps({name: {"label": label, "description": "."} for name, label in LABELS.items()}),
        None,
    ],
)
def test_labels_from_a_file_or_a_mapping(content, rows, save):
    labels = save(content) if content else LABELS | {"absent": "Absent"}
    plain = load_dataset(rows)
    for dataset in (load_dataset(rows, labels=labels), load_dataset(plain, labels=labels)):
        assert dataset.labels == LABELS and dataset.fingerprint() == plain.fingerprint()
    assert plain.labels == {}


def test_labels_that_miss_the_graph_are_refused(rows):
    with pytest.raises(DataError, match="--labels has a label for 'Bo Berg'"):
        load_dataset(rows, labels={"Bo Berg": "Bo"})


def test_rdfs_labels_prefer_english_and_yield_to_given_ones(rows):
    stated = [("Bo", '"Ab"@de'), ("Bo", '"Bo \\"B\\""@en-GB'), ("Cy", '"Cyr"@fr'), ("Di", '"D"')]
    rows += [(name, "rdfs:label", label) for name, label in stated]
    assert load_dataset(rows, labels={"Di": "E"}).labels == {"Bo": 'Bo "B"', "Cy": "Cyr", "Di": "E"}


def test_prepared_folders_keep_labels(rows, tmp_path):
    write_tables(load_dataset(rows, labels=LABELS), tmp_path)
    assert load_dataset(tmp_path).labels == LABELS


def test_labels_are_stored_and_may_be_absent(rows, tmp_path):
    write_dataset(load_dataset(rows, labels=LABELS), tmp_path)
    assert read_dataset(tmp_path).labels == LABELS
    record = json.loads((tmp_path / "dataset.json").read_text())
    del record["labels"]
    (tmp_path / "dataset.json").write_text(json.dumps(record))
    assert read_dataset(tmp_path).labels == Dataset.from_triples(rows).labels == {}
