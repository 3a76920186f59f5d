"""Every count equals that of brute force, on graphs too small for any sampling."""

import collections
import concurrent.futures
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kgjax.counts import counter
from kgjax.counts.cache import BoundedCache
from kgjax.counts.counter import CANDIDATE_FEATURES, Counts
from kgjax.counts.ends import END_FEATURES
from kgjax.graph.edge_list import build_edges, invert
from kgjax.graph.view import Groups, View
from tests.graphs import seeds
from tests.small_graphs import ENTITIES, RELATIONS, both_ways, random_facts, simple_paths, view_of

RELATION, ENTITY = st.integers(0, 2 * RELATIONS - 1), st.integers(0, ENTITIES - 1)
EVERYONE = np.arange(ENTITIES)


def plain(counted):
    """Each candidate's features by name, with the logarithms undone."""
    values = np.expm1(counted.features.astype(float) / 0.25) * counter._CANDIDATE_UNITS
    rows = (dict(zip(CANDIDATE_FEATURES, row, strict=True)) for row in values)
    return dict(zip(counted.candidates.tolist(), rows, strict=True))


def sequence(path):
    return tuple(relation for relation, _ in path)


def rule_precisions(edges, relation, hops):
    hits, cases, heads = collections.Counter(), collections.Counter(), collections.defaultdict(set)
    for head in {h for h, r, _ in edges if r == relation}:
        for path in simple_paths(edges, head, hops):
            if (rule := sequence(path)) != (relation,):
                hits[rule] += (head, relation, path[-1][1]) in edges
                cases[rule] += 1
                heads[rule].add(head)
    trust = {rule: 1 - 2 / (math.sqrt(len(heads[rule]) * cases[rule]) + 2) for rule in cases}
    return {rule: trust[rule] * hits[rule] / cases[rule] for rule in cases}


@settings(max_examples=12)
@given(seeds, ENTITY, RELATION)
def test_paths_and_their_precision(seed, head, relation):
    facts = random_facts(seed, 26)
    view, edges = view_of(facts), both_ways(facts)
    counts = Counts(view.groups, depth=5)
    precision, paths = rule_precisions(edges, relation, 5), simple_paths(edges, head, 5)
    found = plain(counts.of(view, head, relation, EVERYONE))
    assert found.keys() == {end for end in range(ENTITIES) if (head, relation, end) not in edges}
    listed = counts.paths(view, head, relation, list(found), 10**4)
    for (end, features), weights in zip(found.items(), listed, strict=True):
        own = [path for path in paths if path[-1][1] == end]
        assert weights.keys() == set(own)
        for length in range(1, 5):
            values = [precision.get(sequence(p), 0) for p in own if min(len(p), 4) == length]
            expected = {"paths": len(values), "precision": sum(values)}
            expected["best_precision"] = max(values, default=0)
            for name, value in expected.items():
                assert features[f"length_{length}_{name}"] == pytest.approx(value, 1e-3, 1e-5)


@settings(max_examples=12)
@given(seeds, ENTITY, RELATION)
def test_analogies_and_ends(seed, head, relation):
    facts = random_facts(seed)
    view, edges = view_of(facts), both_ways(facts)
    traits = {e: {(r, t) for h, r, t in edges if h == e} for e in range(ENTITIES)}
    answers = {e: {t for r, t in traits[e] if r == relation} for e in range(ENTITIES)}
    back, counts = invert(relation, RELATIONS), Counts(view.groups)

    def sharers(trait):
        return [entity for entity in range(ENTITIES) if trait in traits[entity]]

    def by_peers(trait, end):
        peers = [peer for peer in sharers(trait) if peer != head and answers[peer]]
        return sum(end in answers[peer] for peer in peers) / (len(peers) + 3)

    def by_kin(trait):
        return len(answers[head].intersection(sharers(trait))) / (len(sharers(trait)) + 3)

    for end, features in plain(counts.of(view, head, relation, EVERYONE)).items():
        expected = {
            "peer_best_trait": max((by_peers(trait, end) for trait in traits[head]), default=0),
            "kin_summed": sum(map(by_kin, traits[end])),
            "tail_answers": sum(r == back for r, _ in traits[end]),
            "tail_degree": len(traits[end]),
        }
        assert {name: features[name] for name in expected} == pytest.approx(expected, 1e-3, 1e-5)
    ends = dict(zip(END_FEATURES, counts.ends(view, EVERYONE, relation).T, strict=True))
    assert ends["answers"].tolist() == [len(own) for own in answers.values()]


@settings(max_examples=12)
@given(seeds)
def test_hiding_a_fact_equals_removing_it_and_leaves_no_trace(seed):
    facts = random_facts(seed, 30)
    whole, cut, (head, relation, _) = view_of(facts), view_of(facts[1:]), facts[0].tolist()
    counts = Counts(whole.groups)
    before = counts.of(whole, head, relation, EVERYONE)
    hidden = counts.of(View(whole.groups, facts[:1]), head, relation, EVERYONE)
    expected = Counts(cut.groups).of(cut, head, relation, EVERYONE)
    np.testing.assert_array_equal(hidden.candidates, expected.candidates)
    np.testing.assert_allclose(hidden.features, expected.features, atol=1e-4)
    np.testing.assert_allclose(hidden.question, expected.question, atol=1e-4)
    after = counts.of(whole, head, relation, EVERYONE)
    np.testing.assert_array_equal(after.features, before.features)


def test_samples_at_hubs_depend_on_neither_the_order_nor_the_threads():
    ends = np.random.default_rng(0).zipf(1.3, (30_000, 2)) % 3000
    facts = np.unique(np.insert(ends, 1, ends.sum(1) % 2, axis=1), axis=0)
    view = View(Groups(build_edges(facts, 3000, 2)))
    questions = [(head, head % 4) for head in range(1, 25)]
    one, other = Counts(view.groups), Counts(view.groups)
    serial = [one.of(view, *question) for question in questions]
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        threaded = list(pool.map(lambda question: other.of(view, *question), questions[::-1]))
    for first, second in zip(serial, threaded[::-1], strict=True):
        np.testing.assert_array_equal(first.candidates, second.candidates)
        np.testing.assert_array_equal(first.features, second.features)


def test_a_sample_at_a_hub_stands_for_all_its_paths():
    # Entity 0 reaches 1 through 1,500 of its 30,000 neighbors, which are more than any budget.
    middle = np.arange(3, 30_003)
    ends = np.where(np.random.default_rng(0).permutation(30_000) < 1500, 1, 2)
    steps = [np.column_stack([middle * 0, middle * 0, middle])]
    steps += [np.column_stack([middle, middle * 0 + 1, ends])]
    view = View(Groups(build_edges(np.concatenate(steps), 30_003, 3)))
    counted = plain(Counts(view.groups).of(view, 0, 2, np.array([1])))[1]["length_2_paths"]
    assert counted != pytest.approx(1500, abs=0.1) and counted == pytest.approx(1500, rel=0.2)


def test_the_cache_keeps_what_was_used_last_within_its_bytes():
    cache, made = BoundedCache(25_000), []

    def make(key):
        made.append(key)
        return np.zeros(10_000, np.uint8)

    for key in "abacab":
        cache.get(key, lambda key=key: make(key))
    assert made == ["a", "b", "c", "b"]
