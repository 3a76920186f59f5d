"""The scale on which an attribute's values are compared: as they are, or by their logarithms."""

import dataclasses

import numpy as np

_MOSTLY = 0.9
_LARGEST_LOG = 700  # Near that of the largest float.


@dataclasses.dataclass(frozen=True)
class Scale:
    """An increasing map of values. With a `knee` it is log(value + knee), mirrored below zero.

    Prices and populations differ by factors. On their logarithms, a heavy tail looks ordinary.
    """

    knee: float | None = None

    @classmethod
    def fit(cls, values: np.ndarray) -> "Scale":
        """Takes logarithms if the values are rarely negative and that makes them less skewed."""
        positive = values[values > 0]
        if len(positive) < 3 or np.mean(values >= 0) < _MOSTLY:
            return cls()
        least, low, middle, high = np.quantile(positive, [0.02, 0.1, 0.5, 0.9])
        if high < 1.5 * low or abs(_skew(*np.log([low, middle, high]))) > abs(
            _skew(low, middle, high)
        ):
            return cls()
        # Where zero is an ordinary value, it belongs next to the smallest others.
        return cls(float(least if np.mean(values == 0) > 0.02 else least / 20))

    def forward(self, values: np.ndarray) -> np.ndarray:
        """Values on this scale."""
        if self.knee is None:
            return values
        return np.sign(values) * (np.log(np.abs(values) + self.knee) - np.log(self.knee))

    def backward(self, scaled: np.ndarray) -> np.ndarray:
        """The inverse of `forward`."""
        if self.knee is None:
            return scaled
        logs = np.abs(scaled) + np.log(self.knee)
        return np.sign(scaled) * (np.exp(np.minimum(logs, _LARGEST_LOG)) - self.knee)

    def slope(self, values: np.ndarray) -> np.ndarray:
        """The derivative of `forward`, which turns a density on this scale into one of values."""
        return np.ones_like(values) if self.knee is None else 1 / (np.abs(values) + self.knee)


def _skew(low: float, middle: float, high: float) -> float:
    return (high + low - 2 * middle) / (high - low)
