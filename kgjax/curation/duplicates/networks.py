"""The networks that score pairs. `python -m tools.weights.duplicates.fit` makes their weights."""

import functools
import importlib.resources
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

FILE = "networks.npz"


class Network(NamedTuple):
    """One hidden layer of H rectified units over F named features.

    Attributes:
      features: [F] their names, in the order of the weights.
      least, most: [F] the range seen in fitting, beyond which the network does not extrapolate.
      hidden, hidden_bias, output, bias: [F, H], [H], [H] and [].
    """

    features: np.ndarray
    least: np.ndarray
    most: np.ndarray
    hidden: np.ndarray
    hidden_bias: np.ndarray
    output: np.ndarray
    bias: np.ndarray

    def log_odds(self, features: Mapping[str, np.ndarray]) -> np.ndarray:
        """[N] from the [N] values of each feature. Features that it does not name are ignored."""
        inputs = as_matrix(features, self.features.tolist()).clip(self.least, self.most)
        return np.maximum(inputs @ self.hidden + self.hidden_bias, 0) @ self.output + self.bias


class Networks(NamedTuple):
    """The three networks.

    Attributes:
      screen: judges a pair of entities by itself, and sets the hopeless ones aside.
      entities: judges the rest again, knowing their rivals and how common duplicates are.
      relations: judges a pair of directed relations.
    """

    screen: Network
    entities: Network
    relations: Network

    def save(self, path: Path) -> None:
        """Writes the file that `shipped_networks` reads."""
        arrays = {
            f"{name}.{field}": array
            for name, network in self._asdict().items()
            for field, array in network._asdict().items()
        }
        np.savez_compressed(path, **arrays)


@functools.cache
def shipped_networks() -> Networks:
    """The weights that come with the package."""
    resource = importlib.resources.files(__package__).joinpath(FILE)
    with resource.open("rb") as file, np.load(file, allow_pickle=False) as saved:
        fields = (
            [saved[f"{name}.{field}"] for field in Network._fields] for name in Networks._fields
        )
        return Networks(*(Network(*arrays) for arrays in fields))


def as_matrix(features: Mapping[str, np.ndarray], names: Sequence[str]) -> np.ndarray:
    """[N, F] the named features as columns."""
    return np.array([features[name] for name in names], np.float32).T
