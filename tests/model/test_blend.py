import numpy as np
import pytest
from hypothesis import given, settings

from kgjax.agent.paths import Support
from kgjax.embeddings.platt import fit_calibration
from kgjax.graph.edges import build_edges
from kgjax.graph.view import Groups, View
from kgjax.model.blend import (
    EMBEDDING,
    EVIDENCE,
    PATHS,
    Shortlist,
    fit_weights,
    shortlist,
    stack_evidence,
    with_newcomers,
)
from kgjax.model.evidence import Evidence
from kgjax.model.priors import PRIORS, Priors
from tests.graphs import ENTITIES, RELATIONS, TYPES, random_world, seeds
from tests.oracles import adjacency, assert_close, sigmoid

SIZE = len(EVIDENCE)
START, ALL = np.eye(SIZE)[PATHS], np.ones(SIZE, bool)
ONE_FACT = View(Groups(build_edges(np.array([[0, 0, 1]]), 3, 2)))
PLANTED = np.resize([0.6, 1.2, -0.8, 0.0, 0.4], SIZE)


@settings(max_examples=20)
@given(seeds)
def test_priors_count_each_relations_answers(seed):
    world = random_world(seed)
    view = View(Groups(world.edges))
    priors, linked = Priors(view.groups, world.type_of), adjacency(world.facts)
    for relation in range(2 * RELATIONS):
        answered = linked[:, relation].sum(0)
        by_type = np.array([answered[world.type_of == kind].sum() + 0.01 for kind in range(TYPES)])
        expected = {
            "type": np.log(by_type[world.type_of] / by_type.sum()),
            "popularity": np.log(1 + answered),
            "novelty": 1.0 * (answered == 0),
            "degree": np.log(1 + linked.sum((1, 2))),
        }
        assert_close(dict(zip(PRIORS, priors.of(relation, view).rows, strict=True)), expected)


def test_a_relation_without_facts_favors_no_type():
    priors = Priors(ONE_FACT.groups, np.array([0, 1, 1]))
    assert_close(priors.of(3, ONE_FACT).rows[PRIORS.index("type")], np.log(0.5))


def test_a_blend_is_a_weighted_sum_and_only_an_embedding_offers_the_unreached():
    counted = Priors(ONE_FACT.groups, np.array([0, 1, 1]))
    priors = counted.of(0, ONE_FACT).rows
    support, embedding = np.float32([0.5, 0, 0.25]), np.float32([1, 2, 3])
    found = Support(np.array([0, 2]), support[::2], support[::2])
    evidence = Evidence((2, 0, -1), ONE_FACT, lambda: counted, embedding, found)

    def scores(**weights):
        return evidence.weighed(np.array([weights.get(name, 0.0) for name in EVIDENCE]))

    assert_close(scores(paths=2, head=-1), np.array([np.log(0.25), -np.inf, np.log(1 / 16) - 1]))
    assert_close(
        scores(embedding=0.5, degree=2), embedding / 2 + 2 * priors[PRIORS.index("degree")]
    )
    assert np.isfinite(scores(paths=1, embedding=0.1)).all()


def test_a_shortlist_holds_the_answer_first_and_the_best_rivals_that_are_not_known():
    entities = np.arange(5000)
    support = np.float32(np.maximum(1000 - entities, 0) / 1000)
    evidence = stack_evidence(0, np.zeros((len(PRIORS), 5000)), support, entities)
    known = np.isin(entities, [1, 7, 4998])
    found = shortlist(4, evidence, support, 7, known)
    listed = found.evidence[EMBEDDING].astype(int)
    assert (found.relation, listed[0], len(set(listed))) == (4, 7, len(listed))
    assert set(listed) & {0, 1, 2, 2500, 4997, 4998, 4999} == {0, 2, 4997, 4999}
    np.testing.assert_array_equal(found.reached, listed < 1000)
    assert shortlist(4, evidence, support, 2500, known) is None


def planted(relation, weights, count):
    """Queries whose answer is drawn from the softmax of the blend with these weights."""
    rng = np.random.default_rng(relation)
    for size in rng.integers(5, ENTITIES, count):
        evidence = rng.normal(size=(SIZE, size))
        answer = np.argmax(weights @ evidence + rng.gumbel(size=size))
        yield Shortlist(relation, np.roll(evidence, -answer, axis=1), np.ones(size, bool))


def test_the_fit_recovers_each_relations_planted_weights():
    other = PLANTED - np.eye(SIZE)[EMBEDDING]
    weights = fit_weights([*planted(1, PLANTED, 1500), *planted(3, other, 1500)], START, ALL, 4)
    shared = (PLANTED + other) / 2
    np.testing.assert_allclose(weights[[1, 3]], [PLANTED, other], atol=0.15)
    np.testing.assert_allclose(weights[[0, 2]], [shared, shared], atol=0.15)


def test_without_the_embedding_its_weight_stays_and_the_unreached_play_no_part():
    free, queries = np.arange(SIZE) != EMBEDDING, list(planted(0, PLANTED, 100))
    cluttered = [
        Shortlist(0, np.c_[item.evidence, np.full(SIZE, 9)], np.append(item.reached, False))
        for item in queries
    ]
    cluttered.append(Shortlist(0, np.eye(SIZE), np.arange(SIZE) > 0))
    weights = fit_weights(queries, START, free, 1)
    assert weights[0, EMBEDDING] == 0
    assert np.abs(weights - START).max() > 0.2
    assert_close(fit_weights(cluttered, START, free, 1), weights)


def test_with_nothing_to_fit_the_weights_stay_at_their_start():
    assert_close(fit_weights([], START, ALL, 2), np.array([START, START]))
    assert_close(fit_weights(list(planted(0, PLANTED, 5)), START, ~ALL, 1), START[None])


@pytest.mark.parametrize("entities", [400, 8000], ids=["whole", "thinned"])
def test_calibration_recovers_a_planted_line(entities):
    rng = np.random.default_rng(0)
    scores = rng.normal(0, 2, (100, entities)).astype(np.float32)
    is_true = rng.random(scores.shape) < sigmoid(1.5 * scores - 4)
    np.testing.assert_allclose(fit_calibration(scores, is_true), [1.5, -4], rtol=0.03)


def test_newcomers_keep_the_probability_that_paths_give_them():
    scores, by_paths = np.random.default_rng(0).normal(size=(2, 12)) + np.array([[9], [0]])
    is_new, is_open = np.arange(12) < 4, np.arange(12) % 5 > 0
    mixed = with_newcomers(scores, by_paths, is_new, is_open)
    found, expected = (np.exp(own) / np.exp(own[is_open]).sum() for own in (mixed, by_paths))
    np.testing.assert_allclose(found[is_new], expected[is_new])
    np.testing.assert_array_equal(mixed[~is_new], scores[~is_new])


def test_a_fit_for_top_ranks_is_not_swayed_by_hopeless_queries():
    """The paths put 7 answers in 10 just first. The rest are far down, and popular."""
    rng, row = np.random.default_rng(0), EVIDENCE.index("popularity")
    shortlists = []
    for number in range(200):
        evidence = np.zeros((len(EVIDENCE), 20))
        evidence[PATHS, 1:], evidence[row] = -rng.uniform(0.5, 2, 19), rng.normal(size=20)
        if number % 10 >= 7:
            evidence[PATHS, 0], evidence[row, 0] = -12, 1
        shortlists.append(Shortlist(0, evidence, np.ones(20, bool)))
    start, free = np.eye(len(evidence))[PATHS], evidence.any(1)

    def hits(for_top_ranks):
        [weights] = fit_weights(shortlists, start, free, 1, for_top_ranks)
        return np.mean([(weights @ item.evidence).argmax() == 0 for item in shortlists])

    assert hits(True) > 0.65 and hits(False) < 0.4
