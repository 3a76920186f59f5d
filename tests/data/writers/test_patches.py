"""Patches give the corrected graph on real engines, whatever is in the names."""

import random

import pyoxigraph as oxigraph
import pytest

from kgjax.data.writers import Changes, corrected_facts, write_corrected
from kgjax.data.writers.rdf_terms import literal_name
from tests.data.readers import writers as make
from tests.data.writers.sources import facts_in, random_changes, random_facts, saved

AWKWARD = [
    "it's",
    'a"b',
    "end\\",
    "two\nlines",
    "\\u0022 \\u0027",
    "'}) DETACH DELETE a //",
    "> } ; DROP ALL #",
]


def awkward_facts(rng):
    return random_facts(rng) + [(name, "a`b c", AWKWARD[at - 1]) for at, name in enumerate(AWKWARD)]


def patched(graph, patch, tmp_path):
    store = oxigraph.Store()
    store.load(path=graph)
    store.update(patch.read_text())
    store.dump(tmp_path / "store.nt", from_graph=oxigraph.DefaultGraph())
    return facts_in(tmp_path / "store.nt")


@pytest.mark.parametrize("seed", range(8))
def test_sparql_update_on_oxigraph(seed, tmp_path):
    rng = random.Random(seed)
    facts = awkward_facts(rng)
    changes = random_changes(rng, facts)
    graph = write_corrected(facts, Changes(), tmp_path / "a.nt").output
    for source in (facts, graph):
        applied = write_corrected(source, changes, tmp_path / "a.ru")
        assert applied.not_done == ()
        assert patched(graph, applied.output, tmp_path) == set(corrected_facts(facts, changes))


def test_literals_stay_text_in_sparql(save, tmp_path):
    graph = save("<x:a> <x:p> <x:b> .\n", "a.nt")
    added = tuple(("x:a", "x:p", literal_name(text) + "@en") for text in AWKWARD)
    patch = write_corrected(graph, Changes(added), tmp_path / "a.ru").output
    assert patched(graph, patch, tmp_path) == {*added, ("x:a", "x:p", "x:b")}
    assert "\\u0022" not in patch.read_text()  # Some engines would replace it before they parse.


def test_a_merge_reaches_blank_nodes_but_a_removal_cannot(save, tmp_path):
    graph = save("_:n <x:p> <x:a> .\n_:n <x:q> <x:c> .\n", "a.nt")
    changes = Changes(removed=(("_:n", "x:q", "x:c"),), merged_entities={"x:a": "x:b"})
    applied = write_corrected(graph, changes, tmp_path / "a.ru")
    assert {fact[1:] for fact in patched(graph, applied.output, tmp_path)} == {
        ("x:p", "x:b"),
        ("x:q", "x:c"),
    }
    assert applied.removed == () and "blank node" in applied.not_done[0]


@pytest.fixture
def cypher():
    """Runs a statement on an empty Ladybug database, and returns its rows."""
    ladybug = pytest.importorskip("ladybug")
    small = {"buffer_pool_size": 2**27, "max_db_size": 2**30, "max_num_threads": 1}
    with ladybug.Database(**small) as database, ladybug.Connection(database) as connection:
        yield lambda statement, **values: connection.execute(statement, values).get_all()


def run(patch, cypher):
    for line in patch.read_text().splitlines():
        cypher(line)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_cypher_on_ladybug(seed, cypher, save, tmp_path):
    rng = random.Random(seed)
    facts = sorted(set(awkward_facts(rng)))
    changes = random_changes(rng, facts)
    added = (*changes.added, *((name, "a`b c", name) for name in AWKWARD))
    changes = Changes(**vars(changes) | {"added": added})
    cypher("CREATE NODE TABLE Thing(name STRING PRIMARY KEY)")
    tables = {name: name.replace("`", "``") for name in {"met", *(fact[1] for fact in facts)}}
    for table in tables.values():
        cypher(f"CREATE REL TABLE `{table}`(FROM Thing TO Thing)")
    for head, relation, tail in facts:
        edge = f"(a)-[:`{tables[relation]}`]->(b)"
        cypher("MERGE (a:Thing {name: $name})", name=head)
        cypher("MERGE (a:Thing {name: $name})", name=tail)
        cypher(f"MATCH (a {{name: $a}}), (b {{name: $b}}) CREATE {edge}", a=head, b=tail)
    source = save(make.json_lines(make.records(facts)), "a.jsonl")
    run(write_corrected(source, changes, tmp_path / "a.cypher").output, cypher)
    found = cypher("MATCH (a)-[r]->(b) RETURN a.name, label(r), b.name")
    assert sorted(map(tuple, found)) == sorted(corrected_facts(facts, changes))
    assert not changes.merged_entities.keys() & {
        name for (name,) in cypher("MATCH (a) RETURN a.name")
    }


@pytest.mark.slow
def test_cypher_uses_the_exports_keys_and_keeps_properties(cypher, save, tmp_path):
    files = {
        "nodes.csv": "key:ID,:LABEL,born:int\np1,Person,\np2,Person,1970\nf1,Film,2997\n",
        "edges.csv": ":START_ID,:END_ID,:TYPE,since\np2,f1,SAW,May\n",
    }
    for label in ("Person", "Film"):
        cypher(f"CREATE NODE TABLE {label}(key STRING PRIMARY KEY, born INT64)")
    cypher("CREATE REL TABLE SAW(FROM Person TO Film, since STRING)")
    cypher("CREATE (:Person {key: 'p1'})")
    cypher(
        "CREATE (:Person {key: 'p2', born: 1970})-[:SAW {since: 'May'}]->"
        "(:Film {key: 'f1', born: 2997})"
    )
    changes = Changes(
        replaced={("f1", "born", "2997"): ("f1", "born", "1997")}, merged_entities={"p2": "p1"}
    )
    run(write_corrected(saved(save, "graph", files), changes, tmp_path / "a.cypher").output, cypher)
    found = cypher("MATCH (a)-[r]->(b) RETURN a.key, a.born, r.since, b.born")
    assert found == [["p1", 1970, "May", 1997]] and cypher("MATCH (a) RETURN count(a)") == [[2]]


def test_a_relation_that_could_leave_its_backticks_is_reported(tmp_path):
    applied = write_corrected(
        [("a", "r", "b")], Changes((("a", "\\u0060", "b"),)), tmp_path / "a.cypher"
    )
    assert applied.output.read_text() == "" and "spelled safely" in applied.not_done[0]
