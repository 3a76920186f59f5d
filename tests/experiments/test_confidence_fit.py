import numpy as np
import pytest

from kgjax.experiments import confidence, confidence_examples
from kgjax.experiments.confidence_examples import Draw, Labelled, examples_of
from kgjax.inference.confidence import network


def examples(seeds):
    kinds = zip(*(examples_of(Draw("tidy", seed, 5, 60)) for seed in seeds), strict=True)
    return [Labelled.joined([own for part in parts for own in part]) for parts in kinds]


def test_the_graphs_that_test_the_confidence_stay_out_of_its_mix():
    sources = {draw.source for draw in confidence_examples.draws(1.0)} - {
        "tidy",
        "thinned",
        "generated",
    }
    assert sources == {"fb15k237", "wn18rr", "nell995", "kinship", "amazon_cellphones"}


@pytest.mark.slow
def test_a_short_fit_carries_over_to_other_graphs():
    for seen, unseen in zip(examples(range(12)), examples(range(12, 18)), strict=True):
        odds = network.log_odds(confidence.fit(seen, 300), unseen.features)
        is_true = unseen.is_true > 0
        assert np.mean(odds[is_true, None] > odds[~is_true]) > 0.75
