import numpy as np

from kgjax.progress import Progress
from kgjax.ranker.examples import Examples
from kgjax.ranker.pretrained import shipped_weights
from tools.weights import pretraining
from tools.weights.generated import loose_graph


def test_the_graphs_that_test_the_weights_stay_out_of_the_mix():
    named = {draw.graph for draw in pretraining.draws() if isinstance(draw.graph, str)}
    assert named == {"fb15k237", "wn18rr", "nell995", "kinship", "amazon_cellphones"}


def test_a_seed_decides_a_generated_graph():
    np.testing.assert_array_equal(loose_graph(3), loose_graph(3))
    assert len({len(loose_graph(seed)) for seed in range(4)}) == 4


def test_a_short_pretraining_carries_over_to_other_graphs(monkeypatch):
    monkeypatch.setattr(pretraining, "_NAMED", ())
    weights = pretraining.pretrain(0.01, None, Progress())
    shapes = (
        {name: array.shape for name, array in own.items()} for own in (weights, shipped_weights())
    )
    assert next(shapes) == next(shapes)
    others = [pretraining.Draw(seed, 1.0, 0.1, False, 3, 36) for seed in range(900, 903)]
    unseen = Examples.stacked([own for draw in others for own in pretraining.examples_of(draw, 0)])
    by_chance = [np.mean(1 / np.arange(1, count + 0.5)) for count in np.exp(unseen.offsets).sum(1)]
    assert np.mean(1 / unseen.judge(weights)[1]) > np.mean(by_chance) + 0.15
