"""Suggestions and the audit say little, and mean it."""

import csv
from pathlib import Path

import numpy as np
import pytest

import kgjax
from kgjax.api.run import state_of
from kgjax.cli.main import main
from kgjax.counts.rule import Rule
from kgjax.counts.strong_rules import StrongRules
from kgjax.curation.audit import discoveries
from kgjax.curation.confidence.rule_support import rule_odds, tempered
from kgjax.server.findings import rule_cases

CASES = Path(__file__).parent / "cases"
EX = "http://example.org/"


def names(fact):
    return fact.head, fact.relation, fact.tail


def instant(name):
    return kgjax.instant(CASES / name, adapt=False)


@pytest.fixture(scope="module")
def daughters():
    return instant("daughter.csv")


@pytest.fixture(scope="module")
def routes():
    return instant("oneway.csv")


@pytest.fixture(scope="module")
def swaps():
    return instant("swaps.ttl")


def under(run, rules, folder):
    (path := folder / "rules.toml").write_text(rules)
    return run.with_rules(path)


def test_a_stated_daughter_is_no_son_and_counts_against_the_rule(daughters):
    facts = daughters.suggest(top=4)
    assert {fact.head for fact in facts} == {f"kid{n}_0" for n in range(4)}
    for fact in facts:
        assert fact.confidence < 0.1 and fact.group == "son <= ^father"
        assert fact.against[0].facts == ((fact.head, "daughter", fact.tail),)
        assert (fact.paths[0].cases, fact.paths[0].precision) == (450, 446 / 450)
    cases = rule_cases(daughters, ("son", False), [("father", True)], 0, 10)
    assert (cases["right"], cases["cases"], len(cases["failed"])) == (446, 450, 4)


def test_a_clean_graph_has_no_finding_unless_a_number_is_asked_for(daughters):
    assert daughters.audit() == []
    assert [fact.problem for fact in daughters.audit(top=7)] == [None] * 7


def test_a_one_way_edge_and_its_reverse_have_chances_that_fit(routes):
    edges, reverses = routes.audit(), {names(f)[::-1]: f for f in routes.suggest()}
    assert {names(edge) for edge in edges} == {("port0", "route", f"port{n}") for n in (4, 10)}
    for edge in edges:
        assert (edge.problem, edge.group) == ("constraint", "symmetric: route")
        assert "Either this fact is wrong, or that one is missing" in edge.against[0].reason
        assert 0.5 < reverses[names(edge)].confidence <= edge.confidence


def test_a_confirmed_edge_is_not_flagged_again_and_its_reverse_is_sure(routes):
    run = routes.update(add=[("port0", "route", "port4")])
    assert [fact.tail for fact in run.audit()] == ["port10"]
    assert run.predict("port4", "route", "port0")[0].confidence > 0.98


def test_a_symmetric_fact_is_suggested_once(routes):
    pairs = [frozenset((fact.head, fact.tail)) for fact in routes.suggest(top=40, max_paths=0)]
    assert len(set(pairs)) == len(pairs) == 40


def test_a_reversed_fact_is_of_the_wrong_kind_and_has_its_reversal_instead(swaps):
    facts = swaps.audit(top=7)
    assert [fact.problem for fact in facts] == ["wrong_kind"] * 5 + [None] * 2
    assert all(names(fact.instead) == names(fact)[::-1] for fact in facts[:5])
    assert swaps.audit() == facts[:5] and len({fact.group for fact in facts[:5]}) == 1


def test_replaced_carries_out_a_reversal(swaps, tmp_path):
    review = kgjax.write_results(swaps.audit(), tmp_path / "review.csv")
    with review.open(encoding="utf-8-sig") as file:
        [first, *_] = csv.DictReader(file)
    run = swaps.with_verdicts([first | {"verdict": "replaced"}])
    assert len(run.audit()) == 4
    assert run.predict(first["tail"], f"{EX}maker", first["head"])[0].known


def test_the_terminal_has_one_item_for_one_cause_and_no_notes_on_the_model(monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["kgjax", "audit", f"--dataset={CASES / 'swaps.ttl'}"])
    main()
    out, err = capsys.readouterr()
    assert out.startswith("5 findings of one cause") and out.count("(wrong kind") == 3
    assert "links: 600" in err
    assert not any(word in err for word in ("train", "Chose", "Text:", "weights"))


def test_a_muted_rule_suggests_nothing(routes, tmp_path):
    run = under(routes, '[[rule]]\nrelation = "route"\npath = ["^route"]\nmute = true', tmp_path)
    facts = run.suggest(top=5)
    assert facts and all(len(path.steps) > 1 for fact in facts for path in fact.paths)
    assert facts[0].confidence < 0.5


def test_a_muted_group_leaves_the_audit(routes, tmp_path):
    assert under(routes, 'mute_groups = ["symmetric: route"]', tmp_path).audit() == []


def test_a_stated_constraint_makes_findings_and_rules_out_suggestions(routes, tmp_path):
    run = under(routes, '[[constraint]]\nrelation = "route"\nmax_tails = 12', tmp_path)
    assert "max_tails: route" in {fact.group for fact in run.audit(max_paths=0)}
    [answer] = run.predict("port0", "route", "port1")
    assert answer.confidence < 0.01 and "as your rules state" in answer.against[0].reason


def test_a_rule_that_holds_within_one_group_has_lower_odds():
    def odds(firms):
        facts = [(f"p{n}", "works_at", f"f{n % firms}") for n in range(16)]
        facts += [(f"f{n}", "based_in", f"t{n}") for n in range(firms)]
        facts += [(f"p{n}", "lives_in", f"t{n % firms}") for n in range(16)]
        task = state_of(kgjax.instant(facts, adapt=False)).answering.task
        relation, *steps = map(task.dataset.relations.index, ("lives_in", "works_at", "based_in"))
        rule = Rule(relation, tuple(steps))
        rules = StrongRules.of([rule], [task.counts.record(rule)], task.num_relations)
        return rule_odds(task.counts, relation, rules)

    assert (odds(firms=1), odds(firms=16)) == (pytest.approx([2]), pytest.approx([8]))


def test_only_a_likely_fact_whose_rules_mostly_fail_is_tempered():
    is_linked = np.array([[1, 0], [1, 0], [1, 1], [0, 0]], bool)
    chances = tempered(np.array([0.9, 0.2, 0.9, 0.9]), is_linked, np.array([0.5, 4]))
    assert chances == pytest.approx([0.75, 0.2, 0.9, 0.9])


def test_low_chances_are_discoveries_only_beyond_what_luck_gives():
    odds = np.array([100, 1e5, 1.5, 1e4])
    found = [sorted(odds[discoveries(odds, judged)]) for judged in (10, 1000, 10**4, 10**6)]
    assert found == [[100, 1e4, 1e5], [1e4, 1e5], [1e5], []]
