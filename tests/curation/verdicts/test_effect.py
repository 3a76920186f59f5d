import pytest
from hypothesis import given
from hypothesis import strategies as st

from kgjax import Verdict
from kgjax.curation.verdicts.effect import effect_of
from kgjax.curation.verdicts.gather import gather_verdicts
from kgjax.curation.verdicts.named_graph import NamedGraph
from kgjax.data import read_source
from kgjax.data.writers.changes import RelationMerge, corrected_facts

FACTS = [("a", "r", "x"), ("b", "r", "y"), ("c", "s", "x"), ("x", "t", "d"), ("d", "s", "y")]


def effect(verdicts, facts=FACTS):
    return effect_of(gather_verdicts(verdicts), NamedGraph.of(read_source(facts)))


def merge(dropped, kept, verdict="accepted", kind="entity"):
    return Verdict(dropped, "", kept, verdict, kind)


@pytest.mark.parametrize(
    ("fact", "verdict", "known", "status"),
    [
        (("a", "r", "y"), "accepted", False, "pending"),
        (("a", "r", "x"), "rejected", True, "pending"),
        (("a", "r", "x"), "accepted", True, "settled"),
        (("a", "r", "y"), "rejected", False, "settled"),
        (("a", "r", "x"), "accepted", False, "carried out"),
        (("a", "r", "y"), "rejected", True, "carried out"),
        (("a", "r", "gone"), "rejected", True, "carried out"),
        (("a", "r", "gone"), "accepted", None, "stale"),
        (("gone", "r", "x"), "accepted", False, "stale"),
        (("a", "gone", "x"), "accepted", None, "stale"),
        (("gone", "r", "x"), "rejected", False, "stale"),
    ],
)
def test_the_status_of_a_verdict_on_a_fact(fact, verdict, known, status):
    found = effect(Verdict(*fact, verdict, known=known))
    assert list(found.statuses.values()) == [status]
    assert bool(found.changes) == (status == "pending")
    assert bool(found.decided) == (status != "stale")


def test_a_replacement_may_bring_a_new_name_but_none_that_was_deleted():
    wrong = Verdict("a", "r", "x", "rejected")
    typed = effect([wrong, Verdict("a", "r", "z", "accepted")])
    assert typed.changes.replaced == {wrong.fact: ("a", "r", "z")} and not typed.changes.added
    offered = effect([wrong, Verdict("a", "r", "z", "accepted", known=False)])
    assert offered.changes.removed == (wrong.fact,) and len(offered.having("stale")) == 1
    turned = effect([wrong, Verdict("x", "r", "a", "accepted")])
    assert turned.changes.replaced == {wrong.fact: ("x", "r", "a")}


@pytest.mark.parametrize(
    ("pairs", "kept"),
    [
        ("ab bc", {"a": "c", "b": "c"}),
        ("bc ab", {"a": "c", "b": "c"}),
        ("ab ac", {"a": "c", "b": "c"}),
        ("ab ba", {"b": "a"}),
        ("ab bc ca", {"a": "c", "b": "c"}),
        ("aG", {}),
        ("Ga", {"G": "a"}),
        ("aG Gb", {"a": "b", "G": "b"}),
        ("ab bG", {"a": "b"}),
    ],
)
def test_chains_of_merges_end_on_a_name_that_the_graph_has(pairs, kept):
    """G is gone from the graph."""
    assert effect([merge(*pair) for pair in pairs.split()]).changes.merged_entities == kept


def test_no_chain_joins_a_rejected_pair():
    found = effect([merge("a", "b"), merge("b", "c"), merge("c", "a", "rejected")])
    assert found.changes.merged_entities == {"a": "b"}
    assert found.having("refused") == [merge("b", "c")]


def test_two_inversions_cancel_and_no_relation_becomes_its_own_inverse():
    inverses = [merge("r", "s", kind="inverse"), merge("s", "t", kind="inverse")]
    found = effect([*inverses, merge("t", "r", kind="inverse")])
    expected = {"r": RelationMerge("t", False), "s": RelationMerge("t", True)}
    assert found.changes.merged_relations == expected and len(found.having("refused")) == 1


def test_a_verdict_holds_under_every_name_of_its_fact():
    found = effect([Verdict("b", "r", "x", "rejected"), merge("a", "b")])
    assert found.changes.removed == (("b", "r", "x"),)
    assert not found.is_new(("b", "r", "x")) and found.is_new(("b", "r", "y"))


ENTITIES, DECISIONS = st.sampled_from("abcdxy"), st.sampled_from(["accepted", "rejected"])
ON_FACTS = st.builds(Verdict, ENTITIES, st.sampled_from("rst"), ENTITIES, DECISIONS)
ON_NAMES = st.builds(lambda pair, word: merge(*pair[:2], word), st.permutations("abcd"), DECISIONS)


@given(st.lists(ON_FACTS | ON_NAMES, max_size=8))
def test_once_the_changes_are_made_no_verdict_asks_for_more(verdicts):
    found = effect(verdicts)
    corrected = corrected_facts(FACTS, found.changes)
    assert all((fact in corrected) == (word == "accepted") for fact, word in found.decided.items())
    if set("abcdxyrst") - found.changes.merged_entities.keys() <= set().union(*corrected):
        assert effect(verdicts, corrected).having("pending") == []
