"""Hiding a fact equals removing it, for the random walk and for an agent with no embedding."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kgjax.graph.edge_list import with_inverses
from kgjax.measurement import device_ranks, measure
from tests.model.hiding import (
    RULES,
    R,
    assert_hiding_equals_removing,
    assert_no_path_takes_a_blocked_edge,
    model_of,
    random_facts,
)

KINDS = ("walk", "agent")


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=15)
@given(seed=st.integers(0, 2**16))
def test_hiding_a_fact_equals_removing_it(kind, rule, seed):
    assert_hiding_equals_removing(kind, rule, seed)


@pytest.mark.parametrize("rule", RULES)
def test_the_devices_hide_what_the_host_hides(rule):
    facts = random_facts(np.random.default_rng(1))
    model = model_of("walk", rule, facts, np.arange(len(facts)) % 7 == 0)
    queries = with_inverses(facts, R).astype(np.int32)
    asked = model, queries, list(queries[:, 2:]), model.task.all_answers, False
    on_host = np.concatenate(measure._rank_on_host(*asked))[:, 0]
    on_devices = np.concatenate(device_ranks.rank_on_devices(*asked))[:, 0]
    np.testing.assert_array_equal(np.isinf(on_host), np.isinf(on_devices))
    assert (on_host == on_devices).mean() > 0.97  # Rounding may split or join a tie.


@pytest.mark.parametrize("kind", KINDS)
def test_no_path_takes_a_blocked_edge(kind):
    assert_no_path_takes_a_blocked_edge(kind)
