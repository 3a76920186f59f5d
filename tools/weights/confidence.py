"""Makes the confidence's shipped weights: `python -m tools.weights.confidence`.

They read the ranker's probabilities, so make them again whenever its shipped weights change.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np
import optax

from kgjax.curation.confidence import network
from kgjax.curation.confidence.features import BELIEF_FEATURES, GUESS
from kgjax.curation.confidence.network import MISSING, PRESENT, Params
from kgjax.files import replacing
from kgjax.runtime.workers import in_threads
from tools.weights.confidence_examples import Draw, Labelled, draws, examples_of
from tools.weights.pretraining import descent_step

_WIDTHS = (96, 48)
_RATE, _BATCH_SIZE = 0.003, 512
# The levels of the named graphs learn this many times as fast as the weights.
_LEVEL_PACE = 3.0


class Recipe(NamedTuple):
    """How one network is fitted.

    Attributes:
      fits: how many seeds are averaged.
      noise: a share of each input's standard deviation. It keeps a network from knowing a graph by
        its statistics.
      named_weight: how much more often a named graph's example is drawn.
      corrects_guess: whether it learns to correct the features' own guess. The model's beliefs then
        get no noise. Each named graph also gets a level of its own, which is dropped afterwards:
        how much such a graph lacks is unknown, and would be learned from features that only tell
        the graphs apart.
    """

    steps: int
    fits: int
    noise: float
    decay: float
    named_weight: float
    corrects_guess: bool


RECIPES = {
    MISSING: Recipe(6000, fits=3, noise=0.25, decay=0.3, named_weight=2, corrects_guess=True),
    # Mistakes in generated graphs are easy to tell, so the audit learns mostly from real graphs.
    PRESENT: Recipe(4000, fits=3, noise=0.1, decay=0.1, named_weight=10, corrects_guess=False),
}


class Pool(NamedTuple):
    """N examples, and [N] the named graph of each, from 1. That of a generated one is 0."""

    examples: Labelled
    graphs: np.ndarray


class _Batch(NamedTuple):
    features: np.ndarray
    is_true: np.ndarray
    offsets: np.ndarray
    graphs: np.ndarray


def gather(mix: Sequence[Draw]) -> dict[str, Pool]:
    """Each network's examples."""
    kinds = zip(*in_threads(examples_of, mix), strict=True)
    is_named, pools = np.array([draw.is_named for draw in mix]), {}
    for kind, parts in zip((MISSING, PRESENT), kinds, strict=True):
        sizes = [sum(len(batch.is_true) for batch in part) for part in parts]
        examples = Labelled.joined([batch for part in parts for batch in part])
        pools[kind] = Pool(examples, np.repeat(is_named.cumsum() * is_named, sizes))
    return pools


def _fresh(columns: int, rng: np.random.Generator) -> Params:
    sizes = (columns, *_WIDTHS)
    params = {"output": np.zeros((sizes[2], 1)), "direct": np.zeros((columns, 1))}
    for name, rows, width in zip(("first", "second"), sizes, sizes[1:], strict=False):
        params[name] = rng.normal(size=(rows, width)) / rows**0.5
        params[f"{name}_bias"] = np.zeros((1, width))
    return params | {"bias": np.zeros((1, 1))}


def _fit_once(pool: Pool, recipe: Recipe, seed: int) -> Params:
    rng, ((names, features), is_true, offsets) = np.random.default_rng(seed), pool.examples
    mean, scale = features.mean(0, float), features.std(0, float) + 0.05
    fixed = {"least": features.min(0), "most": features.max(0), "mean": mean, "scale": scale}
    noise = (recipe.noise * scale * rng.normal(size=(2**15, len(scale)))).astype(np.float32)
    if recipe.corrects_guess:
        guess = names.index(GUESS)
        noise[:, np.isin(names, [*BELIEF_FEATURES, GUESS])] = 0
        offsets = offsets + features[:, guess]
    shares = np.bincount(pool.graphs)[1:] / (np.count_nonzero(pool.graphs) or 1)

    def loss(params: Params, batch: _Batch) -> jax.Array:
        logits = network.log_odds(params | fixed, batch.features) + batch.offsets
        if recipe.corrects_guess:
            levels = _LEVEL_PACE * (params["levels"] - shares @ params["levels"])
            logits += jax.numpy.pad(levels, (1, 0))[batch.graphs]
        return optax.sigmoid_binary_cross_entropy(logits, batch.is_true).mean()

    rate = optax.warmup_cosine_decay_schedule(0, _RATE, recipe.steps // 50, recipe.steps)
    optimizer = optax.adamw(rate, b2=0.99, weight_decay=recipe.decay)
    params = _fresh(len(scale), rng) | {"levels": np.zeros(len(shares))}
    step, state = descent_step(loss, optimizer), optimizer.init(params)
    weights = np.where(pool.graphs > 0, recipe.named_weight, 1.0)
    for rows in rng.choice(len(weights), (recipe.steps, _BATCH_SIZE), p=weights / weights.sum()):
        noisy = features[rows] + noise[rng.integers(2**14) :][:_BATCH_SIZE]
        batch = _Batch(noisy, is_true[rows], offsets[rows], pool.graphs[rows])
        params, state = step(params, state, batch)
    found = {name: np.array(value) for name, value in (params | fixed).items() if name != "levels"}
    if recipe.corrects_guess:
        found["direct"][guess] += scale[guess]
        found["bias"] += mean[guess]
    return found


def fit(pool: Pool, recipe: Recipe) -> Params:
    """Minimizes the cross-entropy of the labels. The result also names its inputs."""
    fits = [_fit_once(pool, recipe, seed) for seed in range(recipe.fits)]
    params = {
        key: np.array([np.atleast_2d(one[key]) for one in fits], np.float32) for key in fits[0]
    }
    return params | {network.INPUTS: np.array(pool.examples.features.names)}


def write_networks(pools: dict[str, Pool], path: Path) -> None:
    """Fits both networks."""
    fitted = {kind: fit(pool, RECIPES[kind]) for kind, pool in pools.items()}
    arrays = {f"{kind}.{name}": fitted[kind][name] for kind in fitted for name in fitted[kind]}
    with replacing(path) as scratch:
        np.savez_compressed(scratch, **arrays)


if __name__ == "__main__":
    write_networks(gather([*draws()]), Path(network.__file__).with_name(network.FILE))
