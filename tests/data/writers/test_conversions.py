"""What survives a conversion, and what is said to be left behind."""

import networkx as nx
import pyoxigraph as oxigraph
import pytest

from kgjax.data import load_dataset, read_source
from kgjax.data.literals import decide_kinds, separate_values
from kgjax.data.writers import Changes, write_corrected
from tests.data.readers import writers as make
from tests.data.writers.sources import delimited, facts_in, saved

FORMATS = [".csv", ".tsv", ".jsonl", ".parquet", ".nt", ".ttl", ".graphml"]
RDF = """@prefix : <http://example.org/> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
:a a :Song, :Hit ; <http://www.w3.org/2000/01/rdf-schema#label> "A \\"b\\"\\n\\\\"@en, "Ä"@de ;
   :day "1997-02-30"^^xsd:date ; :length 12, 1.5e3 ; :by _:someone .
"""


def parsed(path):
    return {str(quad) for quad in oxigraph.parse(path=path)}


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".parquet", ".graphml", ".nt"])
def test_rdf_comes_back_from_another_format_as_it_was(suffix, save, tmp_path):
    source = save(RDF, "a.ttl")
    between = write_corrected(source, Changes(), tmp_path / f"b{suffix}").output
    assert parsed(write_corrected(between, Changes(), tmp_path / "c.ttl").output) == parsed(source)


def test_a_label_that_is_a_value_of_the_graph_is_not_stated_twice(save, tmp_path):
    source = save(RDF.replace("a :Song, :Hit", "a :Song"), "a.ttl")
    separated = separate_values(decide_kinds(read_source(source)))
    assert separated.separated
    applied = write_corrected([], Changes(), tmp_path / "b.nt", already_read=separated)
    assert parsed(applied.output) == parsed(source)


@pytest.mark.parametrize("suffix", FORMATS)
def test_types_and_labels_survive_and_a_kept_name_inherits(suffix, rows, tmp_path):
    types = {"José": "Person", "Oslo": "City"}
    dataset = load_dataset(rows, types=types, labels={"Oslo": 'The "capital"', "José": "Pepe"})
    changes = Changes(merged_entities={"José": "Bo"})
    result = read_source(write_corrected(dataset, changes, tmp_path / f"a{suffix}").output)
    assert result.labels == {"Oslo": 'The "capital"', "Bo": "Pepe"}
    assert [set(result.types_of(name)) for name in ("Bo", "Oslo", "Cy")] == [
        {"Person"},
        {"City"},
        set(),
    ]


@pytest.mark.parametrize("suffix", [".nt", ".ttl"])
def test_any_name_makes_valid_rdf(suffix, tmp_path):
    names = [
        "a b",
        "x:[1]",
        "http://a:b/",
        "x:%zz",
        "x:#a#b",
        '"q"',
        '"\\q"',
        "_:",
        "a\nb",
        "urn:kgjax:a",
        "x:é",
    ]
    facts = [(head, head, tail) for head, tail in zip(names, names[1:] + names[:1], strict=True)]
    output = write_corrected(facts, Changes(), tmp_path / f"a{suffix}").output
    assert len(parsed(output)) == len(facts) and facts_in(output) == set(facts)


def test_properties_of_nodes_become_literals_and_node_data(save, tmp_path):
    files = {
        "nodes.csv": "id:ID,born:int,town\na,1970,Oslo\nb,,\n",
        "edges.csv": "source,target,w\na,b,1\n",
    }
    source = saved(save, "graph", files)
    applied = write_corrected(source, Changes(), tmp_path / "a.ttl")
    assert 'kg:born 1970 ;\n    kg:town "Oslo"' in applied.output.read_text()
    assert "leaves out the columns 'w'" in applied.notes[0]
    graph = nx.read_graphml(write_corrected(source, Changes(), tmp_path / "a.graphml").output)
    assert dict(graph.nodes) == {"a": {"born": "1970", "town": "Oslo"}, "b": {}}


def test_an_undirected_graph_is_not_doubled(save, tmp_path):
    source = save("graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]", "a.gml")
    graph = nx.read_graphml(write_corrected(source, Changes(), tmp_path / "a.graphml").output)
    assert type(graph) is nx.Graph and len(graph.edges) == 1


@pytest.mark.parametrize(
    ("suffix", "name"), [(".tsv", "a\tb"), (".csv", "a\nb"), (".graphml", "a\x0bb")]
)
def test_a_name_that_a_format_cannot_hold_is_reported(suffix, name, save, tmp_path):
    source = save(make.json_lines(make.records([("x", "r", "y"), ("x", "r", name)])), "a.ndjson")
    applied = write_corrected(source, Changes(), tmp_path / f"b{suffix}")
    assert facts_in(applied.output) == {("x", "r", "y")} and "cannot hold" in applied.not_done[0]


def test_splits_are_pooled_and_that_is_said(save, tmp_path):
    files = {"train.csv": delimited([("a", "r", "b")]), "test.csv": delimited([("b", "r", "a")])}
    applied = write_corrected(saved(save, "graph", files), Changes(), tmp_path / "a.csv")
    assert applied.output.read_text() == "head,relation,tail\na,r,b\nb,r,a\n"
    assert applied.notes == ("The conversion pools the splits.",)
