"""Hiding a fact from the subgraph ranker equals removing it."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.model.hiding import (
    RULES,
    assert_hiding_equals_removing,
    assert_no_path_takes_a_blocked_edge,
)

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("rule", RULES)
@settings(max_examples=15)
@given(seed=st.integers(0, 2**16))
def test_hiding_a_fact_equals_removing_it(rule, seed):
    assert_hiding_equals_removing("subgraph", rule, seed)


def test_no_path_takes_a_blocked_edge():
    assert_no_path_takes_a_blocked_edge("subgraph")
