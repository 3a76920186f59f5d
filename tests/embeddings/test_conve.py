"""ConvE with batch norm, against loops over its pixels."""

import jax
import numpy as np
import pytest

from kgjax.embeddings.conve import Training, conve, conve_in_training, init_conve
from tests.graphs import random_like
from tests.oracles import assert_close

CHANNELS = 3


def plain(network, head, relation, width, statistics):
    """The query vectors and each norm's input. `statistics` gives a norm's mean and variance."""
    params, inputs = network["params"], {}

    def normalize(name, values):
        inputs[name] = values
        mean, variance = statistics(name, values)
        return (values - mean) / np.sqrt(variance + 1e-5)

    images = normalize("input_norm", np.hstack([head, relation]).reshape(-1, 1))
    images, kernel = images.reshape(len(head), -1, width), params["conv"]["kernel"][:, :, 0]
    maps = [
        np.tensordot(images[:, top : top + 3, left : left + kernel.shape[1]], kernel)
        for top in range(images.shape[1] - 2)
        for left in range(width - kernel.shape[1] + 1)
    ]
    maps = np.maximum(np.stack(maps, 1) + params["conv"]["bias"], 0).reshape(len(head), -1)
    hidden = normalize("output_norm", maps @ params["project"]["kernel"])
    output = hidden * params["output_norm"]["scale"] + params["output_norm"]["bias"]
    return np.maximum(output, 0), inputs


@pytest.mark.parametrize(("dim", "width"), [(7, 1), (20, 4), (128, 8)])
def test_training_uses_the_batchs_statistics_and_scoring_their_running_mean(dim, width):
    rng = np.random.default_rng(0)
    head, relation = rng.normal(1, 2, (2, 9, dim)).astype(np.float32)
    shapes = jax.eval_shape(lambda: init_conve(jax.random.key(0), head[:1], "batch", CHANNELS))
    network = random_like(rng, shapes, 0.3)
    running = network["batch_stats"] = jax.tree.map(np.exp, network["batch_stats"])
    expected, _ = plain(network, head, relation, width, lambda name, _: running[name].values())
    assert_close(jax.jit(conve)(network, head, relation), expected)

    training = Training(np.arange(9) < 6, lambda _, values: values)
    query, changed = jax.jit(lambda own: conve_in_training(own, head, relation, training))(network)
    expected, inputs = plain(
        network, head[:6], relation[:6], width, lambda _, x: (x.mean(0), x.var(0))
    )
    assert_close(query[:6], expected)
    for name, values in inputs.items():
        moved = 0.9 * running[name]["mean"] + 0.1 * values.mean(0)
        assert_close(changed["batch_stats"][name]["mean"], moved)
