"""The orders and dependencies that `kgjax.values` finds, as requirements with their records."""

from kgjax.curation.constraints.graph import Step
from kgjax.curation.constraints.learning.ends import Learned
from kgjax.curation.constraints.record import Record
from kgjax.curation.constraints.value_requirements import Determined, Ordered
from kgjax.values import ValueGraph, find_dependencies, find_orders


def learn_from_values(graph: ValueGraph) -> Learned:
    """Each has the record that the audit of values quotes. That audit finds their exceptions."""
    for order in find_orders(graph):
        link = order.link and Step(order.link.relation or "", order.link.inverse)
        yield (
            Ordered(order.lower, order.upper, link),
            Record(order.cases, order.cases - order.holds),
        )
    for found in find_dependencies(graph):
        link = Step(found.link) if found.link else None
        record = Record(found.cases, found.cases - found.holds)
        yield Determined(found.dependent, found.determinant, link), record
