import numpy as np
import pytest

from kgjax.curation.confidence import features, network
from kgjax.curation.confidence.columns import Features
from tools.weights import confidence, confidence_examples
from tools.weights.confidence_examples import Draw, Labelled


def test_the_graphs_that_test_the_confidence_stay_out_of_its_mix():
    sources = {draw.source for draw in confidence_examples.draws() if draw.is_named}
    assert sources == {"fb15k237", "wn18rr", "nell995", "kinship", "amazon_cellphones"}


def test_the_columns_that_get_no_noise_are_those_that_a_belief_moves():
    graph, facts = (
        features.completeness_features(np.zeros((0, 3))),
        Features.shared({"head_end_rate": 1}, 1),
    )
    one, other = (
        features.missing_features(facts, features.belief_features(scores[:1], scores), graph)
        for scores in (np.log([0.9, 0.1]), np.log([0.4, 0.6]))
    )
    moved = np.array(one.names)[one.values[0] != other.values[0]]
    assert moved.tolist() == [*features.BELIEF_FEATURES, features.GUESS]


@pytest.mark.slow
def test_a_short_fit_carries_over_to_other_graphs():
    seen, unseen = (
        confidence.gather([Draw("tidy", seed, 5, 60) for seed in seeds])
        for seeds in (range(12), range(12, 18))
    )
    for kind, recipe in confidence.RECIPES.items():
        inputs, is_true, _ = unseen[kind].examples
        fitted = confidence.fit(seen[kind], recipe._replace(steps=300, fits=2))
        for odds in network.log_odds(fitted, inputs.values):
            assert np.mean(odds[is_true > 0, None] > odds[is_true == 0]) > 0.75


@pytest.mark.slow
def test_a_right_guess_is_kept_and_a_named_graphs_level_is_not_learned():
    rng = np.random.default_rng(0)
    graphs = rng.integers(1, 3, 20_000)
    inputs = rng.normal(size=(len(graphs), 20)).astype(np.float32)
    inputs[:, 0] += graphs  # It tells the graphs apart, and says nothing else.
    odds = inputs[:, -1] + 2 * (graphs - 1.5)
    is_true = rng.random(len(odds)) < 1 / (1 + np.exp(-odds))
    names = (*(f"noise_{at}" for at in range(19)), features.GUESS)
    pool = confidence.Pool(Labelled(Features(names, inputs), is_true, np.zeros(len(odds))), graphs)
    fitted = confidence.fit(pool, confidence.RECIPES["missing"]._replace(steps=1000, fits=1))
    slopes = np.linalg.lstsq(inputs - inputs.mean(0), network.log_odds(fitted, inputs)[0])[0]
    assert abs(slopes[0]) < 0.15 and slopes[-1] == pytest.approx(1, abs=0.15)
