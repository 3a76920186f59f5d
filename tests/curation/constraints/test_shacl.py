"""pySHACL is the oracle: it must find violations at the same nodes."""

import gzip
import os
from pathlib import Path

import pyshacl
import pytest
import rdflib

import kgjax
from kgjax.curation.constraints import Constraints, read_rules, strict_violations
from kgjax.curation.constraints.files.shacl_writing import shacl_text
from kgjax.curation.constraints.graph import FactGraph
from kgjax.errors import SettingsError
from tests.curation.constraints import graphs
from tests.curation.constraints.graphs import load, turtle
from tests.curation.constraints.test_rule_files import PEOPLE, STATED, toml

pytestmark = pytest.mark.slow

MORE = """
:Actor rdfs:subClassOf :Person . :dee a :Actor . :eve a :Actor ; :height 1.5e2, "tall" .
:eve :born "1997-02-30"^^xsd:date ; :code "B7"@en-GB, " c " ; :home [ :code "Z99" ] .
"""


def by_pyshacl(data, shapes):
    graph = data if isinstance(data, rdflib.Graph) else rdflib.Graph().parse(data)
    report = pyshacl.validate(graph, shacl_graph=rdflib.Graph().parse(shapes))[1]
    results = report.objects(None, rdflib.SH.result)
    nodes = (report.value(result, rdflib.SH.focusNode) for result in results)
    names = ("_" if isinstance(node, rdflib.BNode) else str(node) for node in nodes)
    return {name.removeprefix("urn:kgjax:") for name in names}


def by_kgjax(dataset, shapes):
    """A fact is listed once, though a symmetric or an asymmetric one breaks at both ends."""
    nodes = set()
    for each in strict_violations(dataset, shapes):
        is_mutual = each.constraint.kind in ("symmetric", "asymmetric")
        nodes.update(each.fact[::2] if is_mutual else [each.entity])
    return {"_" if node.startswith("_:") else node.removeprefix("urn:kgjax:") for node in nodes}


def written(tmp_path, found, constraints):
    text, skipped = shacl_text(found.graph, constraints, ())
    (path := tmp_path / "written.ttl").write_text(text, encoding="utf-8")
    return path, skipped


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    path = turtle(tmp_path_factory.mktemp("people") / "people.ttl", PEOPLE + MORE)
    return rdflib.Graph().parse(path), load(path)


def on(path, test, target="sh:targetClass :Person"):
    return f"{target} ; sh:property [ sh:path {path} ; {test} ]"


@pytest.mark.parametrize(
    "shape",
    [
        on(":home", "sh:minCount 1"),
        on(":home", "sh:maxCount 1"),
        on(":home", "sh:class :City"),
        on(":home", "sh:nodeKind sh:IRI"),
        on(":home", "sh:in (:oslo)"),
        on(":home", "sh:hasValue :rome"),
        on(":home", "sh:node [ sh:property [ sh:path :speaks ; sh:minCount 1 ] ]"),
        on(":home", "sh:qualifiedValueShape [ sh:class :City ] ; sh:qualifiedMinCount 2"),
        on("[ sh:inversePath :home ]", "sh:maxCount 2", "sh:targetClass :City"),
        on("[ sh:inversePath :home ]", "sh:class :Person", "sh:targetObjectsOf :home"),
        on(":born", "sh:datatype xsd:date"),
        on(":code", "sh:datatype xsd:string"),
        on(":code", "sh:pattern '^[a-z]\\\\d' ; sh:flags 'i'"),
        on(":code", "sh:minLength 3", "sh:targetSubjectsOf :code"),
        on(":code", "sh:maxLength 2"),
        on(":code", "sh:languageIn ('en')"),
        on(":height", "sh:minInclusive 17"),
        on(":height", "sh:maxExclusive 180"),
        on(":height", "sh:or ([ sh:datatype xsd:double ] [ sh:minExclusive 20 ])"),
        on(":born", "sh:minInclusive '1960-01-01'^^xsd:date", "sh:targetSubjectsOf :child"),
        on(":born", "sh:lessThan :died"),
        on(":child", "sh:disjoint :knows"),
        on(":child", "sh:equals :knows"),
        on(":home", "sh:maxCount 1", "sh:targetNode :ann, :bob"),
        "sh:targetClass :Person ; sh:not [ sh:class :City ]",
        "sh:targetClass :City ; sh:xone ([ sh:class :Person ] [ sh:path :home ; sh:minCount 1 ])",
        "sh:targetSubjectsOf :home ; sh:and ([ sh:class :Person ] [ sh:nodeKind sh:IRI ])",
    ],
)
def test_a_shape_is_read_and_written_as_pyshacl_reads_it(tmp_path, people, shape):
    data, dataset = people
    shapes = turtle(tmp_path / "shapes.ttl", f":Shape a sh:NodeShape ; {shape} .")
    expected = by_pyshacl(data, shapes)
    assert expected
    assert by_kgjax(dataset, shapes) == expected
    found = Constraints.of(dataset, read_rules(shapes))
    assert found.notes == []
    assert by_pyshacl(data, written(tmp_path, found, found.all)[0]) == expected


@pytest.mark.parametrize(("text", "entities"), STATED)
def test_each_key_of_toml_becomes_a_shape(tmp_path, text, entities):
    dataset = load(data := turtle(tmp_path / "people.ttl", PEOPLE))
    found = Constraints.of(dataset, read_rules(rules := toml(tmp_path, text)))
    shapes, skipped = written(tmp_path, found, found.all)
    assert bool(skipped) == ("determined_by" in text or "copy_of" in text)
    if "via" in text and not skipped:  # The shape starts at the other end of the link.
        assert by_pyshacl(data, shapes) == {f"{graphs.EXAMPLE}{name}" for name in ("ann", "cy")}
        assert by_kgjax(dataset, shapes) == by_kgjax(dataset, rules)
    elif not skipped:
        assert by_pyshacl(data, shapes) == by_kgjax(dataset, rules) == by_kgjax(dataset, shapes)


@pytest.mark.parametrize("facts", [graphs.lamps(), graphs.routes()])
def test_learned_shapes_fit_the_export_of_a_table(tmp_path, facts):
    (table := tmp_path / "facts.csv").write_text(
        "\n".join(["head,relation,tail", *map(",".join, facts)])
    )
    kgjax.apply(table, output=tmp_path / "facts.ttl")
    found = Constraints.of(dataset := load(table))
    shapes, _ = written(tmp_path, found, found.all)
    assert by_pyshacl(tmp_path / "facts.ttl", shapes) == by_kgjax(dataset, shapes) != set()
    read_back = read_rules(shapes).stated_for(found.graph).requirements
    assert {each.topic for each in read_back} == {each.requirement.topic for each in found.all}


def test_what_is_skipped_is_named(tmp_path, people):
    text = f"""
    :A sh:targetClass :Person ; sh:closed true ; sh:sparql [ sh:select "..." ] ; sh:node :A .
    :B {on("(:child :home)", "sh:minCount 1")} .
    :C {on(":hom", "sh:maxCount 1")} ; sh:closed false .
    :D {on(":home", "sh:maxCount 0")} ; sh:deactivated true .
    """
    stated = read_rules(turtle(tmp_path / "shapes.ttl", text)).stated_for(FactGraph(people[1]))
    assert len(stated.requirements) == 1
    expected = ["A: skipped sh:closed", "sh:sparql", "recursive", "B: skipped a path", "lacks: hom"]
    assert all(part in note for part, note in zip(expected, stated.notes, strict=True))


def test_a_malformed_shape_is_an_error(tmp_path, people):
    shapes = turtle(tmp_path / "shapes.ttl", f""":A {on(":home", "sh:maxCount 'one'")} .""")
    with pytest.raises(SettingsError, match="line 8, in A: sh:maxCount needs a whole number"):
        strict_violations(people[1], shapes)


@pytest.mark.needs_data("music")
def test_music_under_its_own_shapes_and_under_ours(tmp_path):
    folder = Path(os.environ["KGJAX_DATA"], "music")
    data = rdflib.Graph().parse(data=gzip.decompress((folder / "music.ttl.gz").read_bytes()))
    found = Constraints.of(dataset := load(folder / "music.ttl.gz"))
    for shapes in (folder / "music_shacl.ttl", written(tmp_path, found, found.all)[0]):
        assert by_kgjax(dataset, shapes) == by_pyshacl(data, shapes) != set()
