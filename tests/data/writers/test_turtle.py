"""Turtle is edited in place."""

import random

import pyoxigraph as oxigraph
import pytest

from kgjax.data.writers import Changes, RelationMerge, write_corrected
from kgjax.errors import DataError
from tests.data.writers.sources import facts_in

XSD = "http://www.w3.org/2001/XMLSchema#"
SOURCE = '''PREFIX : <x:>
@prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
# People; all of them.
:al a :Person ;
    :knows :bo, :cy, :di ;  # Since May.
    :age 500 .

:bo :says """a ; "b" . # c""", 'd'@en ;
    :home [ :town :oslo ; :zip 1.5 ] ; :list ( :al [ :k true ] ) .

:di :is :a.b, .5, :x\\,y ; # The end.
  .
:cy :knows :al.
'''


def fact(text):
    return tuple(name if name[0] in '"_' else f"x:{name}" for name in text.split())


@pytest.mark.parametrize(
    ("changes", "old", "new"),
    [
        (Changes(removed=(fact("al knows cy"),)), ":cy, :di", ":di"),
        (Changes(removed=(fact("al knows di"),)), ":cy, :di", ":cy"),
        (Changes(removed=(fact("cy knows al"),)), ":cy :knows :al.\n", ""),
        (
            Changes(removed=(fact(f'al age "500"^^<{XSD}integer>'),)),
            " ;  # Since May.\n    :age 500",
            "  # Since May.\n    ",
        ),
        (
            Changes(
                replaced={fact(f'al age "500"^^<{XSD}integer>'): fact(f'al age "1"^^<{XSD}gYear>')}
            ),
            "500",
            '"1"^^xsd:gYear',
        ),
        (Changes(added=(fact("al knows ed"),)), ":di ;", ":di, :ed ;"),
        (Changes(added=(fact("cy owes a/b"),)), ":al.", ":al ;\n    :owes <x:a/b>."),
        (Changes(added=(fact("ed owes al"),)), ":al.\n", ":al.\n\n:ed :owes :al .\n"),
        (Changes(merged_entities={"x:al": "x:alf"}), ":al", ":alf"),
        (Changes(merged_relations={"x:knows": RelationMerge("x:met")}), ":knows", ":met"),
        (Changes(removed=(fact("_:[1] town oslo"),)), ":town :oslo ; ", ""),
    ],
)
def test_only_the_statement_changes(changes, old, new, save, tmp_path):
    output = write_corrected(save(SOURCE, "a.ttl"), changes, tmp_path / "b.ttl").output
    assert old in SOURCE and output.read_text() == SOURCE.replace(old, new)


def canonical(statements):
    dataset = oxigraph.Dataset(oxigraph.parse(statements, oxigraph.RdfFormat.TURTLE))
    dataset.canonicalize(oxigraph.CanonicalizationAlgorithm.UNSTABLE)
    return set(dataset)


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(s, marks=pytest.mark.slow) for s in range(2, 12))]
)
def test_blank_nodes_survive_edits_around_them(seed, save, tmp_path):
    source, rng = save(SOURCE + "[ :p :al ] :q :bo .\n[ :p :cy ] .\n", "a.ttl"), random.Random(seed)
    facts = sorted(
        fact for fact in facts_in(source) if fact[1].startswith("x:") and fact[1] != "x:list"
    )
    changes = Changes(
        removed=tuple(rng.sample(facts, 6)), merged_entities={"x:bo": rng.choice(["x:cy", "x:z"])}
    )
    edited, converted = (
        write_corrected(source, changes, tmp_path / name) for name in ("b.ttl", "b.nt")
    )
    assert canonical(edited.output.read_text()) == canonical(converted.output.read_text())


def test_a_change_that_breaks_a_collection_is_refused(save, tmp_path):
    source = save(SOURCE, "a.ttl")
    first = next(fact for fact in facts_in(source) if fact[1].endswith("#rest"))
    with pytest.raises(DataError, match="collection"):
        write_corrected(source, Changes(removed=(first,)), tmp_path / "b.ttl")


@pytest.mark.parametrize("base", ["", "@base <http://example.org/> .\n"])
def test_relative_iris_stay_what_they_are(base, save, tmp_path):
    source = save(f"{base}@prefix : <#> .\n<a> :p <b> .\n<b> :p <c> .\n", "a.ttl")
    (a, p, _), (_, _, c) = sorted(facts := facts_in(source))
    output = write_corrected(source, Changes(added=((c, p, a),)), tmp_path / "b.ttl").output
    assert facts_in(output) == {*facts, (c, p, a)} and "urn:" not in output.read_text()
