"""A constraint's record, and the one standard by which every kind is learned and trusted.

A record sets the exceptions against those that chance would give. Two accounts of it compete:

  the constraint is a *law*, and each exception is a mistake in the data;
  it is a *habit*, and true exceptions come at some fraction of the rate of chance.

Whether to learn a constraint, how much it says against a new fact, and whether to call an exception
a mistake all follow from that.
"""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.special

from kgjax.lazy import cached_property

# A constraint has at most this share of its cases as exceptions, and this share of chance's.
_OF_CASES, _OF_CHANCE = 0.05, 0.1
# The chance that a search finds any constraint of a kind by coincidence.
_FALSE_DISCOVERY = 0.01


def _log_normal(grid: np.ndarray, median: Any, spread: float) -> np.ndarray:
    """Weights on the last axis of a geometric grid, which sum to one."""
    weights = np.exp(-0.5 * np.square(np.log(grid / median) / spread))
    return weights / weights.sum(-1, keepdims=True)


# The priors, on grids. A graph has a level of mistakes, about one in a thousand give or take a
# factor of e^2, and each constraint's rate of mistakes lies within about e^1.5 of that level.
_LEVELS, _RATES = np.geomspace(1e-6, 0.02, 16), np.geomspace(1e-7, 0.05, 48)
_LEVEL_WEIGHTS = _log_normal(_LEVELS, 1e-3, 2)
_RATE_WEIGHTS = _log_normal(_RATES, _LEVELS[:, None], 1.5)
# Any share of a graph's constraints may be laws.
_LAW_SHARES = np.linspace(0.025, 0.975, 20)[:, None]
# A habit's fraction follows Beta(1/2, 1), which favors the strong habits as Jeffreys' prior does.
_FRACTIONS = np.geomspace(1e-7, 1, 96)
_FRACTION_WEIGHTS = np.sqrt(_FRACTIONS) / np.sqrt(_FRACTIONS).sum()


@dataclasses.dataclass(frozen=True)
class Record:
    """How a constraint fares in a graph.

    Attributes:
      cases: how many facts or entities could break it.
      exceptions: how many of them do.
      expected: how many would by chance; None for a constraint that was not learned here.
      independent: what the cases are worth as evidence, given that they come in groups.
    """

    cases: int
    exceptions: int
    expected: float | None = None
    independent: float = 0.0

    def __str__(self) -> str:
        if not self.cases:
            return "no case in this graph"
        if not self.exceptions:
            return f"no exception in {self.cases:,} case{'s' * (self.cases > 1)}"
        return f"holds in {self.cases - self.exceptions:,} of {self.cases:,} cases"

    @cached_property
    def ceiling(self) -> float:
        """The expected factor by which true facts that break it are rarer than by chance."""
        weights = _LEVEL_WEIGHTS @ _RATE_WEIGHTS
        law, habit = (weights @ fit for fit in _fits(self, self.independent / self.cases))
        # As a bound, it allows that every exception is true.
        observed = self.exceptions / (self.expected or np.inf)
        return max(float(habit @ _FRACTIONS / (law + habit.sum())), observed)


def odds_of_mistakes(records: Sequence[Record], may_be_laws: Sequence[bool]) -> list[float]:
    """For a graph's learned constraints of one kind, the odds that an exception is a mistake.

    They are judged together. Where all the others are laws, so is probably one with an exception;
    and where the others show hardly any mistake, several exceptions are probably true.

    Args:
      may_be_laws: False for a constraint of which some exception is known to be true.
    """
    # For each record, [share of laws, level of mistakes].
    totals, mistakes = list[np.ndarray](), list[np.ndarray]()
    for record, may_be_law in zip(records, may_be_laws, strict=True):
        law, habit = _fits(record, 1.0)
        wrong = habit * _RATES[:, None] / (_RATES[:, None] + _habit_rates(record))
        for found, of_habit in ((totals, habit), (mistakes, wrong)):
            mixed = _LAW_SHARES * law * may_be_law + (1 - _LAW_SHARES) * of_habit.sum(1)
            found.append(mixed @ _RATE_WEIGHTS.T)
    evidence = np.log(totals).sum(0) + np.log(_LEVEL_WEIGHTS)
    chances = (scipy.special.softmax(evidence) * np.divide(mistakes, totals)).sum((1, 2))
    return (chances / np.maximum(1 - chances, 1e-9)).tolist()


def _habit_rates(record: Record) -> np.ndarray:
    assert record.expected is not None
    return _FRACTIONS * record.expected / record.cases


def _fits(record: Record, weight: float) -> tuple[np.ndarray, np.ndarray]:
    """The likelihood of a law by rate of mistakes; and of a habit by that and by its fraction."""
    rates = np.minimum(_RATES[:, None] + np.append(0, _habit_rates(record)), 1 - 1e-9)
    kept = record.cases - record.exceptions
    logarithms = weight * (record.exceptions * np.log(rates) + kept * np.log1p(-rates))
    fits = np.exp(logarithms - logarithms.max())
    return fits[:, 0], fits[:, 1:] * _FRACTION_WEIGHTS


def is_rare(exceptions: Any, cases: Any, expected: Any) -> Any:
    """Whether exceptions are few, among the cases and beside chance's. It takes arrays too."""
    return (exceptions <= _OF_CASES * cases) & (exceptions <= _OF_CHANCE * expected)


def is_constraint(record: Record, tried: int) -> bool:
    """Whether exceptions are rare, and no coincidence among so many candidates of one kind."""
    cases, exceptions, expected = record.cases, record.exceptions, record.expected
    if not expected or not is_rare(exceptions, cases, expected):
        return False
    # The binomial distribution's lower tail, for a number of trials that need not be whole.
    broken = record.independent * exceptions / cases
    by_chance = scipy.special.betainc(
        record.independent - broken, broken + 1, max(1 - expected / cases, 0)
    )
    return bool(by_chance * tried < _FALSE_DISCOVERY)


def independent_cases(*groupings: np.ndarray) -> float:
    """What N cases are worth, given [N] groups for each way in which they hang together.

    The cases of one group, such as one band's songs, count as the square root of their number.
    """
    sizes = (np.unique(groups, return_counts=True)[1] for groups in groupings)
    return float(min(np.sqrt(counts).sum() for counts in sizes))
