"""Orders that nearly always hold between two values: of one entity, or of the ends of a link."""

import dataclasses
import itertools
from collections.abc import Iterator

import numpy as np

from kgjax.data.literals.kinds import DATE
from kgjax.values.findings import natural_exceptions, nearly_always
from kgjax.values.graph import Attribute, Step, ValueGraph
from kgjax.values.grouped import evenly, find

_SCREENED = 500  # How many pairs an order is tried on before it is counted on all.
_BY_CHANCE = 0.9  # An order of numbers is no news if unrelated ones keep it this often.


@dataclasses.dataclass(frozen=True)
class Order:
    """An entity's `lower` is at most the `upper` of itself, or of the entities that `link` reaches.

    Attributes:
      cases: how many pairs of values there are.
      holds: how many of them keep the order. Dates that overlap do, as 1950 and 1950-03-01.
    """

    lower: str
    upper: str
    link: Step | None
    cases: int
    holds: int

    @property
    def odds_against_exception(self) -> float:
        """Half of all mistakes would break the order, and few right values do."""
        return 0.5 * self.cases / natural_exceptions(self.cases - self.holds, self.cases)


def find_orders(graph: ValueGraph) -> list[Order]:
    """The orders with few exceptions or none. Those within one entity come first."""
    attributes = [attribute for attribute in graph.attributes.values() if len(attribute.rows)]
    orders = []
    for link, starts, ends in _entity_pairs(graph, attributes):
        sample = evenly(np.arange(len(starts)), 20 * _SCREENED)
        at_start, at_end = (_rows_by_attribute(attributes, side[sample]) for side in (starts, ends))
        for (one, one_rows), (other, other_rows) in itertools.product(at_start, at_end):
            if one.column.kind != other.column.kind or (link is None and one.name >= other.name):
                continue
            both = evenly(np.flatnonzero((one_rows >= 0) & (other_rows >= 0)), _SCREENED)
            sides = (one, one_rows[both]), (other, other_rows[both])
            back = link and Step(link.relation, inverse=True)
            for (lower, low), (upper, high), step in ((*sides, link), (*sides[::-1], back)):
                if _is_promising(lower, low, upper, high):
                    order = _counted(graph, Order(lower.name, upper.name, step, 0, 0))
                    orders += [order] if nearly_always(order.holds, order.cases) else []
    return orders


def exceptions_to(graph: ValueGraph, order: Order) -> np.ndarray:
    """[N, 2] the rows of the lower and the upper attribute in each pair that breaks the order."""
    low, high = _pairs(graph, order)
    is_broken = _is_above(graph.attributes[order.lower], low, graph.attributes[order.upper], high)
    return np.stack([low[is_broken], high[is_broken]], axis=1)


def _entity_pairs(
    graph: ValueGraph, attributes: list[Attribute]
) -> Iterator[tuple[Step | None, np.ndarray, np.ndarray]]:
    """Each entity with itself, and then the two ends of each relation, if both have values."""
    has_value = np.zeros(len(graph.entities), bool)
    for attribute in attributes:
        has_value[attribute.entities] = True
    yield None, np.flatnonzero(has_value), np.flatnonzero(has_value)
    links = graph.links[has_value[graph.links[:, 0]] & has_value[graph.links[:, 2]]]
    links = links[np.argsort(links[:, 1], kind="stable")]
    for part in np.split(links, np.flatnonzero(np.diff(links[:, 1])) + 1) if len(links) else ():
        yield Step(graph.dataset.relations[part[0, 1]], inverse=False), part[:, 0], part[:, 2]


def _rows_by_attribute(
    attributes: list[Attribute], entities: np.ndarray
) -> list[tuple[Attribute, np.ndarray]]:
    present = (a for a in attributes if (find(a.entities, entities) >= 0).any())
    return [(attribute, attribute.row_of(entities)) for attribute in present]


def _is_promising(lower: Attribute, low: np.ndarray, upper: Attribute, high: np.ndarray) -> bool:
    if len(low) < 10 or _is_above(lower, low, upper, high).sum() > 1 + 0.1 * len(low):
        return False
    lows, highs = lower.column.values[low], upper.column.values[high]
    if np.mean(lows < highs) < 0.25:  # They are equal rather than ordered.
        return False
    if lower.column.kind == DATE:
        return True
    return bool(np.searchsorted(np.sort(lows), highs, "right").mean() < _BY_CHANCE * len(lows))


def _counted(graph: ValueGraph, order: Order) -> Order:
    low, high = _pairs(graph, order)
    is_broken = _is_above(graph.attributes[order.lower], low, graph.attributes[order.upper], high)
    return dataclasses.replace(order, cases=len(low), holds=int((~is_broken).sum()))


def _pairs(graph: ValueGraph, order: Order) -> tuple[np.ndarray, np.ndarray]:
    lower, upper = graph.attributes[order.lower], graph.attributes[order.upper]
    starts = ends = lower.entities
    if order.link:
        links = graph.links[graph.links[:, 1] == graph.dataset.relations.index(order.link.relation)]
        starts, ends = links[:, [2, 0] if order.link.inverse else [0, 2]].T
    low, high = lower.row_of(starts), upper.row_of(ends)
    return low[(low >= 0) & (high >= 0)], high[(low >= 0) & (high >= 0)]


def _is_above(lower: Attribute, low: np.ndarray, upper: Attribute, high: np.ndarray) -> np.ndarray:
    gaps = lower.column.values[low] - upper.column.values[high]
    return (gaps > 0) & (gaps >= upper.column.spans[high])
