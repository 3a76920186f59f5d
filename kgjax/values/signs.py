"""What to expect beyond zero, in a column whose values nearly all have one sign."""

import math

import numpy as np

from kgjax.values.findings import tolerated

_SIGNIFICANT = 2.33  # The normal distribution's 99% quantile.


class RareSign:
    """Corrects a density of right values for the rarity of one sign, say the negative.

    Where nothing else is negative, a value just below zero is not just a little off. But a wrong
    sign strikes values of any size. So if the negative values are all small, as the heights of
    places below the sea are, they are the column's own lower tail.
    """

    def __init__(self, values: np.ndarray) -> None:
        self._usual = -1 if np.median(values) < 0 else 1
        values = self._usual * values
        sizes, others = -values[values < 0], np.sort(values[values > 0])
        self._weight = 1 / len(values) if len(sizes) <= tolerated(len(values)) else 1
        self._tail_share, self._tail_width = 0.0, 1.0
        if len(sizes) and len(others):
            # The mean of k uniform ranks has a variance of 1 / 12k.
            mean_rank = np.searchsorted(others, sizes).mean() / len(others)
            if (0.5 - mean_rank) * math.sqrt(12 * len(sizes)) > _SIGNIFICANT:
                self._tail_share = len(sizes) / len(values)
                self._tail_width = float(np.median(sizes)) / math.log(2)

    def corrected(self, values: np.ndarray, density: np.ndarray) -> np.ndarray:
        """`density`, which is that of `values`, with its rare side put right."""
        tail = self._tail_share * np.exp(-np.abs(values) / self._tail_width) / self._tail_width
        return np.where(self._usual * values < 0, self._weight * density + tail, density)
