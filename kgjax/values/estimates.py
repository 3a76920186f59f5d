"""Estimates the number or the date that an entity has for an attribute."""

import dataclasses
import threading
from collections.abc import Sequence

import numpy as np

from kgjax.data.literals.kinds import DATE
from kgjax.errors import QueryError
from kgjax.values import wording
from kgjax.values.findings import Reason
from kgjax.values.graph import ValueGraph
from kgjax.values.model import AttributeModel
from kgjax.values.paths import Neighbourhoods
from kgjax.values.rules import Votes

_FEWEST_VALUES = 2


@dataclasses.dataclass(frozen=True)
class Estimate:
    """What the rest of the graph implies for a value. A value that the entity has is not used.

    Attributes:
      value, low, high: the estimate and its 80% interval. Dates are ISO 8601 text.
      spelling: `value` as a tail, written as the attribute's other values are.
      reasons: the evidence that counted most, strongest first.
      stated: the tails that the graph already has for the entity.
    """

    value: float | str
    low: float | str
    high: float | str
    spelling: str
    reasons: tuple[Reason, ...]
    stated: tuple[str, ...]


class Estimator:
    """Estimates for all attributes of a graph. Each is learned when it is first asked for."""

    def __init__(self, graph: ValueGraph) -> None:
        self.graph = graph
        self._models: dict[str, AttributeModel] = {}
        self._neighbourhoods: dict[str, Neighbourhoods] = {}
        self._learning = threading.Lock()

    def model(self, attribute: str) -> AttributeModel:
        """The rules of an attribute.

        Raises:
          QueryError: the relation is no attribute, or has too few values to learn from.
        """
        values = self.graph.attributes.get(attribute)
        if values is None:
            raise QueryError(
                f"{attribute!r} has no numbers or dates.\nIf it should, list it in --attributes."
            )
        if len(values.rows) < _FEWEST_VALUES:
            raise QueryError(
                f"{attribute!r} has too few possible values to estimate another.\nAdd some more."
            )
        with self._learning:
            if attribute not in self._models:
                self._models[attribute] = AttributeModel(self.graph, values, self._around)
            return self._models[attribute]

    def intervals(
        self, entities: Sequence[str], attribute: str
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """[A] estimates, lower ends and upper ends. Dates are days since 1970-01-01."""
        model = self.model(attribute)
        return model.interval(model.guess(self._ids(entities)))

    def estimate(self, entity: str, attribute: str, reasons: int = 3) -> Estimate:
        """One estimate, with its interval and at most so many reasons."""
        model, ids = self.model(attribute), self._ids([entity])
        values, votes = model.attribute, model.votes(ids)
        found = [float(end[0]) for end in model.interval(model.combine(votes))]
        texts = [wording.shown(values, number) for number in found]
        decimals = wording.decimals_for(values, found[2] - found[1])
        numbers = [round(number, decimals) for number in found]
        is_date = values.column.kind == DATE
        value, low, high = texts if is_date else numbers
        typical = values.spellings[values.rows[len(values.rows) // 2]]
        return Estimate(
            value=value,
            low=low,
            high=high,
            spelling=values.column.spell(
                found[0] + values.resolution / 2 if is_date else numbers[0], typical
            ),
            reasons=self.reasons(attribute, votes, reasons),
            stated=tuple(
                values.spellings[slice(*np.searchsorted(values.heads, [ids[0], ids[0] + 1]))]
            ),
        )

    def reasons(self, attribute: str, votes: Votes, most: int) -> tuple[Reason, ...]:
        """The weightiest of the votes on one entity, as sentences. Each quotes another fact."""
        model = self.model(attribute)
        values, weights = model.attribute, model.weights(votes)
        reasons: dict[tuple[str | None, int], Reason] = {}
        for line in np.argsort(-weights, kind="stable").tolist():
            if len(reasons) == most or weights[line] < weights.max() / 1000:
                break
            rule = model.rules[votes.rule[line]]
            quoted = (rule.source, int(votes.row[line]))
            if rule.source is None:
                reasons[quoted] = wording.usual_range(self.graph, values)
            elif quoted not in reasons:
                reasons[quoted] = wording.vote_reason(self.graph, values, rule, votes, line)
        return tuple(reasons.values())

    def _around(self, attribute: str) -> Neighbourhoods:
        if attribute not in self._neighbourhoods:
            found = Neighbourhoods(self.graph, self.graph.attributes[attribute])
            self._neighbourhoods[attribute] = found
        return self._neighbourhoods[attribute]

    def _ids(self, entities: Sequence[str]) -> np.ndarray:
        for name in entities:
            if name not in self.graph.ids:
                raise QueryError(f"{name!r} is no entity of the graph.\nCheck its spelling.")
        return np.array([self.graph.ids[name] for name in entities], np.int64)
