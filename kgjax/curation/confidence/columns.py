"""The inputs of the confidence's networks, as columns that are known by their names."""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np


class Features(NamedTuple):
    """[N, F] `values` of N facts, and the F `names` of their columns."""

    names: tuple[str, ...]
    values: np.ndarray

    @classmethod
    def of(cls, columns: Mapping[str, np.ndarray]) -> "Features":
        """From [N] values for each name."""
        return cls(tuple(columns), np.array(list(columns.values()), float).T)

    @classmethod
    def shared(cls, values: Mapping[str, Any], rows: int) -> "Features":
        """From one number for each name, which all rows get."""
        return cls(tuple(values), np.tile(np.array(list(values.values()), float), (rows, 1)))

    @classmethod
    def joined(cls, *parts: "Features") -> "Features":
        """The columns of all parts, side by side."""
        names = tuple(name for part in parts for name in part.names)
        return cls(names, np.hstack([part.values for part in parts]))

    def column(self, name: str) -> np.ndarray:
        return self.values[:, self.names.index(name)]

    def select(self, names: tuple[str, ...]) -> np.ndarray:
        """[N, len(names)] those columns, in that order."""
        return self.values if names == self.names else self.values[:, _places(self.names, names)]


@functools.cache
def _places(names: tuple[str, ...], wanted: tuple[str, ...]) -> list[int]:
    if unknown := [name for name in wanted if name not in names]:
        raise LookupError(
            f"The confidence's weights read {', '.join(unknown)}, which this code does not "
            "compute. Make them again with: python -m tools.weights.confidence"
        )
    return [names.index(name) for name in wanted]
