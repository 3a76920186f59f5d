"""Operations on many small groups of numbers at once. A group is the rows that share a key."""

from typing import NamedTuple

import numpy as np


class Groups(NamedTuple):
    """Rows sorted by key, and by value within each key.

    Attributes:
      order: [N] the rows in that order.
      starts, sizes: [G] where each group begins in `order`, and how many rows it has.
    """

    order: np.ndarray
    starts: np.ndarray
    sizes: np.ndarray

    @classmethod
    def of(cls, keys: np.ndarray, values: np.ndarray) -> "Groups":
        """Groups [N] keys, which are not negative, and sorts each group by its [N] values."""
        ranks = np.empty(len(keys), np.int64)
        ranks[np.argsort(values, kind="stable")] = np.arange(len(keys))
        # One sort of packed keys is several times faster than `np.lexsort`.
        if int(keys.max(initial=0)) * len(keys) < 2**62:
            order = np.argsort(keys.astype(np.int64) * len(keys) + ranks)
        else:
            order = np.lexsort((ranks, keys))
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        return cls(order, starts, np.diff(starts, append=len(keys)))

    def row_at(self, quantile: float) -> np.ndarray:
        """[G] the row at this quantile of each group; of two, the lower."""
        return self.order[self.starts + (quantile * (self.sizes - 1)).astype(np.intp)]

    def group_of_rows(self) -> np.ndarray:
        """[N] each row's group."""
        groups = np.empty(len(self.order), np.intp)
        groups[self.order] = np.repeat(np.arange(len(self.starts)), self.sizes)
        return groups

    def median(self, values: np.ndarray) -> np.ndarray:
        """[G] the median of each group, given the values that it was sorted by."""
        return (values[self.row_at(0.5)] + values[self.order[self.starts + self.sizes // 2]]) / 2

    def median_of_others(self, values: np.ndarray) -> np.ndarray:
        """[N] the median of each row's group without that row; its own value if it is alone."""
        starts, sizes = (np.repeat(field, self.sizes) for field in (self.starts, self.sizes))
        places, ranked = np.arange(len(values)), values[self.order]
        medians = np.zeros(len(values))
        for middle in (starts + np.maximum(sizes - 2, 0) // 2, starts + (sizes - 1) // 2):
            medians[self.order] += ranked[middle + ((middle >= places) & (sizes > 1))] / 2
        return medians


def expand(starts: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Lists ranges end to end: for each member, the index of its range and its own position."""
    owners = np.repeat(np.arange(len(sizes)), sizes)
    return owners, np.arange(len(owners)) + (starts - np.cumsum(sizes) + sizes)[owners]


def matches(sorted_keys: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every pair of a position in `wanted` and a position in `sorted_keys` with the same key."""
    starts = np.searchsorted(sorted_keys, wanted)
    return expand(starts, np.searchsorted(sorted_keys, wanted, side="right") - starts)


def find(sorted_keys: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The position of each wanted key among distinct keys, or -1."""
    if not len(sorted_keys):
        return np.full(len(wanted), -1)
    positions = np.minimum(np.searchsorted(sorted_keys, wanted), len(sorted_keys) - 1)
    return np.where(sorted_keys[positions] == wanted, positions, -1)


def evenly(items: np.ndarray, most: int) -> np.ndarray:
    """At most `most` of the items, evenly spaced."""
    return items if len(items) <= most else items[np.linspace(0, len(items) - 1, most).astype(int)]
