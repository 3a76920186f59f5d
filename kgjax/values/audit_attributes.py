"""Finds the numbers and dates that are far from what others imply, or out of order with them.

A wrong value makes the values that are estimated from it look wrong too. So the suspects are taken
in order of how wrong they look without each other, and each is judged without those found before.
"""

import collections
import dataclasses
import math
from collections.abc import Container, Iterator
from typing import NamedTuple

import numpy as np

from kgjax.values import wording
from kgjax.values.estimates import Estimator
from kgjax.values.findings import LEAST_ODDS, OUT_OF_ORDER, OUTLIER, Finding, Reason
from kgjax.values.grouped import matches
from kgjax.values.model import Guess
from kgjax.values.orders import Order, exceptions_to, find_orders
from kgjax.values.outliers import FEWEST_VALUES, OutlierModel, Weighed
from kgjax.values.rules import Votes

_MOST_ORDERS_QUOTED = 2
# Of all that could have gone wrong, the share from which a slip is named, and its value proposed.
_POSSIBLE_SHARE, _CLEAR_SHARE = 1 / 3, 2 / 3


class Value(NamedTuple):
    """One row of an attribute."""

    attribute: str
    row: int


class _Broken(NamedTuple):
    """An order that a value breaks, the value at its other end, and which of the two it is."""

    order: Order
    other: Value
    is_lower: bool


@dataclasses.dataclass
class _Suspect:
    """A value with the votes on it, the value that each vote rests on, and the orders it breaks."""

    value: Value
    votes: Votes | None = None
    witnesses: list[Value] = dataclasses.field(default_factory=list)
    broken: list[_Broken] = dataclasses.field(default_factory=list)


class AttributeAudit:
    """The audit of outliers and orders in one graph."""

    def __init__(self, estimator: Estimator) -> None:
        self._estimator, self._graph = estimator, estimator.graph
        self._outliers = {
            name: OutlierModel(estimator.model(name))
            for name, attribute in self._graph.attributes.items()
            if len(attribute.rows) >= FEWEST_VALUES
        }

    def findings(self) -> Iterator[Finding]:
        """A finding for each value that is not explained by another's being wrong."""
        suspects = self._suspects()
        alone = {}
        for value, suspect in suspects.items():
            weighed = self._weigh(suspect, without=suspects)
            # Each broken order counts against both of its ends, so it singles out the common one.
            odds = weighed[0].odds[0] if weighed else 1
            alone[value] = math.log(odds) + len(suspect.broken) * math.log(LEAST_ODDS)
        found: set[Value] = set()
        for value in sorted(suspects, key=alone.__getitem__, reverse=True):
            if finding := self._judge(suspects[value], found):
                found.add(value)
                yield finding

    def _suspects(self) -> dict[Value, _Suspect]:
        values = [Value(name, row) for name, m in self._outliers.items() for row in m.suspects()]
        suspects = {value: _Suspect(value) for value in values}
        for order in find_orders(self._graph):
            for low, high in exceptions_to(self._graph, order).tolist():
                lower, upper = Value(order.lower, low), Value(order.upper, high)
                for value, other in ((upper, lower), (lower, upper)):
                    suspect = suspects.setdefault(value, _Suspect(value))
                    suspect.broken.append(_Broken(order, other, value is lower))
        by_attribute = collections.defaultdict(list)
        for value, suspect in suspects.items():
            by_attribute[value.attribute].append(suspect)
        for name in by_attribute.keys() & self._outliers.keys():
            self._gather_votes(name, by_attribute[name])
        return suspects

    def _gather_votes(self, name: str, suspects: list[_Suspect]) -> None:
        model = self._estimator.model(name)
        votes = model.votes(model.attribute.heads[[suspect.value.row for suspect in suspects]])
        votes = votes.select(np.argsort(votes.asked, kind="stable"))
        owners, lines = matches(votes.asked, np.arange(len(suspects)))
        parts = np.split(lines, np.flatnonzero(np.diff(owners)) + 1)
        for suspect, part in zip(suspects, parts, strict=True):
            suspect.votes = votes.select(part)
            cited = zip(suspect.votes.rule.tolist(), suspect.votes.row.tolist(), strict=True)
            suspect.witnesses = [Value(model.rules[rule].source or "", row) for rule, row in cited]

    def _weigh(
        self, suspect: _Suspect, without: Container[Value]
    ) -> tuple[Weighed, Votes, Guess] | None:
        """The odds against a value by the votes that rest on none of `without`."""
        if suspect.votes is None:
            return None
        name, row = suspect.value
        votes = suspect.votes.select(np.array([w not in without for w in suspect.witnesses]))
        guess = self._estimator.model(name).combine(votes)
        outliers = self._outliers[name]
        backing = outliers.backing(row, suspect.votes)
        return outliers.weigh(np.array([row]), guess, backing), votes, guess

    def _judge(self, suspect: _Suspect, found: set[Value]) -> Finding | None:
        name, row = suspect.value
        broken = [each for each in suspect.broken if each.other not in found]
        broken.sort(key=lambda each: (each.order.link is not None, -each.order.cases))
        odds = max((each.order.odds_against_exception for each in broken), default=0)
        reasons = [self._order_reason(each) for each in broken[:_MOST_ORDERS_QUOTED]]
        problem, instead, group = OUT_OF_ORDER, None, name
        weighed = self._weigh(suspect, without=found)
        if weighed and weighed[0].odds[0] >= LEAST_ODDS:
            verdict, votes, guess = weighed
            odds = max(odds, float(verdict.odds[0]))
            is_extreme = self._outliers[name].weigh(np.array([row]), None).odds[0] >= LEAST_ODDS
            if is_extreme or not broken:
                problem = OUTLIER
                reasons = [
                    *self._outlier_reasons(suspect.value, votes, guess, is_extreme),
                    *reasons,
                ]
            if verdict.share[0] > _POSSIBLE_SHARE:
                attribute = self._graph.attributes[name]
                slip = self._outliers[name].slips[verdict.slip[0]]
                meant = attribute.column.spell(verdict.meant[0], attribute.spellings[row])
                instead = meant if verdict.share[0] > _CLEAR_SHARE else None
                group = f"{name}, {slip.name}"
                verb = "would" if instead else "might"
                reasons.append(Reason(f"{slip.name} {verb} explain it: {wording.plain(meant)}"))
        elif not broken:
            return None
        fact = self._graph.fact(name, row)
        return Finding(fact, problem, odds, tuple(reasons), instead, f"{problem}: {group}")

    def _outlier_reasons(
        self, value: Value, votes: Votes, guess: Guess, is_extreme: bool
    ) -> list[Reason]:
        name, row = value
        model = self._estimator.model(name)
        attribute = model.attribute
        is_high = attribute.scale.forward(attribute.column.values[row]) > model.rules[0].offset
        overall = wording.far_from_usual(self._graph, attribute, bool(is_high))
        if not votes.rule.any() or (is_extreme and guess.width[0] > model.rules[0].spread / 2):
            return [overall]
        evidence = self._estimator.reasons(name, votes.select(votes.rule > 0), most=1)
        if is_extreme:
            return [overall, *evidence]
        center, low, high = (wording.shown(attribute, end[0]) for end in model.interval(guess))
        interval = f" (80% interval {low} to {high})" if low != high else ""
        return [Reason(f"the rest of the graph implies {center}{interval}"), *evidence]

    def _order_reason(self, broken: _Broken) -> Reason:
        return wording.order_reason(self._graph, broken.order, *broken.other, broken.is_lower)
