"""What the confidence promises a graph's owner."""

import json

import numpy as np
import pytest

import kgjax
from tests.helpers import ROOT, snapshot
from tests.inference.towns import TEST, home, triples


def families():
    """Nothing is missing. One man in four has two wives, and every child has one mother."""
    for number in range(60):
        man = f"man{number}"
        for wife in (f"wife{number}{letter}" for letter in "ab"[: 1 + (number % 4 == 0)]):
            yield from [(man, "husband_of", wife), (wife, "wife_of", man)]
            for child in (f"child{order}_of_{wife}" for order in range(1 + number % 3)):
                yield from [(man, "father_of", child), (wife, "mother_of", child)]
                yield from [(child, "child_of", man), (child, "child_of", wife)]


FAMILIES = list(families())
SECOND_MOTHER = ("wife4b", "mother_of", "child0_of_wife4a")
INVERSE = ("wife7a", "wife_of", "man7")


@pytest.fixture(scope="module")
def whole():
    return kgjax.instant(FAMILIES)


def best(run, head, relation="P551"):
    return run.predict(head, relation, top=1)[0]


def test_it_is_low_for_the_wrong_kind_of_head_and_for_one_that_has_its_answer(towns_run):
    assert min(best(towns_run, head).confidence for head, _, _ in TEST) > 0.6
    assert max(best(towns_run, head).confidence for head in ("F3", "T2", "a shed", "Q70")) < 0.05


def test_a_complete_graph_gets_no_confident_suggestion(whole):
    assert whole.suggest(top=1)[0].confidence < 0.1


def test_the_output_says_what_speaks_against_a_good_path(whole):
    [answer] = whole.predict(*SECOND_MOTHER)
    assert answer.paths[0].precision > 0.6 and answer.confidence < 0.1
    [objection] = answer.against
    assert "has at most 1 head (no exception in 150 cases)" in objection.reason
    assert objection.facts == (("wife4a", *SECOND_MOTHER[1:]),)
    assert answer.to_json()["against"][0]["facts"][0]["head"] == "wife4a"


def test_a_missing_inverse_is_nearly_sure(whole):
    [first, second] = whole.update(remove=[INVERSE]).suggest(top=2)
    assert triples([first]) == [INVERSE] and not first.against
    assert first.confidence >= 0.9 > 0.1 > second.confidence


@pytest.mark.parametrize("name", ["whole", "towns_run", "towns_walk", "demo_run"])
def test_a_fact_has_one_confidence_however_it_is_asked_for(request, name, tmp_path):
    run = request.getfixturevalue(name)
    facts = run.suggest(run.dataset.relations[1], top=3)
    exported = kgjax.write_results(facts, tmp_path / "facts.jsonl").read_text().splitlines()
    for fact, (head, relation, tail), line in zip(facts, triples(facts), exported, strict=True):
        ways = [
            run.predict(head, relation, tail),
            run.predict(head, relation, candidates=[tail]),
            run.predict(None, relation, tail, candidates=[head]),
            [own for own in run.predict(head, None, tail, top=99) if own.relation == relation],
        ]
        chances = [json.loads(line)["confidence"], *(own.confidence for [own] in ways)]
        assert chances == pytest.approx([fact.confidence] * 5, rel=1e-3)


def test_a_known_fact_has_1_unless_it_is_explained(towns_run):
    [known] = towns_run.predict("Q70", "P551", top=1, include_known=True)
    [explained] = towns_run.predict(*home(70))
    assert (known.entity, known.confidence) == (explained.entity, 1)
    assert 0.6 < explained.confidence < 1


def test_rejections_count_against_the_rule_that_proposed_them(towns_run):
    before = towns_run.predict(*home(7))[0]
    after = towns_run.update(reject=[home(n) for n in range(8, 20)]).predict(*home(7))[0]
    assert after.confidence < before.confidence / 2
    assert "also leads to 12 facts that were rejected" in str(after.against[0])


def test_a_rejected_fact_takes_its_inverse_with_it(whole):
    run = whole.update(reject=[INVERSE], remove=[("man7", "husband_of", "wife7a")])
    [answer] = run.predict("man7", "husband_of", "wife7a")
    assert answer.confidence < 0.05 and answer.against[0].facts == (INVERSE,)


def test_a_run_of_format_1_suggests_and_audits():
    folder = ROOT / "tests" / "format_1" / "run"
    run, before = kgjax.load(folder), snapshot(folder)
    [first] = run.suggest("lives_in", top=1)
    assert first.confidence > 0.3 and first.paths
    assert run.audit("lives_in", top=1)[0].confidence < 0.5
    assert snapshot(folder) == before


def test_an_updated_run_counts_its_own_graph(towns_run, tmp_path):
    facts = [("Newcomer", "P108", "F3"), home(7)]
    towns_run.update(add=facts, output=tmp_path / "new", types={"Newcomer": "person"})
    new = kgjax.load(tmp_path / "new")
    assert best(new, "Newcomer").confidence > 0.6 and best(new, "Q7").confidence < 0.05


def test_the_audit_leads_with_a_contradiction_and_spares_what_its_inverse_supports(whole):
    rare = [("man1", "husband_of", "wife9a"), ("wife9a", "wife_of", "man1")]
    facts = whole.update(add=[SECOND_MOTHER, *rare, ("man3", "owns", "a boat")]).audit(top=20)
    assert triples(facts[:1]) == [SECOND_MOTHER] and facts[0].verdict == "contradicted"
    assert ("wife4a", *SECOND_MOTHER[1:]) in facts[0].against[0].facts
    assert "contradicted" not in {fact.verdict for fact in facts[1:]}
    assert all(fact.instead.confidence >= 0.5 for fact in facts if fact.instead)


def test_a_relation_that_is_mostly_unknown_is_not_starved():
    people = range(200)
    facts = [(f"p{n}", "works_for", f"f{n % 20}") for n in people]
    facts += [(f"f{n}", "based_in", f"t{n % 10}") for n in range(20)]
    homes = [(f"p{n}", "lives_in", f"t{n % 10}") for n in people]
    known = np.random.default_rng(0).permutation(200)[:50]
    found = kgjax.instant(facts + [homes[n] for n in known]).suggest(top=150)
    assert set(triples(found)) == {homes[n] for n in people if n not in known}
    assert found[75].confidence > 0.25  # It may also be that few have a home.
