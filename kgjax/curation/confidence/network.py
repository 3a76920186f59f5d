"""The two small networks that judge facts. Their weights ship in the package.

`python -m tools.weights.confidence` makes them. The forward pass takes NumPy or JAX arrays.
"""

import functools
import importlib.resources
from typing import Any, NamedTuple

import numpy as np

from kgjax.curation.confidence.columns import Features

FILE = "networks.npz"
# One judges a fact that the graph lacks, and the other a fact that it has.
MISSING, PRESENT = "missing", "present"

# The entry of each network in that file that names its inputs.
INPUTS = "inputs"

Params = dict[str, Any]


class Network(NamedTuple):
    """Weights, and the names of the features that they were fitted on, in their order."""

    inputs: tuple[str, ...]
    params: Params


def log_odds(params: Params, features: Any) -> Any:
    """[M, N] from [N, F] features, by M fits. Each of `params` is [M, rows, columns]."""
    larger = features.__array_namespace__().maximum
    inputs = (features.clip(params["least"], params["most"]) - params["mean"]) / params["scale"]
    first = larger(inputs @ params["first"] + params["first_bias"], 0)
    second = larger(first @ params["second"] + params["second_bias"], 0)
    return (second @ params["output"] + inputs @ params["direct"] + params["bias"])[..., 0]


@functools.cache
def shipped(kind: str) -> Network:
    """The network `MISSING` or `PRESENT`."""
    resource = importlib.resources.files(__package__).joinpath(FILE)
    with resource.open("rb") as file, np.load(file, allow_pickle=False) as saved:
        keys = [key for key in saved if key.startswith(f"{kind}.")]
        arrays = {key.removeprefix(f"{kind}."): saved[key] for key in keys}
    inputs = tuple(arrays.pop(INPUTS).tolist())
    return Network(inputs, {name: array.astype(float) for name, array in arrays.items()})


def chances(kind: str, features: Features) -> np.ndarray:
    """[N] by a shipped network, which is the mean of its fits."""
    inputs, params = shipped(kind)
    return 1 / (1 + np.exp(-log_odds(params, features.select(inputs)).mean(0).clip(-30, 30)))
