import numpy as np
import pytest

from kgjax.api.run import state_of
from kgjax.report.reliability import bins_of, reliability_of
from tests.inference.towns import DEV, TEST


def test_bins_by_hand():
    bins = bins_of(np.array([0.02, 0.08, 0.95, 1.0]), np.array([False, True, True, True]))
    assert np.array(bins) == pytest.approx(np.array([(2, 0.05, 0.5), (2, 0.975, 1)]))


def test_the_sure_answers_are_the_missing_facts_and_no_known_one(towns_run):
    bins = reliability_of(state_of(towns_run).measuring, 600)
    sure = [own for own in bins if own.confidence > 0.5]
    missing = len(DEV + TEST)
    assert sum(own.answers * own.share for own in bins) <= missing
    assert 0.9 * missing <= sum(own.answers * own.share for own in sure)
    assert sum(own.answers for own in sure) <= 1.1 * missing
