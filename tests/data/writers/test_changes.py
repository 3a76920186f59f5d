"""What a `Changes` means."""

import pytest

from kgjax.data.writers.changes import Changes, RelationMerge, corrected_facts, inherited
from kgjax.errors import DataError

FACTS = [
    ("Jon", "wrote", "Rain"),
    ("Jonathan", "wrote", "Rain"),
    ("Jon", "same_as", "Jonathan"),
    ("Jon", "likes", "Jon"),
    ("Snow", "written_by", "Jon"),
]


def test_merges_rename_and_make_no_duplicate_or_self_loop():
    changes = Changes(
        merged_entities={"Jon": "Jonathan"},
        merged_relations={"written_by": RelationMerge("wrote", inverted=True)},
    )
    assert corrected_facts(FACTS, changes) == [
        ("Jonathan", "wrote", "Rain"),
        ("Jonathan", "likes", "Jonathan"),
        ("Jonathan", "wrote", "Snow"),
    ]


@pytest.mark.parametrize("name", ["Jon", "Jonathan"])
def test_a_removal_may_use_either_name_of_a_merge(name):
    changes = Changes(removed=((name, "wrote", "Rain"),), merged_entities={"Jon": "Jonathan"})
    assert corrected_facts(FACTS[:2], changes) == []


def test_a_fact_that_is_removed_and_added_stays():
    assert corrected_facts(FACTS[:1], Changes(added=(FACTS[0],), removed=(FACTS[0],))) == FACTS[:1]


def test_a_replacement_comes_even_if_the_old_fact_is_gone():
    assert corrected_facts([], Changes(replaced={FACTS[0]: FACTS[1]})) == [FACTS[1]]


def test_a_chain_of_merges_is_refused():
    with pytest.raises(DataError, match="itself merged"):
        Changes(merged_entities={"a": "b", "b": "c"})


def test_a_kept_name_inherits_only_what_it_lacks():
    labels = {"a": "A", "b": "B", "c": "C"}
    assert inherited(labels, {"a": "b", "c": "d"}) == {"b": "B", "d": "C"}
