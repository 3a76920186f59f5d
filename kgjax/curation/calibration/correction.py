"""A hierarchical logistic regression that corrects log odds, group by group.

    corrected = log odds + shift + slope * (log odds - their mean) + the shift of each group

Every term has a normal prior around zero, and the fit is the posterior's mode. So a group with few
verdicts follows the larger groups that hold it, and one with none follows all verdicts.

The fit is of the verdict given what put its fact on the list. So it does not matter that only the
top of the list is judged, except that the line is then drawn from the top alone.
"""

import dataclasses
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

# The priors' standard deviations, chosen on other graphs than docs/verdicts.md reports on.
_SHIFT_SPREAD, _SLOPE_SPREAD = 0.5, 0.3
_GROUP_SPREADS = {"cause": 0.5, "relation": 1.2, "cause in relation": 1.0, "rule": 1.2}
# Within a group, verdicts may flatten the order of the facts, but never reverse it.
_LEAST_SLOPE = -0.8

# The name of a level of `_GROUP_SPREADS`, followed by what sets the group apart at that level.
Group = tuple[Hashable, ...]


class Profile(NamedTuple):
    """What findings share if the same correction holds for them.

    Attributes:
      relation: its name.
      cause: what kind of finding it is, in terms that hold for every relation.
      rule: names the evidence that it rests on.
    """

    relation: str
    cause: str
    rule: str

    def groups(self) -> list[Group]:
        """The groups that it is in, each of those after the first within the relation."""
        return [
            ("cause", self.cause),
            ("relation", self.relation),
            ("cause in relation", self.relation, self.cause),
            ("rule", self.relation, self.rule),
        ]


class Example(NamedTuple):
    """A decided fact, with the `chance` that it had before any verdict."""

    profile: Profile
    chance: float
    is_accepted: bool
    weight: float = 1.0


@dataclasses.dataclass(frozen=True)
class Correction:
    """The terms of the module's formula. The default changes nothing.

    Attributes:
      center: the mean log odds of the examples.
      shifts: of each group that has an example.
      tallies: how many of each such group's examples were rejected, and how many it has.
    """

    shift: float = 0.0
    slope: float = 0.0
    center: float = 0.0
    shifts: Mapping[Group, float] = dataclasses.field(default_factory=dict)
    tallies: Mapping[Group, tuple[int, int]] = dataclasses.field(default_factory=dict)

    @classmethod
    def fit(cls, examples: Iterable[Example]) -> "Correction":
        """The same for any order of the examples, whose chances must be neither 0 nor 1."""
        if not (examples := sorted(examples)):
            return cls()
        rows: dict[Group, list[int]] = {}
        for row, example in enumerate(examples):
            for group in example.profile.groups():
                rows.setdefault(group, []).append(row)
        chances, is_accepted, weights = np.array([example[1:] for example in examples]).T
        log_odds = _log_odds(chances)
        center = float(np.average(log_odds, weights=weights))
        shift, slope, *shifts = _posterior_mode(log_odds, center, rows, is_accepted, weights)
        tallies = {
            group: (int((is_accepted[members] == 0).sum()), len(members))
            for group, members in rows.items()
        }
        return cls(shift, slope, center, dict(zip(rows, shifts, strict=True)), tallies)

    def corrected(
        self, chances: np.ndarray, profiles: Sequence[Profile], profile_of: np.ndarray
    ) -> np.ndarray:
        """[N] from [N] chances, and the place of each one's profile. Those of 0 and 1 stay."""
        if not self.shifts:
            return chances
        shifts = np.array([sum(self.shifts.get(g, 0.0) for g in p.groups()) for p in profiles])
        is_open = (chances > 0) & (chances < 1)
        log_odds = _log_odds(np.where(is_open, chances, 0.5).astype(float))
        log_odds += self.shift + self.slope * (log_odds - self.center) + shifts[profile_of]
        return np.where(is_open, np.exp(-np.logaddexp(0, -log_odds)), chances)

    def tally(self, profile: Profile) -> tuple[int, int]:
        """The rejected and all examples of the group that lowers such findings most."""
        lowest = min(profile.groups(), key=lambda group: self.shifts.get(group, np.inf))
        return self.tallies.get(lowest, (0, 0))


def _log_odds(chances: np.ndarray) -> np.ndarray:
    return np.log(chances) - np.log1p(-chances)


def _posterior_mode(
    log_odds: np.ndarray,
    center: float,
    rows: Mapping[Group, list[int]],
    is_accepted: np.ndarray,
    weights: np.ndarray,
) -> list[float]:
    """The shift, the slope and each group's shift, for N examples and the `rows` of each group."""
    from scipy import optimize  # It is slow to import, and most commands have no verdicts.

    spreads = np.array([_SHIFT_SPREAD, _SLOPE_SPREAD, *(_GROUP_SPREADS[str(g[0])] for g in rows)])
    # The design matrix, as the row, the column and the value of each entry that is not zero.
    everyone = np.arange(len(log_odds))
    members = [everyone, everyone, *map(np.array, rows.values())]
    row = np.concatenate(members)
    column = np.repeat(np.arange(len(members)), list(map(len, members)))
    value = np.where(column == 1, log_odds[row] - center, 1.0)

    def loss_and_gradient(terms: np.ndarray) -> tuple[float, np.ndarray]:
        fitted = log_odds + np.bincount(row, value * terms[column])
        surprise = np.logaddexp(0, fitted) - is_accepted * fitted
        errors = weights * (np.exp(-np.logaddexp(0, -fitted)) - is_accepted)
        loss = weights @ surprise + ((terms / spreads) ** 2).sum() / 2
        return loss, np.bincount(column, value * errors[row]) + terms / spreads**2

    bounds = [(None, None), (_LEAST_SLOPE, None), *[(None, None)] * len(rows)]
    start = np.zeros(len(spreads))
    found = optimize.minimize(loss_and_gradient, start, jac=True, method="L-BFGS-B", bounds=bounds)
    return found.x.tolist()
