"""The defaults that follow from a graph's statistics."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.sparse import coo_array, csgraph

import kgjax
from kgjax.graph.edges import build_edges
from kgjax.model.task import Task
from kgjax.training.graph_statistics import shares_within
from kgjax.training.request import Request
from tests.graphs import seeds


def pairs(count, seed=0):
    found = np.random.default_rng(seed).integers(200, size=(count, 2)).tolist()
    return list({(f"e{min(a, b)}", f"e{max(a, b)}"): 0 for a, b in found if a != b})


def mirrored(ends):
    return [fact for a, b in ends for fact in ((a, "near", b), (b, "near", a))]


def config_for(dataset, **settings):
    return Request(dataset, settings, None).config()


@settings(max_examples=25)
@given(seeds)
def test_distances_are_those_of_shortest_paths(seed):
    rng = np.random.default_rng(seed)
    facts, asked = (rng.integers(0, [50, 1, 50], (count, 3)) for count in (45, 100))
    links = coo_array((np.ones(45), (facts[:, 0], facts[:, 2])), shape=(50, 50))
    far = csgraph.shortest_path(links, directed=False, unweighted=True)[asked[:, 0], asked[:, 2]]
    found = shares_within(build_edges(np.unique(facts, axis=0), 50, 1), asked, 4)
    assert found == pytest.approx([(far <= hops).mean() for hops in range(1, 5)])


@pytest.mark.parametrize(("distance", "hops"), [(2, 3), (4, 4), (5, 5), (9, 3)])
def test_the_hops_reach_the_validation_answers_if_any_can(distance, hops):
    ring = [(n, "next", (n + 1) % 300) for n in range(300)]
    jumps = [(n, "jump", (n + distance) % 300) for n in range(0, 300, 3)]
    dataset = kgjax.Dataset.from_triples(ring + jumps[:1], jumps[1:90], jumps[90:])
    assert config_for(dataset).hops == hops


def test_an_example_hides_the_edges_that_dev_facts_lack():
    ends = pairs(700)
    train, dev, test = ends[:600], ends[600:650], ends[650:]
    apart = kgjax.Dataset.from_triples(*map(mirrored, (train, dev, test)))
    assert config_for(apart).hidden_edges == "twins"

    facts = mirrored(ends)
    leaking = kgjax.Dataset.from_triples(
        facts[200:] + facts[:200:2], facts[1:100:2], facts[101:200:2]
    )
    assert config_for(leaking).hidden_edges == "own"

    plain = [[(a, "r", b) for a, b in part] for part in (train, dev, test)]
    plain[0] += [(a, f"s{n % 9}", b) for n, (a, b) in enumerate(train[::2])]
    assert config_for(kgjax.Dataset.from_triples(*plain)).hidden_edges == "parallel"


def test_a_held_out_fact_takes_its_mirror_with_it():
    dataset = kgjax.Dataset.from_triples(mirrored(pairs(700)))
    task = Task(dataset, config_for(dataset))
    held = set(map(tuple, task.facts[task.held].tolist()))
    assert len(held) > 20 and held == {(t, r, h) for h, r, t in held}


def test_no_choice_reads_the_name_or_the_test_split():
    demo = kgjax.load_dataset("demo")
    other = dataclasses.replace(demo, name="wn18rr.tsv", test=demo.test[:0])
    assert config_for(other) == config_for(demo) != kgjax.make_config()


def test_the_users_settings_win_and_the_agent_alone_keeps_its_defaults():
    request = Request("demo", {"hops": 2, "embedding_dim": 8}, None)
    assert (request.config().hops, request.config().embedding_dim) == (2, 8)
    chosen = request.chosen[request.config()]
    assert {"hops", "embedding_dim"}.isdisjoint(chosen) and "beam" in chosen
    assert request.chosen[request.config(ranker=False)] == {}
    assert config_for("demo", ranker=False) == kgjax.Config(walk_values=False)
    assert config_for("demo", preset="paper") == kgjax.make_config(preset="paper")
    assert not kgjax.make_config(preset="paper").ranker
