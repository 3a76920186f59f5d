import collections

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kgjax.agent.search import Beam
from kgjax.graph.edges import build_edges
from kgjax.graph.view import Groups, View
from kgjax.inference.explain import walk_paths
from kgjax.inference.explain.beam_paths import best_beam_paths
from tests.inference.graphs import TRAIN
from tests.oracles import paths_of

STAY = 4
ENTITY = st.integers(0, 5)
FACTS = st.lists(st.tuples(ENTITY, st.integers(0, 1), ENTITY), min_size=1, max_size=12, unique=True)


@pytest.mark.parametrize(("path_score", "merged"), [("sum", 0.5), ("best", 0.3)])
def test_paths_that_differ_only_in_their_stays_are_merged(path_score, merged):
    # From entity 0, one walker stays and the other goes to 1. The last slot is padding.
    beam = Beam(
        relation=np.array([[STAY], [0]]),
        entity=np.array([[0], [1]]),
        last_relation=np.array([[0, STAY, 1], [STAY, 2, -1]]),
        last_entity=np.array([[1, 0, 1], [1, 0, 0]]),
        probability=np.array([[0.2, 0.1, 0.25], [0.3, 0.15, 0]]),
    )
    beam = paths_of(beam)
    to_one, to_start, unreached = best_beam_paths(beam, [1, 0, 2], STAY, path_score, 5)
    assert [path.hops for path in to_one] == [((0, 1),), ((1, 1),)]
    assert to_one[0][1:] == pytest.approx((merged, merged / (merged + 0.25)))
    assert [path.hops for path in to_start] == [((0, 1), (2, 0)), ()]
    assert unreached == []
    assert best_beam_paths(beam, [1], STAY, path_score, 1) == [to_one[:1]]


def every_walk(facts, head, hops):
    """By brute force: for each entity, the probability of each walk that ends on it."""
    edges = [*facts, *((tail, relation + 2, source) for source, relation, tail in facts)]
    found, frontier = collections.defaultdict(dict), [(head, (), 1 / hops)]
    for _ in range(hops):
        frontier = [
            (target, (*steps, (relation, target)), chance / sum(e[0] == here for e in edges))
            for here, steps, chance in frontier
            for source, relation, target in edges
            if source == here
        ]
        for end, steps, chance in frontier:
            found[end][steps] = chance
    return found


@given(FACTS, st.lists(ENTITY, unique=True), st.integers(1, 4), st.integers(1, 4), st.booleans())
def test_the_best_walks_are_those_of_brute_force(facts, answers, hops, count, hide):
    head = facts[0][0]
    expected = every_walk(facts[hide:], head, hops)
    support = np.array([sum(expected[end].values()) for end in range(6)])
    view = View(Groups(build_edges(np.array(facts), 6, 2)), np.array(facts)[: int(hide)])
    found = walk_paths.best_walk_paths(view, head, answers, support, hops, count)
    for end, scored in zip(answers, found, strict=True):
        best = sorted(expected[end].values(), reverse=True)[:count]
        assert [path.probability for path in scored] == pytest.approx(best)
        assert [expected[end][path.hops] for path in scored] == pytest.approx(best)
        assert [path.share * support[end] for path in scored] == pytest.approx(best)


def test_the_walks_found_add_up_to_the_models_support(walk_run):
    results = walk_run.predict_many([*TRAIN, ("nan", "likes")], max_paths=10_000)
    reached = [answer for answers in results for answer in answers if answer.score > -np.inf]
    assert any(answer.hidden for answer in reached)
    for answer in reached:
        assert sum(path.share for path in answer.paths) == pytest.approx(1, abs=1e-4)


def test_a_capped_search_still_finds_each_answers_best_path(walk_run, monkeypatch):
    def best():
        return [answer.paths[0].probability for answer in walk_run.predict("nan", "r", top=99)]

    uncapped = best()
    monkeypatch.setattr(walk_paths, "_MOST_EXTENSIONS", 1)
    assert best() == uncapped
