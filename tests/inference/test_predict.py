import dataclasses
import math

import numpy as np
import pytest

import kgjax
from kgjax.inference.predictor import top_answers
from kgjax.inference.questions.reader import QuestionReader
from kgjax.model.task import Task
from tests.inference.damage import with_nan_in
from tests.inference.graphs import NAMES, TRAIN, facts_of, named
from tests.inference.ranks import assert_predict_ranks_as_evaluate_does

ALL = 10_000


def entities(answers):
    return [answer.entity for answer in answers]


@pytest.mark.parametrize("paths_only", [False, True])
def test_predict_ranks_as_evaluate_does(demo_run, paths_only):
    assert_predict_ranks_as_evaluate_does(demo_run, paths_only)


def test_paths_follow_facts_from_the_given_entity_to_the_answer(demo_run):
    graph = set(named(demo_run.dataset, demo_run.dataset.train))
    for head, relation, tail in named(demo_run.dataset, demo_run.dataset.test[::20]):
        for query, start in (((head, relation), head), ((None, relation, tail), tail)):
            answers = demo_run.predict(*query, paths_only=True, max_paths=ALL)
            assert answers
            for answer in answers:
                assert sum(path.share for path in answer.paths) == pytest.approx(1)
                assert len({path.steps for path in answer.paths}) == len(answer.paths)
                chances = [path.probability for path in answer.paths]
                assert chances == sorted(chances, reverse=True)
                for path in answer.paths:
                    assert path.start == start
                    assert (path.steps[-1].entity if path.steps else start) == answer.entity
                    assert set(facts_of(path)) <= graph


def test_a_batch_answers_as_single_questions_do_and_keeps_errors_in_place(demo_run):
    facts = named(demo_run.dataset, demo_run.dataset.test[:40])
    queries = [(fact, fact[:2], (None, *fact[1:]))[at % 3] for at, fact in enumerate(facts)]
    results = demo_run.predict_many(iter([("nobody", facts[0][1]), "ab", ("a",), *queries]))
    assert [type(result) for result in results[:3]] == [kgjax.QueryError] * 3
    assert results[3:] == [demo_run.predict(*query) for query in queries]
    assert demo_run.predict_many([]) == []


def test_a_fact_of_the_graph_is_not_its_own_reason(demo_run):
    for fact in named(demo_run.dataset, demo_run.dataset.train[::200]):
        [answer] = demo_run.predict(*fact, max_paths=ALL)
        assert (answer.entity, answer.known, answer.hidden) == (fact[2], True, True)
        assert all(fact not in facts_of(path) for path in answer.paths)


@pytest.mark.parametrize("include_known", [False, True])
def test_explaining_a_new_fact_repeats_its_place_in_the_list(walk_run, include_known):
    listed = walk_run.predict("nan", "likes", top=ALL, include_known=include_known)
    assert any(answer.rank != place for place, answer in enumerate(listed, 1))  # There are ties.
    for answer in listed:
        if not answer.known:
            explained = walk_run.predict("nan", "likes", answer.entity, include_known=include_known)
            assert explained == [answer]


def test_known_facts_are_left_out_unless_asked_for(walk_run):
    new = walk_run.predict("nan", "likes", top=ALL)
    every = walk_run.predict("nan", "likes", top=ALL, include_known=True)
    assert {answer.entity for answer in every if answer.known} == {"town", "7"}
    assert entities(new) == [answer.entity for answer in every if not answer.known]
    heads = walk_run.predict(None, "likes", "town", top=ALL, include_known=True)
    assert {answer.entity for answer in heads if answer.known} == {"nan", "leaf"}


def test_given_test_facts_are_offered_and_drawn_ones_are_known(walk_run, tmp_path):
    assert "town" in entities(walk_run.predict("PAD", "likes", top=ALL))
    drawn = dataclasses.replace(walk_run.dataset, auto_split=True)
    run = kgjax.train(drawn, workdir=tmp_path, model="random_walk")
    assert "town" not in entities(run.predict("PAD", "likes", top=ALL))
    [answer] = run.predict("PAD", "likes", "town")
    assert (answer.known, answer.hidden) == (True, True)


@pytest.mark.parametrize("fact", [("nan", "likes", "far"), ("leaf", "likes", "town")])
def test_a_fact_that_no_path_reaches_has_no_rank(walk_run, fact):
    [answer] = walk_run.predict(*fact)
    assert (answer.score, answer.rank, answer.paths) == (-math.inf, math.inf, [])
    assert fact[2] not in entities(walk_run.predict(*fact[:2], top=ALL))


def test_paths_are_drawn_with_directions(walk_run):
    [answer] = walk_run.predict("PAD", "likes", "leaf")
    [path] = answer.paths
    assert str(path) == "PAD -r-> hub -r_inv-> town <-likes- leaf"
    assert (path.probability, path.share) == pytest.approx((1 / 15 / 3 / 3, 1))
    assert "no fact" in str(kgjax.ReasoningPath("a", (), 1.0, 1.0))


def test_ties_take_their_mean_rank_even_across_the_cut():
    scores, by_name = np.array([1, 5, 1, -np.inf, 1, 0]), np.array([5, 4, 3, 2, 1, 0])
    assert top_answers(scores, by_name, 2) == ([1, 4], [1, 3])
    assert top_answers(scores, by_name, 9) == ([1, 4, 2, 0, 5], [1, 3, 3, 3, 5])
    assert top_answers(np.full(6, -np.inf), by_name, 2) == ([], [])


def test_an_embedding_model_answers_both_ways_without_paths(embedding_run):
    for query in (("far", "r"), (None, "r", "far")):
        answers = embedding_run.predict(*query, top=ALL)
        assert set(entities(answers)) == {name for fact in TRAIN for name in fact[::2]}
        assert not any(answer.paths for answer in answers)
    assert not embedding_run.predict("nan", "r", "hub")[0].hidden
    with pytest.raises(kgjax.QueryError, match="--paths_only"):
        embedding_run.predict("far", "r", paths_only=True)


def test_a_nan_score_is_an_error(embedding_run):
    run = with_nan_in(embedding_run, "embeddings", rows=3)
    for tail in (None, "hub"):
        with pytest.raises(kgjax.NonFiniteError):
            run.predict("far", "r", tail)


def test_names_are_text(walk_run):
    answers = walk_run.predict(None, "r", "hub", top=ALL, include_known=True)
    assert set(NAMES) <= set(entities(answers))
    assert walk_run.predict(7, "likes") == walk_run.predict("7", "likes")
    assert walk_run.predict("007", "likes") != walk_run.predict("7", "likes")


@pytest.mark.parametrize(
    ("query", "message"),
    [
        (("sao paulo", "r"), "no entity 'sao paulo'.\nClosest matches: 'São Paulo'"),
        ((None, "r", "twon"), "Closest matches: 'town'"),
        (("nan", "like"), "no relation 'like'.\nClosest matches: 'likes'"),
        (("qqq", "r"), "No name is close"),
        (("stranger", "r"), "never saw the entity 'stranger'"),
        (("nan", "envies"), "never saw the relation 'envies'"),
        (("nan",), "needs a relation"),
        ((None, "r"), "a head, a tail or both"),
    ],
)
def test_a_question_that_cannot_be_answered_says_why(walk_run, query, message):
    with pytest.raises(kgjax.QueryError, match=message):
        walk_run.predict(*query)


@pytest.mark.parametrize("option", [{"top": 0}, {"top": 1.5}, {"max_paths": -1}])
def test_nonsense_options_are_refused(walk_run, option):
    with pytest.raises(kgjax.SettingsError, match=f"--{next(iter(option))}"):
        walk_run.predict("nan", "r", **option)


def test_only_agents_are_limited_to_what_they_trained_for(walk_run):
    dataset = dataclasses.replace(walk_run.dataset, query_relations=("likes",))

    def read(query, **settings):
        config = kgjax.make_config(**{"directions": "tail"} | settings)
        return QuestionReader(config, Task(dataset, config)).read(query)

    with pytest.raises(kgjax.QueryError, match="with --directions=both in"):
        read((None, "likes", "town"))
    with pytest.raises(kgjax.QueryError, match=r"relation 'r'.\nTrain with --all_relations in"):
        read(("nan", "r"))
    asked = read((None, "r", "hub"), directions="both", all_relations=True)
    for model in ("random_walk", "distmult"):
        assert read((None, "r", "hub"), model=model) == asked
