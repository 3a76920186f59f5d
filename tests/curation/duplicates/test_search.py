"""The whole search with the shipped weights, on small invented graphs."""

import dataclasses
import json
import subprocess
import sys
from random import Random

import numpy as np
import pytest

from kgjax import Dataset, SettingsError, load_dataset
from kgjax.curation.duplicates import Decided, LikelyDuplicates, find_duplicates
from kgjax.curation.duplicates.reading import read_graph
from kgjax.curation.verdicts.effect import effect_of
from kgjax.curation.verdicts.gather import gather_verdicts
from kgjax.curation.verdicts.named_graph import NamedGraph
from kgjax.curation.verdicts.verdict import Verdict
from kgjax.data.facts import Facts
from kgjax.text.encoder import keys_of
from kgjax.text.source import TextSource


def word(random):
    return "".join(
        random.choice("bdfgklmnprstvz") + random.choice("aeiou") for _ in range(3)
    ).title()


def bands(count=15):
    """Bands whose members write all their songs. The first has Jon Quillby, under two names."""
    random, facts = Random(0), []
    for number in range(count):
        band, members = word(random), [f"{word(random)} {word(random)}" for _ in range(3)]
        members[0] = members[0] if number else "Jon Quillby"
        facts += [(band, "member", member) for member in members]
        for at in range(8):
            song = f"{word(random)} {word(random)}" if number else f"Song {at}"
            writers = ["Jonathan Quillby", *members[1:]] if not number and at < 3 else members
            facts += [(song, "by", band), *((song, "writer", writer) for writer in writers)]
    return facts


def search(facts, **options):
    return find_duplicates(Dataset.from_triples(facts), **options)


def likely(found):
    return {(pair.kind, pair.head, pair.tail) for pair in found if pair.confidence >= 0.5}


ALIAS = ("entity", "Jonathan Quillby", "Jon Quillby")


def test_a_second_name_is_found_and_colleagues_are_not():
    found = search(bands())
    assert likely(found) == {ALIAS}
    line = json.loads(json.dumps(found[0].to_json()))
    assert list(line) == ["kind", "head", "tail", "confidence", "reasons", "against"]
    assert "'jon' is short for 'jonathan'" in line["reasons"][0]
    assert found[0].to_row()["verdict"] is None


def test_a_likely_duplicate_explains_a_suggestion():
    dataset = Dataset.from_triples(bands())
    explain = LikelyDuplicates(dataset, find_duplicates(dataset)).explain
    objection = explain("Song 0", "writer", "Jon Quillby")
    assert objection.facts == (("Song 0", "writer", "Jonathan Quillby"),)
    assert explain("Song 5", "writer", "Jon Quillby") is None


def test_decided_pairs_are_not_listed_again():
    unknown = ("entity", "nobody", "Jon Quillby")
    assert not likely(search(bands(), decided=Decided(same=[ALIAS, unknown])))
    assert not likely(search(bands(), decided=Decided(apart=[ALIAS, unknown])))


def test_verdicts_hold_under_the_names_that_are_kept():
    verdicts = [
        Verdict("Jon Quillby", "", "Song 7", "accepted", "entity"),
        Verdict("Jonathan Quillby", "", "Jon Quillby", "rejected", "entity"),
        Verdict("by", "", "member", "accepted", "inverse"),
        Verdict("writer", "", "by", "rejected", "relation"),
        Verdict("Song 0", "writer", "Jonathan Quillby", "rejected"),
    ]
    dataset = Dataset.from_triples(bands(2))
    decided = Decided.of(effect_of(gather_verdicts(verdicts), NamedGraph.of(dataset)))
    assert decided.apart == [("entity", ALIAS[1], "Song 7"), ("inverse", "writer", "member")]
    records = read_graph(dataset, decided, None).records
    facts = set(Facts.named(records.facts, records.entities, records.relations))
    assert {h for h, _, t in facts if t == ALIAS[1]} == {"Song 1", "Song 2"}
    assert any(fact[1:] == ("member", "Song 0") for fact in facts)
    assert not any("by" in fact or "Jon Quillby" in fact for fact in facts)


def test_no_chain_passes_a_verdict():
    forms = {"Song 0": "Jon Quillby", "Song 1": "JON QUILLBY", "Song 2": "JON QUILLBY"}
    forms |= dict.fromkeys(("Song 3", "Song 4"), "jon quillby")
    facts = [(h, r, forms.get(h, t) if "Quillby" in t else t) for h, r, t in bands()]
    assert len(likely(search(facts))) == 3
    found = search(
        facts, decided=Decided(apart=[("entity", "JON QUILLBY", "jon quillby")]), min_confidence=0
    )
    assert len(likely(found)) == 1
    assert any("a verdict keeps apart" in str(pair.against) for pair in found)


def test_synonyms_and_inverses_of_relations():
    random, facts = Random(1), []
    for head, relation, tail in bands():
        if relation == "member" and random.random() < 0.3:
            relation = "has members"
        if relation == "writer" and random.random() < 0.3:
            head, relation, tail = tail, "writer of", head
        facts.append((head, relation, tail))
    merges = {("relation", "has members", "member"), ("inverse", "writer of", "writer")}
    assert likely(search(facts)) == {ALIAS, *merges}
    assert likely(search(facts, decided=Decided(same=merges))) == {ALIAS}


def test_two_sources_align_through_their_neighbors():
    """A fifth of the names and all relations have nothing in common with their counterparts."""
    random = Random(2)
    people = [f"{word(random)} {word(random)}" for _ in range(150)]
    facts = [(p, random.choice(["knows", "pays"]), random.choice(people)) for p in people * 3]
    other = {
        p: f"{word(random)} {word(random)}" if at % 5 == 0 else p for at, p in enumerate(people)
    }
    relations = {"knows": "connait", "pays": "verse"}
    second = [(f"fr:{other[h]}", relations[r], f"fr:{other[t]}") for h, r, t in facts[:400]]
    labels = {f"fr:{name}": name for name in other.values()}
    dataset = dataclasses.replace(Dataset.from_triples(facts + second), labels=labels)
    found = {frozenset(pair[1:]) for pair in likely(find_duplicates(dataset, min_confidence=0.5))}
    truth = {frozenset((p, f"fr:{other[p]}")) for p in people} | set(
        map(frozenset, relations.items())
    )
    assert len(found & truth) >= 145 and len(found - truth) <= 1


def people_table(tmp_path, extra_rows):
    random, rows = Random(3), ["id,name,born,phone,town"]
    towns = [word(random) for _ in range(5)]
    for at in range(120):
        name = "Mary Smith" if at < 23 else f"{word(random)} {word(random)}"
        born = f"{1900 + at % 90}-{at % 12 + 1:02}-{at % 28 + 1:02}"
        rows.append(f"p{at},{name},{born},+47 555 {1000 + 7 * at},{random.choice(towns)}")
    (tmp_path / "people.csv").write_text("\n".join([*rows, *extra_rows(rows)]))
    return load_dataset(tmp_path / "people.csv", wide=True)


def test_namesakes_stay_apart_unless_their_values_agree(tmp_path):
    dataset = people_table(tmp_path, lambda rows: [rows[5].replace("p4,", "p999,")])
    found = find_duplicates(dataset, min_confidence=0)
    assert [{head, tail} for _, head, tail in likely(found)] == [{"p4", "p999"}]
    assert found[0].head_label == "Mary Smith" and "1904-05-05" in " ".join(found[0].reasons)
    assert all(pair.head.startswith("p") for pair in found if pair.kind == "entity")


def test_different_dates_are_quoted_against_a_pair(tmp_path):
    def twin(rows):
        return [rows[51].replace("p50,", "p999,").replace("1950-", "1921-")]

    [pair, *_] = find_duplicates(people_table(tmp_path, twin), min_confidence=0)
    assert {tail for _, _, tail in pair.against[0].facts} == {"1950-03-23", "1921-03-23"}


def test_the_encoder_proposes_pairs_that_share_no_word():
    dataset = Dataset.from_triples(
        [(h, r, "Quill Feather" if t == ALIAS[1] else t) for h, r, t in bands()]
    )
    names = list(dataset.entities)
    vectors = np.random.default_rng(0).integers(-100, 100, (len(names), 64), np.int8)
    vectors[names.index("Quill Feather")] = vectors[names.index("Jon Quillby")]
    order = np.argsort(keys := keys_of(names))
    text = TextSource({}, True, np.zeros(0), "digest", keys[order], vectors[order])
    found = find_duplicates(dataset, text=text, min_confidence=0)
    [pair] = [pair for pair in found if (pair.head, pair.tail) == ("Quill Feather", "Jon Quillby")]
    assert "encoder" in pair.reasons[-1]


@pytest.mark.parametrize(
    "names", ["0123456789", ["", " ", "?", "()", "\udcff", "²", "北京", "x" * 9000, "(a)", ","]]
)
def test_odd_names_are_no_error(names):
    facts = [(f"{a}.", "r", f"{b}.") for at, a in enumerate(names) for b in names[at + 1 :]]
    assert all(0 <= pair.confidence <= 1 for pair in search(facts))


def test_columns_of_one_table_are_no_synonyms():
    random, facts = Random(4), []
    for order in range(100):
        for column in ("orders.shipCity", "orders.billCity"):
            facts.append((f"order{order}", column, word(Random(random.randrange(30)))))
    assert not search(facts)
    [pair, *_] = [pair for pair in search(facts, min_confidence=0) if pair.kind == "relation"]
    assert str(pair) == "relation 'orders.shipCity' = 'orders.billCity'"
    assert "one table" in pair.against[0].reason and "different answers" in pair.against[1].reason


def test_limits():
    assert len(search(bands(), top=1, min_confidence=0)) == 1
    with pytest.raises(SettingsError, match="min_confidence"):
        search(bands(2), min_confidence=2)


@pytest.mark.slow
def test_it_needs_no_jax():
    script = (
        "import sys, kgjax; from kgjax.curation.duplicates import find_duplicates;"
        "find_duplicates(kgjax.load_dataset('demo')); assert 'jax' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
