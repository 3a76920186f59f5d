"""Weighs each value against the mistakes that could have produced it.

The odds against a value are the density of a mistake giving it, over that of a right value. A
mistake is one of the known slips applied to a right value, or any other value of its column, or a
value that has little to do with those.
"""

import math
from typing import NamedTuple

import numpy as np

from kgjax.data.literals.kinds import DATE
from kgjax.values.density import ErrorDensity
from kgjax.values.findings import LEAST_ODDS
from kgjax.values.model import AttributeModel, Guess
from kgjax.values.rules import Votes
from kgjax.values.signs import RareSign
from kgjax.values.slips import Slip, slips_of

FEWEST_VALUES = 8
_ONE_VOTE_IS_RIGHT = 0.2
_CHUNK = 65_536
_UNROUND = 0.1  # How often a value that is too large by a factor is no multiple of it.
_NEIGHBOURS_MISLEAD = 0.01  # How often a right value is no nearer its estimate than any other is.


class Weighed(NamedTuple):
    """For [N] values: the odds against each, its likeliest slip, and that slip's share of the odds.

    `meant` is the value with that slip undone.
    """

    odds: np.ndarray
    slip: np.ndarray
    share: np.ndarray
    meant: np.ndarray


class OutlierModel:
    """The densities of an attribute's right and wrong values."""

    def __init__(self, model: AttributeModel) -> None:
        self._model, self._attribute, attribute = model, model.attribute, model.attribute
        self.slips: tuple[Slip, ...] = slips_of(attribute)
        values = attribute.column.values[attribute.rows]
        self._median = model.rules[0]
        scaled = (attribute.scale.forward(values) - self._median.offset) / self._median.spread
        are_logarithms = attribute.scale.knee is not None
        self._overall = ErrorDensity(np.sort(scaled), 1, are_logarithms)
        self._given_guess = ErrorDensity(model.errors, 0.5, are_logarithms)
        self._sign = None if attribute.column.kind == DATE else RareSign(values)
        # A value that was multiplied by 60 is a multiple of 60, which few right values are.
        self._round_rates = {
            position: max(slip.slope, float(self._is_round(slip.undo(values)).mean()))
            for position, slip in enumerate(self.slips)
            if slip.slope < 1
        }

    def suspects(self) -> list[int]:
        """The rows of the attribute that a mistake explains far better than their estimates do."""
        values, scale = self._attribute.column.values, self._attribute.scale
        valid = np.flatnonzero(~np.isnan(values))
        low, high = np.quantile(self._model.errors, [0.1, 0.9])
        found = []
        for rows in np.split(valid, range(_CHUNK, len(valid), _CHUNK)):
            center, width = self._model.guess(self._attribute.heads[rows])
            errors = (scale.forward(values[rows]) - center) / width
            is_far = (errors < low) | (errors > high)
            weighed = self.weigh(rows[is_far], Guess(center[is_far], width[is_far]))
            found += rows[is_far][weighed.odds >= LEAST_ODDS].tolist()
        return found

    def weigh(self, rows: np.ndarray, guess: Guess | None, backing: float = 0) -> Weighed:
        """Weighs [N] rows given their estimates; without those, by the whole column alone."""
        values = self._attribute.column.values[rows]
        meant = np.stack([slip.undo(values) for slip in self.slips])
        meant[meant == values] = np.nan  # No factor explains a zero.
        weights = np.array([[slip.share * slip.slope] for slip in self.slips])
        by_slip = weights * np.nan_to_num(self._right(meant, guess))
        for position, rate in self._round_rates.items():
            is_round = self._is_round(meant[position])
            by_slip[position] *= _UNROUND + (1 - _UNROUND) * is_round / rate
        errors, slopes = self._standardized(values, None)
        other = 1 - sum(slip.share for slip in self.slips)
        other *= (self._overall(errors) + self._overall.wide(errors)) * slopes / 2
        wrong, best = by_slip.sum(axis=0) + other + 1e-300, by_slip.argmax(axis=0)
        odds = wrong / np.maximum(self._right(values, guess) + backing, wrong * 1e-12)
        return Weighed(odds, best, by_slip.max(axis=0) / wrong, meant[best, np.arange(len(best))])

    def backing(self, row: int, votes: Votes) -> float:
        """The density that single votes give a value, even where the others outvote them.

        A track of four seconds whose file is as small is short, and not wrong twice.
        """
        value, scale = self._attribute.column.values[row], self._attribute.scale
        errors, weights = (scale.forward(value) - votes.value) / votes.spread, votes.spread**-2.0
        densities = np.exp(-(errors**2) / 2) / (math.sqrt(2 * math.pi) * votes.spread)
        return float(
            _ONE_VOTE_IS_RIGHT * np.average(densities, weights=weights) * scale.slope(value)
        )

    def _is_round(self, values: np.ndarray) -> np.ndarray:
        step = self._attribute.resolution
        return np.abs(np.remainder(values + step / 2, step) - step / 2) < 1e-5 * step

    def _right(self, values: np.ndarray, guess: Guess | None) -> np.ndarray:
        errors, slopes = self._standardized(values, None)
        density = self._overall(errors) * slopes
        if guess is not None:
            errors, slopes = self._standardized(values, guess)
            # The less the votes narrow a value down, the more the whole column counts.
            misleads = (
                _NEIGHBOURS_MISLEAD + np.minimum(guess.width / self._median.spread, 1) ** 4 / 2
            )
            density = misleads * density + (1 - misleads) * self._given_guess(errors) * slopes
        return self._sign.corrected(values, density) if self._sign else density

    def _standardized(
        self, values: np.ndarray, guess: Guess | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The errors in units of width, and their derivatives by the values."""
        center, width = guess or (self._median.offset, self._median.spread)
        scale = self._attribute.scale
        return (scale.forward(values) - center) / width, scale.slope(values) / width
