import numpy as np
import pytest

from kgjax.training.batches import Batches
from kgjax.training.stopping import best_epoch, should_stop


def test_the_best_epoch_is_the_first_with_the_top_score():
    assert [best_epoch(s) for s in ([], [0.1], [0.1, 0.3, 0.3, 0.2])] == [0, 1, 2]


@pytest.mark.parametrize(
    ("scores", "epochs", "patience", "stop"),
    [
        ([], 0, 2, True),
        ([], 5, 2, False),
        ([0.3, 0.2], 5, 2, False),
        ([0.3, 0.2, 0.3], 5, 2, True),
        ([0.3, 0.2, 0.4], 5, 2, False),
        ([0.3, 0.2, 0.1, 0.0], 5, 0, False),
        ([0.1, 0.2], 2, 0, True),
    ],
)
def test_the_stopping_rule(scores, epochs, patience, stop):
    assert should_stop(scores, epochs, patience) is stop


def one_pass(batches, number):
    steps = range(number * batches.steps_per_pass, (number + 1) * batches.steps_per_pass)
    return [int(x) for step in steps for x, w in zip(*batches.at(step), strict=True) if w]


def test_each_pass_has_every_example_once_in_batches_of_one_shape():
    batches = Batches(np.arange(10), 4, seed=0, stream=0)
    assert {batches.at(step)[0].shape for step in range(6)} == {(4,)}
    assert sorted(one_pass(batches, 0)) == sorted(one_pass(batches, 1)) == list(range(10))
    assert one_pass(batches, 0) != one_pass(batches, 1)


def test_batches_and_keys_follow_from_seed_stream_and_step_alone():
    def make(seed, stream):
        return Batches(np.arange(50), 8, seed, stream)

    used = make(1, 0)
    one_pass(used, 3)
    assert one_pass(used, 1) == one_pass(make(1, 0), 1) != one_pass(make(2, 0), 1)
    keys = {tuple(make(s, k).key(step)) for s in (0, 1) for k in (0, 1) for step in (-1, 0, 1)}
    assert len(keys) == 12
