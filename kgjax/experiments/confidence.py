"""Makes the confidence's shipped weights: `python -m kgjax.experiments.confidence`.

They read the ranker's probabilities, so make them again whenever its shipped weights change.
"""

import concurrent.futures
from pathlib import Path

import jax
import numpy as np
import optax

from kgjax.experiments.confidence_examples import Labelled, draws, examples_of
from kgjax.experiments.pretraining import descent_step
from kgjax.inference.confidence import network
from kgjax.inference.confidence.network import MISSING, PRESENT, Params
from kgjax.model.processes import cores

_WIDTHS = (96, 48)
_RATE, _DECAY, _BATCH_SIZE = 0.003, 0.1, 512
_STEPS = {MISSING: 12_000, PRESENT: 4000}
# Of the inputs' standard deviation. It keeps a network from knowing a graph by its statistics.
_NOISE = 0.1


def gather(share: float) -> dict[str, Labelled]:
    """Each network's examples, from this share of the graphs."""
    with concurrent.futures.ThreadPoolExecutor(min(cores(), 4)) as pool:
        kinds = zip(*pool.map(examples_of, draws(share)), strict=True)
    joined = (Labelled.joined([own for part in parts for own in part]) for parts in kinds)
    return dict(zip((MISSING, PRESENT), joined, strict=True))


def fit(examples: Labelled, steps: int, seed: int = 0) -> Params:
    """Minimizes the cross-entropy of the labels."""
    rng, features = np.random.default_rng(seed), examples.features
    fixed = {"least": features.min(0), "most": features.max(0)}
    fixed |= {"mean": features.mean(0, float), "scale": features.std(0, float) + 0.05}
    sizes = (features.shape[1], *_WIDTHS)
    params = {"output": np.zeros(sizes[2]), "direct": np.zeros(sizes[0]), "bias": np.zeros(())}
    for name, rows, columns in zip(("first", "second"), sizes, sizes[1:], strict=False):
        params[name] = rng.normal(size=(rows, columns)) / rows**0.5
        params[f"{name}_bias"] = np.zeros(columns)
    rate = optax.warmup_cosine_decay_schedule(0, _RATE, steps // 50, steps)
    optimizer = optax.adamw(rate, b2=0.99, weight_decay=_DECAY)

    def loss(params: Params, batch: Labelled) -> jax.Array:
        logits = network.log_odds(params | fixed, batch.features) + batch.offsets
        return optax.sigmoid_binary_cross_entropy(logits, batch.is_true).mean()

    step, state = descent_step(loss, optimizer), optimizer.init(params)
    noise = (_NOISE * fixed["scale"] * rng.normal(size=(2**15, sizes[0]))).astype(np.float32)
    for _ in range(steps):
        rows, first = rng.integers(len(features), size=_BATCH_SIZE), rng.integers(2**14)
        noisy = features[rows] + noise[first : first + _BATCH_SIZE]
        batch = Labelled(noisy, examples.is_true[rows], examples.offsets[rows])
        params, state = step(params, state, batch)
    return {name: np.asarray(own, np.float32) for name, own in (params | fixed).items()}


def write_networks(examples: dict[str, Labelled], path: Path, share: float = 1.0) -> None:
    """Fits both networks, for this share of their steps."""
    fitted = {kind: fit(own, round(share * _STEPS[kind])) for kind, own in examples.items()}
    arrays = {f"{kind}.{name}": own[name] for kind, own in fitted.items() for name in own}
    np.savez_compressed(path, **arrays)


if __name__ == "__main__":
    write_networks(gather(1.0), Path(network.__file__).with_name(network.FILE))
