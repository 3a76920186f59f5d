"""The confidence learns from verdicts."""

import dataclasses
import itertools
import random

import numpy as np
import pytest

import kgjax
from kgjax.curation.calibration import first_opinions
from kgjax.curation.calibration.correction import Correction, Example, Profile
from kgjax.curation.calibration.lessons import Lessons
from kgjax.curation.verdicts.effect import effect_of
from kgjax.curation.verdicts.gather import gather_verdicts
from kgjax.curation.verdicts.named_graph import NamedGraph


def towns():
    """Most people live where they work and speak its language. A few have a second firm."""
    dice, facts = random.Random(0), []
    for town in range(12):
        facts.append((f"town{town}", "language", f"tongue{town % 6}"))
        facts += [(f"firm{town}{letter}", "based_in", f"town{town}") for letter in "ab"]
    for number in range(240):
        person, town = f"person{number}", dice.randrange(12)
        facts.append((person, "works_for", f"firm{town}{dice.choice('ab')}"))
        if number % 4:
            facts.append((person, "lives_in", f"town{town}"))
        if number % 4 != 1:
            facts.append((person, "speaks", f"tongue{town % 6}"))
        if number % 6 == 5:
            facts.append((person, "works_for", f"firm{(town + 1 + number % 5) % 12}a"))
    return facts


@pytest.fixture(scope="module")
def run():
    return kgjax.instant(towns(), adapt=False)


def names(fact):
    return fact.head, fact.relation, fact.tail


def decided(facts, verdict, **more):
    return [kgjax.Verdict(*names(fact), verdict, **more) for fact in facts]


def suggested(run, relation=None, top=45):
    return run.suggest(relation, top=top, max_paths=0)


def confidences(run, facts):
    return [answer.confidence for [answer] in run.predict_many(map(names, facts), max_paths=0)]


@pytest.fixture(scope="module")
def homes(run):
    return suggested(run, "lives_in")


@pytest.fixture(scope="module")
def tongues(run):
    return suggested(run, "speaks")


@pytest.fixture(scope="module")
def verdicts(homes, tongues):
    """This owner wants no home that was guessed, and every language."""
    rejected = decided(homes[:20], "rejected", known=False)
    return rejected + decided(tongues[:20], "accepted", known=False)


@pytest.fixture(scope="module")
def reviewed(run, verdicts):
    return run.with_verdicts(verdicts)


def test_each_relation_follows_its_own_verdicts_and_the_queue_follows(reviewed, homes, tongues):
    assert max(confidences(reviewed, homes[20:])) < 0.3 < min(f.confidence for f in homes)
    assert min(confidences(reviewed, tongues[20:])) > 0.8
    assert {fact.relation for fact in suggested(reviewed, top=25)} == {"speaks"}


def test_a_lowered_fact_says_why(reviewed, homes):
    [answer] = reviewed.predict(*names(homes[25]))
    assert "The verdicts reject 20 of 20 findings like it." in map(str, answer.against)


def test_a_fact_has_one_confidence_however_it_is_asked_for(reviewed):
    for relation in ("lives_in", "speaks"):
        [fact] = suggested(reviewed, relation, top=1)
        tails = reviewed.predict(fact.head, relation)
        heads = reviewed.predict(None, relation, fact.tail, candidates=[fact.head])
        [by_tail] = (answer for answer in tails if answer.entity == fact.tail)
        assert by_tail.confidence == heads[0].confidence == fact.confidence


def test_fewer_than_thirty_verdicts_are_an_update_and_no_more(run, verdicts, tongues):
    few = verdicts[:29]
    rejected, added = ([v.fact for v in few if v.verdict == x] for x in ("rejected", "accepted"))
    updated = confidences(run.update(add=added, reject=rejected), tongues[20:])
    assert confidences(run.with_verdicts(few), tongues[20:]) == updated


def test_a_few_rejections_among_many_acceptances_do_not_silence_a_rule(run, homes):
    given = decided(homes[:4], "rejected") + decided(homes[4:36], "accepted")
    assert np.mean(confidences(run.with_verdicts(given), homes[36:])) > 0.7


def test_the_same_verdicts_give_the_same_result(run, reviewed, verdicts, homes, tongues):
    rest = [*homes[20:], *tongues[20:]]
    expected = confidences(reviewed, rest)
    run.with_verdicts(decided(homes[:40], "accepted")).predict(*names(rest[0]))
    assert confidences(run.with_verdicts(verdicts[::-1]), rest) == expected


def test_verdicts_teach_the_same_once_the_source_has_carried_them_out(reviewed, verdicts, homes):
    added = [verdict.fact for verdict in verdicts if verdict.verdict == "accepted"]
    fixed = kgjax.instant(towns() + added, adapt=False).with_verdicts(verdicts)
    expected = confidences(reviewed, homes[20:])
    assert confidences(fixed, homes[20:]) == pytest.approx(expected, abs=0.02)


def test_one_more_verdict_has_one_more_fact_judged(run, reviewed, verdicts, homes, monkeypatch):
    confidences(reviewed, homes[:1])
    judged, judge = [], first_opinions._as_suggestions
    monkeypatch.setattr(
        first_opinions, "_as_suggestions", lambda *given: judged.append(given[1]) or judge(*given)
    )
    more = decided(homes[44:], "rejected", known=False)
    confidences(run.with_verdicts(verdicts + more), homes[:1])
    assert list(map(len, judged)) == [1]


def test_confirmed_findings_clear_their_like_in_the_audit(run):
    doubted = run.audit("works_for", top=38, max_paths=0)
    later = run.audit(
        "works_for", top=2000, max_paths=0, verdicts=decided(doubted[:30], "accepted")
    )
    now = {names(fact): fact.confidence for fact in later}
    assert all(now[names(fact)] > max(fact.confidence, 0.7) for fact in doubted[30:])


def test_verdicts_on_values_correct_the_doubts_about_values():
    dice = random.Random(0)
    facts = [(f"item{n}", "made_by", f"firm{n % 9}") for n in range(60)]
    for part, item in itertools.product(range(33), range(60)):
        weight = dice.uniform(40, 60) * (1000 if item == part else 1)
        facts.append((f"item{item}", f"weight{part}", f"{weight:.2f}"))
    run = kgjax.instant(facts, adapt=False)
    doubted = [run.audit(f"weight{part}")[0] for part in range(33)]
    later = run.audit("weight32", verdicts=decided(doubted[:30], "accepted"))[0]
    assert names(later) == names(doubted[32])
    assert later.confidence > 5 * doubted[32].confidence


def test_a_group_with_no_verdict_follows_the_others_less_far():
    judged, sibling, stranger = (Profile(r, "cause", rule) for r, rule in ("ax", "ay", "bz"))
    correction = Correction.fit(Example(judged, 0.6, number < 20) for number in range(200))
    found = correction.corrected(np.full(3, 0.6), [judged, sibling, stranger], np.arange(3))
    assert found[0] == pytest.approx(0.1, abs=0.01)
    assert found[0] < found[1] < found[2] < 0.6


def test_verdicts_that_agree_with_the_confidence_change_nothing():
    profile, chances = Profile("a", "b", "c"), np.array([0, 0.2, 0.5, 0.8, 1])
    examples = [Example(profile, p, n < 50 * p) for p in (0.2, 0.8) for n in range(50)]
    found = Correction.fit(examples).corrected(chances, [profile], np.zeros(5, int))
    assert found == pytest.approx(chances, abs=1e-3)


def test_the_order_within_a_group_is_never_reversed():
    profile = Profile("a", "b", "c")
    examples = [Example(profile, p, p < 0.5) for p in (0.2, 0.8) * 200]
    low, high = Correction.fit(examples).corrected(
        np.array([0.2, 0.8]), [profile], np.zeros(2, int)
    )
    assert low < high


def lessons(facts, given):
    graph = NamedGraph.of(
        kgjax.Dataset.from_triples([("c", "r", "a"), ("d", "r", "b"), *facts], [], [])
    )
    return Lessons.of(effect_of(gather_verdicts(given), graph))


@pytest.mark.parametrize("tail", ["b", "c"], ids=["pending", "carried out"])
def test_the_fact_that_replaces_another_is_no_finding(tail):
    wrong, right = ("a", "r", "b"), ("a", "r", "c")
    given = [kgjax.Verdict(*wrong, "rejected", known=True), kgjax.Verdict(*right, "accepted")]
    found = lessons([("a", "r", tail)], given)
    assert list(found.on_present) == [wrong] and not found.on_missing
    undone = ((wrong,), (right,)) if tail == "c" else ((), ())
    assert (found.to_undo.added, found.to_undo.removed) == undone


def test_carried_out_verdicts_teach_nothing_if_nobody_recorded_what_the_graph_had():
    given = [kgjax.Verdict("a", "r", "b", "accepted"), kgjax.Verdict("a", "r", "d", "rejected")]
    assert len(lessons([], given).on_missing) == 2
    found = lessons([("a", "r", "b")], given)
    assert not (found.on_missing or found.on_present)
    recorded = [dataclasses.replace(verdict, known=False) for verdict in given]
    assert len(lessons([("a", "r", "b")], recorded).on_missing) == 2


def test_a_fact_and_its_inverse_are_one_decision():
    given = [kgjax.Verdict(*fact, "accepted") for fact in ("arb", "bra", "ard")]
    weights = {"".join(fact): x.weight for fact, x in lessons([], given).on_missing.items()}
    assert weights == {"arb": 0.5, "bra": 0.5, "ard": 1}
