import pytest

from kgjax.counts.rule import Rule
from kgjax.curation.constraints import Constraints, as_facts, read_rules, strict_violations
from kgjax.curation.constraints.files.toml_writing import toml_text
from kgjax.errors import SettingsError
from kgjax.values import Estimator, ValueGraph, audit_values
from tests.curation.constraints import graphs
from tests.curation.constraints.graphs import EXAMPLE, ids, load

PEOPLE = """
:ann a :Person ; :born "1950-03-01"^^xsd:date ; :died "1940-01-01"^^xsd:date ; :height 17 .
:bob a :Person ; :born "1970-01-01"^^xsd:date ; :died "2020-01-01"^^xsd:date ; :height 180 .
:cy a :Person, :City ; :born "1960-01-01"^^xsd:date ; :code "x1" ; :knows :cy .
:ann :child :bob ; :home :oslo, :rome ; :knows :bob ; :code "A12" ; :speaks :norse .
:bob :child :cy ; :home :oslo ; :parent :ann ; :knows :ann ; :speaks :norse .
:cy :child :ann ; :home :oslo ; :speaks :latin .
:oslo a :City . :rome a :City ; :home :oslo ; :speaks :norse .
"""


@pytest.fixture
def people(tmp_path):
    return load(graphs.turtle(tmp_path / "people.ttl", PEOPLE))


def toml(tmp_path, text):
    (path := tmp_path / "rules.toml").write_text(text, encoding="utf-8")
    return path


def entry(relation, *lines):
    return "\n".join(["[[constraint]]", f'relation = "{relation}"', *lines, ""])


def verdicts(tmp_path, **facts):
    rows = [",".join([*fact, verdict]) for verdict, own in facts.items() for fact in own]
    (path := tmp_path / "review.csv").write_text("\n".join(["head,relation,tail,verdict", *rows]))
    return path


STATED = [
    (entry("home", "max_tails = 1"), "ann"),
    (entry("home", "max_heads = 3"), "oslo"),
    (entry("home", 'domain = "Person"'), "rome"),
    (entry("speaks", 'range = "City"'), ""),
    (entry("speaks", 'range = "City"', "require_type = true"), "latin norse"),
    (entry("home", 'heads_never = ["tail of home"]'), "rome"),
    (entry("height", 'class = "Person"', "min_tails = 1"), "cy"),
    (entry("speaks", 'class = "City"', 'one_of = ["latin"]'), "rome"),
    ('[[constraint]]\nclass = "Person"\ndisjoint = ["City"]', "cy"),
    (entry("knows", "symmetric = true"), ""),
    (entry("knows", "asymmetric = true"), "ann bob cy"),
    (entry("knows", "irreflexive = true"), "cy"),
    (entry("child", "acyclic = true"), "ann bob cy"),
    (entry("child", 'inverse = "parent"'), "bob cy"),
    (entry("child", 'excludes = "^parent"'), "ann"),
    (entry("born", 'at_most = "died"'), "ann"),
    (entry("born", 'less_than = "born"', 'via = "child"'), "bob cy"),
    (entry("speaks", 'determined_by = "home"'), "cy"),
    (entry("speaks", 'copy_of = "speaks"', 'via = "child"'), "bob cy"),
    (entry("height", "min = 50", "max = 250.5"), "ann"),
    (entry("born", "max = 1965-01-01"), "bob"),
    (entry("code", "pattern = '^[A-Z]\\d+$'", "min_length = 3"), "cy"),
    (entry("height", 'datatype = "date"'), "ann bob"),
]


@pytest.mark.parametrize(("text", "entities"), STATED)
def test_each_key_finds_its_violations_and_is_written_back(tmp_path, people, text, entities):
    rules = read_rules(toml(tmp_path, text))
    violations = strict_violations(people, rules)
    assert {each.entity.removeprefix(EXAMPLE) for each in violations} == set(entities.split())
    assert all(EXAMPLE not in each.reason.reason for each in violations)

    found = Constraints.of(people, rules)
    written, skipped = toml_text(found, found.all, (), ())
    assert skipped == []
    assert set(Constraints.of(people, read_rules(toml(tmp_path, written))).all) == set(found.all)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (entry("hom", "max_tails = 1"), r"line 2: the graph has no relation 'hom'.*'home'"),
        (entry("home", "max_tail = 1"), r"line 3: .* no key 'max_tail'.*'max_tails'"),
        (entry("home", "acyclic = true") + entry("home", 'range = "Citty"'), r"line 6: .*'City'"),
        (entry("home", 'max_tails = "one"'), "line 3: max_tails must be a whole number"),
        (entry("home", "max_tails = -1"), "whole number"),
        (entry("home", "min_tails = 1"), "line 3: .*Add class"),
        (entry("home", 'heads_never = "child"'), "head of child"),
        (entry("code", 'pattern = "("'), "line 3: .*no regular expression"),
        (entry("code", 'datatype = "integr"'), "'integer'"),
        (entry("home"), "line 1: this entry requires nothing"),
        (entry("home", "max_tails = "), "not valid TOML.*line 3"),
        ("[constraint]\nmax_tails = 1", "line 1: .*double brackets"),
        ("\n[[constraints]]\n", "line 2: .*'constraint'"),
        ('[[rule]]\nrelation = "child"\npath = ["^parnt"]\nmute = true', "line 3: .*'parent'"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, people, text, message):
    with pytest.raises(SettingsError, match=message):
        Constraints.of(people, read_rules(toml(tmp_path, text)))


def test_a_file_of_another_kind_is_refused(tmp_path):
    with pytest.raises(SettingsError, match="must end in"):
        read_rules(tmp_path / "rules.yaml")
    with pytest.raises(SettingsError, match="is not a file"):
        read_rules(tmp_path / "rules.toml")
    with pytest.raises(SettingsError, match="no SHACL shape"):
        read_rules(graphs.turtle(tmp_path / "data.ttl", PEOPLE))


def test_a_stated_constraint_overrules_a_learned_one(tmp_path):
    dataset = load(graphs.lamps(0))
    colors = ids(dataset, *(("lamp30", "color", f"color{at}") for at in range(7)))
    assert (Constraints.of(dataset).broken_by(colors).ceiling < 0.1).sum() == 6
    for change in ("max_tails = 2", "max_tails = 1\ndrop = true"):
        found = Constraints.of(dataset, read_rules(toml(tmp_path, entry("color", change))))
        assert (found.broken_by(colors).ceiling == 1).all()


def test_muting(tmp_path):
    text = 'mute_groups = ["max_tails: son"]\n'
    text += '[[rule]]\nrelation = "son"\npath = ["^father"]\nmute = true\n'
    text += '[[rule]]\nrelation = "father"\npath = ["^son"]\nmute = false\n'
    dataset = load(graphs.family())
    found, number = (
        Constraints.of(dataset, read_rules(toml(tmp_path, text))),
        dataset.relations.index,
    )
    assert found.muted_rules == {Rule(number("son"), (number("father") + 3,))}
    assert found.is_muted("son <= ^father")
    assert not found.is_muted("father <= ^son")
    assert "max_tails: son" not in {each.name for each in found.all}


def test_dropping_an_order_silences_its_findings(tmp_path):
    days = [(at, f"2001-{1 + at % 12:02}-{10 + at % 9}") for at in range(200)]
    lines = [
        f':o{at} :by :c{at % 9} ; :ordered "{day}"^^xsd:date ; '
        f':shipped "{day[:-2]}{int(day[-2:]) + (at % 5 if at else -3):02}"^^xsd:date .'
        for at, day in days
    ]
    dataset = load(graphs.turtle(tmp_path / "orders.ttl", "\n".join(lines)))
    [finding] = audit_values(Estimator(ValueGraph.of(dataset)))
    rules = read_rules(toml(tmp_path, entry("ordered", 'at_most = "shipped"', "drop = true")))
    assert Constraints.of(dataset, rules).silences(finding)
    assert not Constraints.of(dataset).silences(finding)


def test_strict_passes_over_facts_with_a_verdict(tmp_path):
    red, blue = ("lamp", "color", "red"), ("lamp", "color", "blue")
    dataset = load([red, blue, ("sofa", "color", "red"), ("sofa", "color", "Red")])
    rules = toml(tmp_path, entry("color", "max_tails = 1"))

    def of_lamp(**decided):
        found = strict_violations(
            dataset, rules, verdicts(tmp_path, **decided) if decided else None
        )
        return {each.fact for each in found if each.entity == "lamp"}

    assert of_lamp() == {red, blue}
    assert of_lamp(accepted=[red]) == {blue}
    assert of_lamp(accepted=[red, blue]) == of_lamp(rejected=[blue]) == set()
    merge = tmp_path / "merge.csv"
    merge.write_text("head,relation,tail,verdict,kind\nRed,,red,accepted,entity\n")
    assert {each.entity for each in strict_violations(dataset, rules, merge)} == {"lamp"}


def test_a_violation_becomes_a_line_of_the_audit(tmp_path):
    dataset = load(graphs.lamps_turtle(tmp_path / "lamps.ttl", swapped=1))
    [fact] = as_facts(dataset, Constraints.of(dataset).violations())
    assert (fact.problem, fact.source["file"]) == ("wrong_kind", "lamps.ttl")
    assert (fact.instead.head, fact.instead.tail) == (fact.tail, fact.head)
    assert fact.confidence < 0.1


@pytest.mark.parametrize(
    ("axioms", "expected"),
    [
        (":home a owl:FunctionalProperty .", "max_tails: home"),
        (":home a owl:InverseFunctionalProperty .", "max_heads: home"),
        (":child a owl:SymmetricProperty .", "symmetric: child"),
        (":knows a owl:AsymmetricProperty .", "asymmetric: knows"),
        (":home rdfs:domain :Person .", "domain: home"),
        (":home rdfs:domain :Thing . :Person rdfs:subClassOf :Thing .", "domain: home"),
        (":home rdfs:domain :T . :Person rdfs:subClassOf :T . :City rdfs:subClassOf :T .", None),
        (":home rdfs:domain [ owl:unionOf (:Person :City) ] .", None),
        (":home rdfs:range :City . :speaks rdfs:range :Language .", None),
        (":height rdfs:range xsd:date .", "datatype: height"),
        (":child owl:inverseOf :parent .", "inverse: child, parent"),
        (":Person owl:disjointWith :City .", "disjoint: City, Person"),
        (":child owl:propertyDisjointWith :knows .", "excludes: child, knows"),
    ],
)
def test_what_the_graph_states_counts(tmp_path, axioms, expected):
    dataset = load(graphs.turtle(tmp_path / "people.ttl", PEOPLE + axioms))
    groups = {each.group for each in Constraints.of(dataset).violations(least=0)}
    assert groups == ({expected} if expected else set())
