"""Puts values, and the votes on them, into sentences."""

import math
import re

import numpy as np

from kgjax.data.literals import dates, unquote
from kgjax.data.literals.kinds import DATE
from kgjax.data.literals.relation_names import last_part
from kgjax.values.findings import Reason
from kgjax.values.graph import Attribute, Step, ValueGraph
from kgjax.values.orders import Order
from kgjax.values.rules import ValueRule, Votes

_TIME_UNITS = (("year", dates.DAYS_PER_YEAR), ("day", 1), ("hour", 1 / 24), ("minute", 1 / 1440))
_LONGEST_QUOTE = 60


def readable(graph: ValueGraph, name: str) -> str:
    """The label of an entity or a relation; else its name, less the namespace of an IRI."""
    if label := graph.dataset.labels.get(name):
        return label
    text = unquote(name).text
    return re.split("[/#]", text.rstrip("/#"))[-1] if "://" in name[:10] else text[:_LONGEST_QUOTE]


def relation_word(graph: ValueGraph, relation: str) -> str:
    """The label of a relation; else its name, less its namespace or its table."""
    return graph.dataset.labels.get(relation) or last_part(relation)


def rounded(value: float, digits: int = 3) -> str:
    """A number to a few significant digits, and with all that come before the point."""
    decimals = digits - 1 - math.floor(math.log10(abs(value))) if value else 0
    text = f"{value:{',' if abs(value) >= 10_000 else ''}.{max(decimals, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def decimals_for(attribute: Attribute, uncertainty: float) -> int:
    """The decimal places that show three digits of an uncertainty, if the attribute has so many."""
    needed = 2 - math.floor(math.log10(uncertainty)) if uncertainty > 0 else math.inf
    return int(max(0, min(attribute.column.decimals, needed)))


def shown(attribute: Attribute, value: float) -> str:
    """An estimated value, no more exactly than the attribute's own are written."""
    if attribute.column.kind != DATE:
        return rounded(round(value, attribute.column.decimals), digits=5)
    span = attribute.resolution
    # A year or a day is stored as its first moment, so the nearest one starts half a span later.
    return dates.iso_date(value + span / 2, span if span >= 1 else 0)


def plain(spelling: str) -> str:
    """A tail as its source writes it, less RDF's quotes and a time of midnight."""
    return re.sub(r"[T ]00:00(:00(\.0+)?)?$", "", unquote(spelling).text[:_LONGEST_QUOTE])


def duration(days: float) -> str:
    """A length of time, to two digits, in the largest unit that it fills."""
    unit, length = next((u for u in _TIME_UNITS if days > 0.99 * u[1]), ("second", 1 / 86_400))
    count = rounded(days / length, 2) if unit == "year" else str(round(days / length))
    return f"{count} {unit}{'s' * (count != '1')}"


def usual_range(graph: ValueGraph, attribute: Attribute) -> Reason:
    """Says between which values most of an attribute's lie."""
    low, high = np.quantile(attribute.column.values[attribute.rows], [0.1, 0.9], method="nearest")
    return Reason(
        f"80% of the {len(attribute.rows):,} values of {relation_word(graph, attribute.name)} lie "
        f"between {shown(attribute, low)} and {shown(attribute, high)}"
    )


def far_from_usual(graph: ValueGraph, attribute: Attribute, is_high: bool) -> Reason:
    """Says on which side of an attribute's usual values one lies."""
    side = (("low", "high"), ("early", "late"))[attribute.column.kind == DATE][is_high]
    return Reason(f"it is unusually {side}: {usual_range(graph, attribute)}")


def order_reason(
    graph: ValueGraph, order: Order, attribute: str, row: int, is_lower: bool
) -> Reason:
    """Says that a value is on the wrong side of this row, the other end of `order`."""
    fact = graph.fact(attribute, row)
    is_date = graph.attributes[attribute].column.kind == DATE
    side = (("less than", "more than"), ("before", "after"))[is_date][is_lower]
    other = f"its {relation_word(graph, attribute)}"
    if order.link:
        link, holder = relation_word(graph, order.link.relation or ""), readable(graph, fact[0])
        is_tail = is_lower != order.link.inverse
        whose = f"its {link}, {holder}" if is_tail else f"{holder}, whose {link} it is"
        other = f"the {relation_word(graph, attribute)} of {whose}"
    return Reason(
        f"it is {side} {other} ({plain(fact[2])}); the opposite order holds in {order.holds:,} of "
        f"{order.cases:,} cases",
        (fact,),
    )


def vote_reason(
    graph: ValueGraph, target: Attribute, rule: ValueRule, votes: Votes, line: int
) -> Reason:
    """Says which value a rule found, and what its record is."""
    assert rule.source is not None
    fact, support = graph.fact(rule.source, int(votes.row[line])), int(votes.support[line])
    holder, what = readable(graph, fact[0]), relation_word(graph, rule.source)
    value = plain(fact[2])
    middle = readable(graph, graph.node_name(votes.middle[line])) if len(rule.path) > 1 else ""
    if not rule.path:
        found = f"its {what} is {value}"
    else:
        found = f"{_holder(graph, rule.path, middle, holder)} has {what} {value}"
    if support > 1:
        found += f" (the median of {support:,})"
    return Reason(f"{found}; {_record(graph, target, rule)}", (fact,))


def _holder(graph: ValueGraph, path: tuple[Step, ...], middle: str, holder: str) -> str:
    """Names the entity at the end of a path by how it is related to the start."""
    first, last = path[0], path[-1]
    if first.relation is None:
        return f"{holder}, of the same type,"
    one, other = relation_word(graph, first.relation), relation_word(graph, last.relation or "type")
    if len(path) == 1:
        return f"{holder}, whose {one} it is," if first.inverse else f"its {one}, {holder},"
    if first.relation == last.relation and first.inverse != last.inverse:
        if first.inverse:
            return f"{holder}, another {one} of {middle},"
        return f"{holder}, whose {one} is also {middle},"
    start = f"it is the {one} of {middle}" if first.inverse else f"its {one} is {middle}"
    end = f"which is the {other} of {holder}" if last.inverse else f"whose {other} is {holder}"
    return f"{start}, {end}, which"


def _record(graph: ValueGraph, target: Attribute, rule: ValueRule) -> str:
    name, cases = relation_word(graph, target.name), f"in {rule.cases:,} cases"
    is_date, offset = target.column.kind == DATE, abs(rule.offset)

    def amount(size: float) -> str:
        return duration(size) if is_date else rounded(size, 2)

    if target.scale.knee is None:
        spread = amount(max(rule.spread, target.resolution))
        direction = (("less", "more"), ("earlier", "later"))[is_date][rule.offset > 0]
        shift = f"{amount(offset)} {direction}"
    else:
        factor = math.exp(rule.spread)
        spread = (
            f"{max(factor - 1, 0.01):.0%}" if factor < 2 else f"a factor of {rounded(factor, 2)}"
        )
        shift = f"{rounded(math.exp(rule.offset), 2)} times that"
    if rule.slope != 1:
        trend = "rises" if rule.slope > 0 else "falls"
        return f"{name} {trend} with that, and follows it to within about {spread} {cases}"
    if offset <= rule.spread / 4:
        return f"such pairs differ by about {spread} {cases}"
    return f"{name} is typically {shift}, give or take {spread}, {cases}"
