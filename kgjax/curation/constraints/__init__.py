"""What cannot be in a graph: constraints that it keeps to, or that it or its owner states.

It needs no model, Numba or JAX. `rule_book` alone, which also lists the path rules, needs counts.
"""

from kgjax.curation.constraints.catalog import NO_CONSTRAINT, Broken, Constraints
from kgjax.curation.constraints.constraint import Constraint, Violation
from kgjax.curation.constraints.files.formats import read_rules
from kgjax.curation.constraints.findings import as_facts
from kgjax.curation.constraints.path_rules import rule_name
from kgjax.curation.constraints.rule_file import RuleFile
from kgjax.curation.constraints.strict import strict_violations

__all__ = [
    "NO_CONSTRAINT",
    "Broken",
    "Constraint",
    "Constraints",
    "RuleFile",
    "Violation",
    "as_facts",
    "read_rules",
    "rule_name",
    "strict_violations",
]
