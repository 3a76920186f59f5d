import numpy as np
import pytest

from kgjax.experiments import confidence, confidence_examples
from kgjax.experiments.confidence_examples import Draw, Labelled
from kgjax.inference.confidence import network


def test_the_graphs_that_test_the_confidence_stay_out_of_its_mix():
    sources = {draw.source for draw in confidence_examples.draws() if draw.is_named}
    assert sources == {"fb15k237", "wn18rr", "nell995", "kinship", "amazon_cellphones"}


@pytest.mark.slow
def test_a_short_fit_carries_over_to_other_graphs():
    seen, unseen = (
        confidence.gather([Draw("tidy", seed, 5, 60) for seed in seeds])
        for seeds in (range(12), range(12, 18))
    )
    for kind, recipe in confidence.RECIPES.items():
        features, is_true, _ = unseen[kind].examples
        fitted = confidence.fit(seen[kind], recipe._replace(steps=300, fits=2))
        for odds in network.log_odds(fitted, features):
            assert np.mean(odds[is_true > 0, None] > odds[is_true == 0]) > 0.75


@pytest.mark.slow
def test_a_right_guess_is_kept_and_a_named_graphs_level_is_not_learned():
    rng = np.random.default_rng(0)
    graphs = rng.integers(1, 3, 20_000)
    features = rng.normal(size=(len(graphs), 20)).astype(np.float32)
    features[:, 0] += graphs  # It tells the graphs apart, and says nothing else.
    odds = features[:, -1] + 2 * (graphs - 1.5)
    is_true = rng.random(len(odds)) < 1 / (1 + np.exp(-odds))
    pool = confidence.Pool(Labelled(features, is_true, np.zeros(len(odds))), graphs)
    fitted = confidence.fit(pool, confidence.RECIPES["missing"]._replace(steps=1000, fits=1))
    slopes = np.linalg.lstsq(features - features.mean(0), network.log_odds(fitted, features)[0])[0]
    assert abs(slopes[0]) < 0.15 and slopes[-1] == pytest.approx(1, abs=0.15)
