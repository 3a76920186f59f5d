"""How likely a right value is to lie so far from its estimate."""

import math

import numpy as np

from kgjax.values.findings import tolerated

_DEGREES = (2, 3, 5, 8)  # Of Student's t: the fewer, the heavier its tail.
_DEGREES_OF_LOGARITHMS = (5, 8)  # Even a power law has no heavy tail in its logarithms.
_CASES_PER_DEGREE = 4  # A short column cannot show that its tail is light.
_WIDE = 10
_MISTAKES = 0.005
_PEAKS = np.array(
    [
        math.gamma((n + 1) / 2) / math.gamma(n / 2) / math.sqrt(n * math.pi)
        for n in range(1, max(_DEGREES) + 1)
    ]
)


def student(errors: np.ndarray, degrees: np.ndarray | int) -> np.ndarray:
    """The density of Student's t, for whole degrees of freedom up to the most in `_DEGREES`."""
    squares = np.minimum(np.abs(errors), 1e15) ** 2
    return _PEAKS[degrees - 1] * (1 + squares / degrees) ** (-(degrees + 1) / 2)


class ErrorDensity:
    """A density of errors around zero, which a few mistakes among them do not widen.

    Each side is half of Student's t, with its own width and weight of tail. Where more errors lie
    together than mistakes can explain, their own density counts: that is a second kind of value.
    """

    def __init__(self, errors: np.ndarray, least_width: float, are_logarithms: bool) -> None:
        """`errors` are in ascending order. Equal values say nothing of a width below the least."""
        self._errors = errors
        choices = _DEGREES_OF_LOGARITHMS if are_logarithms else _DEGREES
        sides = (-errors[errors <= 0], errors[errors >= 0])
        overall = _width(np.abs(errors))
        self._widths = np.array([max(_width(side), overall / 2, least_width) for side in sides])
        self._degrees = np.array(
            [
                _degrees(side / width, choices)
                for side, width in zip(sides, self._widths, strict=True)
            ]
        )

    def __call__(self, errors: np.ndarray) -> np.ndarray:
        side = (errors > 0).astype(np.intp)
        fitted = student(errors / self._widths[side], self._degrees[side]) / self._widths.mean()
        reach = np.maximum(self._widths[side], np.abs(errors) / 5)
        ends = np.searchsorted(self._errors, [errors - reach, errors + reach])
        beyond_mistakes = ends[1] - ends[0] - tolerated(len(self._errors) // 2)
        return np.maximum(fitted, beyond_mistakes / (2 * reach * len(self._errors)))

    def wide(self, errors: np.ndarray) -> np.ndarray:
        """The density of a value that has little to do with the others."""
        width = _WIDE * self._widths.mean()
        return student(errors / width, 1) / width


def _width(sizes: np.ndarray) -> float:
    """The width of a t with 4 degrees of freedom that has the same 80% quantile of sizes."""
    # Many exact zeros, as in a column of discounts, say nothing of how large the others get.
    if (sizes > 1e-9).sum() > 2 * tolerated(len(sizes)):
        sizes = sizes[sizes > 1e-9]
    return float(np.quantile(sizes, 0.8, method="lower")) / 1.533 if len(sizes) else 0


def _degrees(sizes: np.ndarray, choices: tuple[int, ...]) -> int:
    """The degrees of freedom that make these sizes likeliest, if a few of them are mistakes."""
    allowed = [degrees for degrees in choices if degrees * _CASES_PER_DEGREE <= len(sizes)]
    mistakes = _MISTAKES * student(sizes / _WIDE, 1) / _WIDE
    return max(allowed or [2], key=lambda degrees: np.log(student(sizes, degrees) + mistakes).sum())
