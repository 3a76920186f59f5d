"""The common ways to get a number or a date wrong, each with the way to undo it."""

import dataclasses
import functools
from collections.abc import Callable

import numpy as np

from kgjax.data.literals.kinds import DATE
from kgjax.values.graph import Attribute


@dataclasses.dataclass(frozen=True)
class Slip:
    """One kind of mistake.

    Attributes:
      name: what a reason calls it.
      share: how many of all mistakes are of this kind, before any evidence.
      undo: from the values as written to those that were meant; NaN where it cannot have happened.
      slope: the derivative of `undo`.
    """

    name: str
    share: float
    undo: Callable[[np.ndarray], np.ndarray]
    slope: float = 1


def _calendar(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Months since 1970, days since the month began, and the time of day."""
    days = np.floor(values).astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    return months.astype(np.int64), (days - months).astype(np.int64), values % 1


def _days(months: np.ndarray) -> np.ndarray:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def _exchange_day_and_month(values: np.ndarray) -> np.ndarray:
    months, day, time = _calendar(values)
    exchanged = _days(months - months % 12 + day) + months % 12 + time
    return np.where((day < 12) & (day != months % 12), exchanged, np.nan)


def _add_years(years: int, values: np.ndarray) -> np.ndarray:
    months, day, time = _calendar(values)
    return _days(months + 12 * years) + day + time


_NUMBER_SLIPS = (
    Slip("a wrong sign", 0.1, np.negative),
    *(
        Slip(f"a factor of {factor:,}", share, functools.partial(np.multiply, by), by)
        for factor, share in ((10, 0.08), (60, 0.03), (100, 0.04), (1000, 0.08))
        for by in (1 / factor, factor)
    ),
)
_YEAR_SLIPS = tuple(
    Slip(f"a year that is off by {years:,}", 0.04, functools.partial(_add_years, sign * years))
    for years in (1, 10, 100, 1000)
    for sign in (-1, 1)
)
_EXCHANGE = Slip("day and month exchanged", 0.25, _exchange_day_and_month)


def slips_of(attribute: Attribute) -> tuple[Slip, ...]:
    """The mistakes that an attribute's values can have."""
    if attribute.column.kind != DATE:
        return _NUMBER_SLIPS
    return (_EXCHANGE, *_YEAR_SLIPS) if attribute.resolution <= 1 else _YEAR_SLIPS
