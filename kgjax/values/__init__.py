"""Evidence about numbers, dates and columns: estimates, orders, dependencies and their audit.

It runs on the host, without JAX.
"""

from kgjax.values.audit import audit_values
from kgjax.values.dependencies import Dependency, find_dependencies
from kgjax.values.estimates import Estimate, Estimator
from kgjax.values.findings import Finding, Reason
from kgjax.values.graph import ValueGraph
from kgjax.values.orders import Order, find_orders

__all__ = [
    "Dependency",
    "Estimate",
    "Estimator",
    "Finding",
    "Order",
    "Reason",
    "ValueGraph",
    "audit_values",
    "find_dependencies",
    "find_orders",
]
