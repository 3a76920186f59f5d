"""Joins the votes of an attribute's rules into an estimate, and measures how far to trust it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kgjax.data.literals.kinds import NUMBER
from kgjax.values.graph import Attribute, ValueGraph
from kgjax.values.grouped import Groups, find
from kgjax.values.paths import Neighbourhoods
from kgjax.values.rules import RuleSet, Votes

COVERAGE = 0.8
_POWERS = (2, 4, 6, 10)  # A vote weighs its rule's spread to the minus one of these.
_MIDDLE_QUANTILES = np.array([0.3, 0.4, 0.5, 0.6, 0.7])
_CHUNK = 4096


class Guess(NamedTuple):
    """[A] estimates, and [A] the size of error to expect of each, on the attribute's scale."""

    center: np.ndarray
    width: np.ndarray


class AttributeModel:
    """The estimates of one attribute.

    Every vote on an entity leaves that entity's value out. So the known values are validation data:
    they choose how sharply votes are weighted, and their errors give the interval.

    Attributes:
      rules: the rules, with their records.
      errors: [S] those errors in units of each guess's width, in ascending order.
    """

    def __init__(
        self, graph: ValueGraph, attribute: Attribute, around: Callable[[str], Neighbourhoods]
    ) -> None:
        self.attribute = attribute
        self._rule_set = rule_set = RuleSet(graph, attribute, around)
        self.rules = rule_set.rules
        self._usual, truth = self.rules[0].spread, rule_set.truth
        groups = Groups.of(rule_set.sample_votes.asked, rule_set.sample_votes.value)
        guesses = {power: self._combine(rule_set.sample_votes, groups, power) for power in _POWERS}
        self._power = min(_POWERS, key=lambda power: np.abs(guesses[power].center - truth).sum())
        self._on_sample = guesses[self._power]
        self.errors = np.sort((truth - self._on_sample.center) / self._on_sample.width)

    def votes(self, entities: np.ndarray) -> Votes:
        """What the rules say about these entities."""
        return self._rule_set.votes(entities)

    def weights(self, votes: Votes) -> np.ndarray:
        """How much each vote counts, beside the others on its entity."""
        return (votes.spread / self._usual) ** -self._power

    def combine(self, votes: Votes) -> Guess:
        """A guess for each entity that has votes, in the order in which they were asked."""
        return self._combine(votes, Groups.of(votes.asked, votes.value), self._power)

    def guess(self, entities: np.ndarray) -> Guess:
        """A guess for each entity, in memory that does not grow with their paths."""
        places = find(self._rule_set.sample, entities)
        center, width = (field[places] for field in self._on_sample)
        others = np.flatnonzero(places < 0)
        for start in range(0, len(others), _CHUNK):
            chunk = others[start : start + _CHUNK]
            center[chunk], width[chunk] = self.combine(self.votes(entities[chunk]))
        return Guess(center, width)

    def interval(self, guess: Guess) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The estimates as values, with the lower and upper ends of their 80% intervals."""
        # As in conformal prediction, a new error ranks among n + 1, which widens small samples.
        tails = [(1 - COVERAGE) / 2, (1 + COVERAGE) / 2]
        below, above = np.quantile(self.errors, tails, method="weibull")
        value, low, high = (
            self.attribute.scale.backward(guess.center + error * guess.width)
            for error in (0, min(below, 0), max(above, 0))
        )
        column = self.attribute.column
        if column.kind == NUMBER and not (column.values < 0).any():
            return np.maximum(value, 0), np.maximum(low, 0), np.maximum(high, 0)
        return value, low, high

    def _combine(self, votes: Votes, groups: Groups, power: int) -> Guess:
        """The mean of the middle of each entity's weighted votes, wider where they disagree."""
        values, spreads = votes.value[groups.order], votes.spread[groups.order]
        group_of = np.repeat(np.arange(len(groups.sizes)), groups.sizes)
        weights = (spreads / self._usual) ** -power
        weights /= np.bincount(group_of, weights)[group_of]
        places = np.arange(len(groups.sizes)) + _MIDDLE_QUANTILES[:, None]
        center = values[np.searchsorted(np.cumsum(weights), places)].mean(axis=0)
        disagreement = np.minimum(np.abs(values - center[group_of]), self._usual)
        return Guess(center, np.bincount(group_of, weights * (spreads + disagreement)))
