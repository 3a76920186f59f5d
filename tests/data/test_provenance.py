"""What was drawn and what was inferred are fields, whatever the names and the notes spell."""

import dataclasses
import json

import numpy as np
import pytest

from kgjax.data import Dataset, read_dataset, read_source, write_dataset
from kgjax.data.facts import Facts
from kgjax.data.revising import Draft

SPELLINGS = ["head of state", "tail of knows", "head of lives_in", "untyped", "person"]


def stored(dataset, folder):
    write_dataset(dataset, folder)
    return read_dataset(folder)


def stored_by_release_2(dataset, folder):
    write_dataset(dataset, folder)
    record = json.loads((folder / "dataset.json").read_text())
    kept = "format name fingerprint auto_split summary query_relations types relations entities"
    (folder / "dataset.json").write_text(json.dumps({key: record[key] for key in kept.split()}))
    arrays = {name: getattr(dataset, name) for name in ("type_of", "train", "dev", "test")}
    np.savez(folder / "dataset.npz", **arrays)
    return read_dataset(folder)


@pytest.mark.parametrize("kind", SPELLINGS)
def test_a_stated_type_stays_stated_however_it_is_spelled(rows, tmp_path, kind):
    dataset = stored(Dataset.from_triples(rows, types={"Bo": kind}), tmp_path)
    assert dataset.stated_types() == {"Bo": kind}
    source = read_source(dataset)
    assert (source.types_of("Bo"), source.types_of("Cy")) == ((kind,), ())

    draft = Draft(dataset)
    added = draft.number(Facts.of([("Al", "knows", "Ed")]))
    draft.splits["train"] = np.concatenate([dataset.train, added])
    revised = draft.finish(dataset, {"Al": [kind]}, dataset)
    assert revised.stated_types() == {"Al": kind, "Bo": kind}
    assert (revised.drawn, revised.split_seed) == (("dev", "test"), 0)


@pytest.mark.parametrize("store", [stored, stored_by_release_2])
@pytest.mark.parametrize("given", [(), ("dev",), ("test",), ("dev", "test")])
def test_the_draw_is_stored_or_migrated(rows, tmp_path, store, given):
    held = {split: [rows[at]] for at, split in enumerate(given)}
    dataset = Dataset.from_triples(rows[2:], **held, seed=-7)
    again = store(dataset, tmp_path)
    assert set(again.drawn) == {"dev", "test"} - set(given)
    assert again.split_seed == (-7 if again.drawn else None)
    assert again.fingerprint() == dataset.fingerprint()


def test_notes_decide_nothing(rows, tmp_path):
    dataset = Dataset.from_triples(rows[2:], rows[:1], rows[1:2])
    notes = ("Drew dev from the facts, with split seed 3.", "Types of 9 entities come from x.")
    summary = dataclasses.replace(dataset.summary, notes=notes)
    again = stored(dataclasses.replace(dataset, summary=summary), tmp_path)
    assert (again.drawn, again.stated_types()) == ((), {})


def test_migration_tells_stated_types_from_inferred_ones(rows, tmp_path):
    some = Dataset.from_triples(rows, types={"Bo": "head of state"})
    assert stored_by_release_2(some, tmp_path).stated_types() == {"Bo": "head of state"}
    every = Dataset.from_triples(rows, types=dict.fromkeys(some.entities, "head of knows"))
    assert not stored_by_release_2(every, tmp_path).type_inferred
