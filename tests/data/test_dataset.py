"""Ids, splits, counts and the saved copy."""

import dataclasses
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kgjax.data import Dataset, hold_out, load_dataset, read_dataset, write_dataset
from kgjax.data.splits import split_size
from kgjax.errors import DataError

seeded = settings(derandomize=True, deadline=None, database=None)


def graphs(entities, relations):
    entity = st.sampled_from(entities)
    return st.lists(st.tuples(entity, st.sampled_from(relations), entity), min_size=1, max_size=30)


def test_ids_and_counts_by_hand():
    dataset = Dataset.from_triples(
        train=[("d", "s", "c"), ("c", "s", "c"), ("d", "s", "c")],
        dev=[("b", "s", "c"), ("d", "s", "c"), ("c", "s", "d")],
        test=[("a", "s", "d"), ("c", "s", "d"), ("c", "s", "c"), ("c", "r", "d"), ("d", "s", "d")],
        types={"a": "x", "b": "y", "c": "z", "d": "z"},
    )
    assert dataset.entities == ("c", "d", "b", "a")
    assert dataset.relations == ("s", "r")
    assert dataset.types == ("z", "y", "x")
    assert dataset.type_of.tolist() == [0, 0, 1, 2]
    assert dataset.train.tolist() == [[0, 0, 0], [1, 0, 0]]
    assert dataset.dev.tolist() == [[0, 0, 1], [2, 0, 0]]
    assert dataset.test.tolist() == [[0, 1, 1], [1, 0, 1], [3, 0, 1]]
    assert {dataset.type_of.dtype, dataset.train.dtype} == {np.dtype(np.int32)}
    summary = dataset.summary
    assert (summary.duplicates, summary.self_loops) == (1, 2)
    assert (summary.shared_with_train, summary.shared_with_dev) == (2, 1)
    assert (summary.dev_discarded, summary.test_discarded) == (1, 2)


@seeded
@given(
    graphs("mnopq", ["r", "s", "t"]),
    graphs("klmnopq", ["q", "r", "rdf:type"]),
    graphs("abklmnopq", ["a", "q", "r", "rdf:type"]),
    st.dictionaries(st.sampled_from("abklno"), st.sets(st.sampled_from("ABC"))),
)
def test_the_test_split_changes_nothing_that_training_sees(train, dev, test, types):
    types = {**types, train[0][0]: {"A", "B"}}
    plain = Dataset.from_triples(train, dev, [], types=types)
    full = Dataset.from_triples(train, dev, test, types=types)
    for field in ("entities", "relations", "types", "type_of"):
        expected = list(getattr(plain, field))
        assert list(getattr(full, field))[: len(expected)] == expected
    np.testing.assert_array_equal(full.train, plain.train)
    np.testing.assert_array_equal(full.dev, plain.dev)


@seeded
@given(graphs(range(8), range(3)), st.integers(0, 30), st.integers(), st.randoms())
def test_hold_out_spares_all_that_it_may_and_no_more(rows, count, seed, random):
    facts = np.unique(rows, axis=0)
    eligible = np.array([random.random() < 0.8 for _ in facts])
    held = hold_out(facts, count, seed, eligible)

    def covers(kept):
        return all(set(facts[kept][:, c].flat) == set(facts[:, c].flat) for c in ([0, 2], [1]))

    assert held.sum() <= count and not (held & ~eligible).any() and covers(~held)
    if held.sum() < count:
        spare = np.flatnonzero(eligible & ~held)
        assert not any(covers(~held & (np.arange(len(facts)) != row)) for row in spare)
    order = random.sample(range(len(facts)), len(facts))
    np.testing.assert_array_equal(hold_out(facts[order], count, seed, eligible[order]), held[order])


def test_one_set_of_facts_is_split_by_seed_and_not_by_order(facts_of):
    rows = sorted(facts_of(load_dataset("demo")))
    dataset = Dataset.from_triples(rows)
    assert dataset.auto_split and facts_of(dataset) == set(rows)
    assert len(dataset.dev) == len(dataset.test) == len(rows) // 10
    assert set(dataset.train[:, [0, 2]].flat) == set(range(len(dataset.entities)))
    assert Dataset.from_triples(rows[::-1], name="other").fingerprint() == dataset.fingerprint()
    assert facts_of(Dataset.from_triples(rows, seed=1), "test") != facts_of(dataset, "test")


def test_split_sizes():
    sizes = {5: 1, 200: 20, 5_000: 500, 8_000: 500, 40_000: 2_000, 10**6: 5_000}
    assert {facts: split_size(facts) for facts in sizes} == sizes


def test_the_fingerprint_follows_each_part_of_the_content(rows):
    dataset = Dataset.from_triples(rows)
    changes = [
        {},
        {"entities": dataset.entities[::-1]},
        {"relations": dataset.relations[::-1]},
        {"types": dataset.types[::-1]},
        {"type_of": dataset.type_of[::-1]},
        {"dev": dataset.dev[:0], "test": np.concatenate([dataset.dev, dataset.test])},
        {"query_relations": ("knows",)},
    ]
    prints = {dataclasses.replace(dataset, **change).fingerprint() for change in changes}
    assert len(prints) == len(changes)


@pytest.mark.parametrize("query_relations", [None, ("knows",)])
def test_the_saved_copy_is_exact(query_relations, rows, tmp_path):
    dataset = Dataset.from_triples([*rows, ("北京\n", "knows", " a\0")], dev=[], name="mine")
    dataset = dataclasses.replace(dataset, query_relations=query_relations)
    write_dataset(dataset, tmp_path / "copy")
    copy = read_dataset(tmp_path / "copy")
    for field in dataclasses.fields(Dataset):
        found, expected = getattr(copy, field.name), getattr(dataset, field.name)
        if isinstance(expected, np.ndarray):
            np.testing.assert_array_equal(found, expected, strict=True)
        else:
            assert found == expected


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("dataset.json", lambda data: data[:-20]),
        ("dataset.json", lambda data: b"[]"),
        ("dataset.json", lambda data: data.replace(b"Oslo", b"Rome")),
        ("dataset.npz", lambda data: b""),
        ("dataset.npz", lambda data: data[:-50]),
        ("dataset.npz", lambda data: data[:80] + bytes(20) + data[100:]),
    ],
)
def test_a_damaged_copy_is_refused(name, damage, rows, tmp_path):
    write_dataset(Dataset.from_triples(rows), tmp_path)
    (tmp_path / name).write_bytes(damage((tmp_path / name).read_bytes()))
    with pytest.raises(DataError, match="damaged"):
        read_dataset(tmp_path)


def test_a_missing_or_newer_copy_is_refused(tmp_path):
    with pytest.raises(DataError, match="missing"):
        read_dataset(tmp_path)
    (tmp_path / "dataset.json").write_text(json.dumps({"format": 2}))
    with pytest.raises(DataError, match="Upgrade"):
        read_dataset(tmp_path)
