"""The two small networks that judge facts. Their weights ship in the package.

`python -m tools.weights.confidence` makes them. The forward pass takes NumPy or JAX arrays.
"""

import functools
import importlib.resources
from typing import Any

import numpy as np

FILE = "networks.npz"
# One judges a fact that the graph lacks, and the other a fact that it has.
MISSING, PRESENT = "missing", "present"

Params = dict[str, Any]


def log_odds(params: Params, features: Any) -> Any:
    """[M, N] from [N, F] features, by M fits. Each of `params` is [M, rows, columns]."""
    larger = features.__array_namespace__().maximum
    inputs = (features.clip(params["least"], params["most"]) - params["mean"]) / params["scale"]
    first = larger(inputs @ params["first"] + params["first_bias"], 0)
    second = larger(first @ params["second"] + params["second_bias"], 0)
    return (second @ params["output"] + inputs @ params["direct"] + params["bias"])[..., 0]


@functools.cache
def _shipped() -> dict[str, Params]:
    resource = importlib.resources.files(__package__).joinpath(FILE)
    networks: dict[str, Params] = {MISSING: {}, PRESENT: {}}
    with resource.open("rb") as file, np.load(file, allow_pickle=False) as saved:
        for key, array in saved.items():
            network, name = key.split(".")
            networks[network][name] = array.astype(float)
    return networks


def chances(network: str, features: np.ndarray) -> np.ndarray:
    """[N] by a shipped network, which is the mean of its fits."""
    return 1 / (1 + np.exp(-log_odds(_shipped()[network], features).mean(0).clip(-30, 30)))
