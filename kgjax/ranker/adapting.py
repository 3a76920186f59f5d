"""Moves pretrained weights towards one graph's examples, by Adam on the host."""

from collections.abc import Callable, Iterator

import numpy as np

from kgjax.ranker.examples import Examples
from kgjax.ranker.perceptron import Inputs, Params, gradient

BATCH_SIZE = 32
_WARM_UP, _CLIP_NORM = 20, 1.0
_BETA_1, _BETA_2 = 0.9, 0.99

Batches = Iterator[tuple[Inputs, np.ndarray]]


def draw_batches(
    examples: Examples, seed: int, optional: np.ndarray | None = None, size: int = BATCH_SIZE
) -> Batches:
    """Random examples without end. One in four lacks the features that [F] `optional` marks."""
    rng = np.random.RandomState(seed)
    while True:
        batch = examples.take(rng.randint(examples.size, size=size))
        if optional is None or not optional.any():
            yield batch.inputs, batch.offsets
        else:
            yield batch.inputs.without(optional, slice(size // 4)), batch.offsets


def adapt(
    start: Params,
    batches: Batches,
    steps: int,
    rate: float,
    decay: float = 0.0,
    on_step: Callable[[int, float, Params], None] | None = None,
) -> Params:
    """Takes `steps` steps at a rate that falls to zero. `decay` pulls the weights back to `start`.

    `on_step` gets the number of steps taken, the last one's loss, and the weights.
    """
    ends = np.cumsum([array.size for array in start.values()])
    first = np.concatenate([array.ravel() for array in start.values()])
    flat, mean, squares = first.copy(), np.zeros_like(first), np.zeros_like(first)
    parts = zip(start.items(), np.split(flat, ends[:-1]), strict=True)
    params = {name: part.reshape(array.shape) for (name, array), part in parts}
    for step in range(1, steps + 1):
        loss, slopes = gradient(params, *next(batches))
        slope = np.concatenate([slopes[name].ravel() for name in start])
        slope *= _CLIP_NORM / max(float(np.sqrt(np.einsum("i,i", slope, slope))), _CLIP_NORM)
        slope += 1e-12  # Or the means of an idle weight would fade into slow, subnormal numbers.
        mean += (1 - _BETA_1) * (slope - mean)
        squares += (1 - _BETA_2) * (slope * slope - squares)
        change = mean / (np.sqrt(squares / (1 - _BETA_2**step)) + 1e-6) / (1 - _BETA_1**step)
        step_size = rate * min(step / _WARM_UP, 1) * (1 - (step - 1) / steps)
        flat -= step_size * (change + decay * (flat - first))
        if on_step:
            on_step(step, loss, params)
    return params
