"""The confidence's inputs are known by name, and the audit shows the figure that it sorts by."""

import dataclasses

import numpy as np
import pytest

import kgjax
from kgjax.api.run import state_of
from kgjax.curation.confidence import network
from kgjax.curation.confidence.columns import Features
from kgjax.curation.confidence.features import fact_features
from kgjax.graph.view import View


@pytest.fixture(scope="module")
def run():
    return kgjax.instant("demo", adapt=False)


@pytest.fixture(scope="module")
def features(run):
    counts = state_of(run).answering.confidence.counts
    pairs = counts.of_pairs(View(counts.groups), 0, counts.pairs_of(0)[:20])
    return fact_features(counts.of_relation(0), pairs)


def test_the_shipped_weights_name_exactly_the_features_that_are_computed(features):
    assert network.shipped(network.PRESENT).inputs == features.names
    inputs = network.shipped(network.MISSING).inputs
    assert inputs[: len(features.names)] == features.names and len(set(inputs)) == len(inputs)


def test_another_order_and_a_new_feature_change_no_confidence(features):
    backwards = Features(features.names[::-1], features.values[:, ::-1])
    later = Features.joined(Features.shared({"new": 7}, len(features.values)), backwards)
    expected = network.chances(network.PRESENT, features)
    np.testing.assert_allclose(network.chances(network.PRESENT, later), expected)


def test_a_feature_that_is_no_longer_computed_is_named(features):
    with pytest.raises(LookupError, match=f"read {features.names[0]}, which"):
        network.chances(network.PRESENT, Features(features.names[1:], features.values[:, 1:]))


def test_the_audit_shows_each_facts_own_chance_whatever_its_verdict(run):
    reasoner, facts = state_of(run).answering, run.audit(top=60, max_paths=0)
    names = reasoner.task.dataset
    assert any(fact.verdict == "no evidence" and fact.confidence < 0.25 for fact in facts)
    for fact in facts:
        ends = np.array([[names.entities.index(fact.head), names.entities.index(fact.tail)]])
        [chance] = reasoner.confidence.of_present(
            names.relations.index(fact.relation), ends
        ).chances
        assert fact.confidence == pytest.approx(chance)


def test_the_audit_leaves_out_confirmed_facts_and_still_fills_its_list():
    facts = [(f"p{n}", "works_at", f"f{n % 4}") for n in range(20)]
    dataset = kgjax.Dataset.from_triples(
        facts, [("p0", "works_at", "f1")], [("p1", "works_at", "f2")]
    )
    confirmed = dataclasses.replace(dataset, confirmed=dataset.train[:15])
    audited = kgjax.instant(confirmed, adapt=False).audit(top=8, max_paths=0)
    others = {dataset.entities[head] for head in dataset.train[15:, 0]}
    assert {fact.head for fact in audited} == others
