"""Counts against a rule the pairs that it links and that a stated fact excludes.

A record takes a head with no answer for unknown. But a stated daughter is no son.
"""

import numpy as np

from kgjax.counts.cache import BoundedCache
from kgjax.counts.counter import Counts
from kgjax.counts.records import list_unknown
from kgjax.counts.rule import ABSENT, Cases, Record, Rule
from kgjax.curation.constraints import Constraints
from kgjax.curation.constraints.pair_requirements import Exclusive

_CACHED_BYTES = 2**22


class Counterexamples:
    """The records of rules as reasons quote them."""

    def __init__(self, counts: Counts, constraints: Constraints) -> None:
        self._counts, self._graph = counts, constraints.graph
        requirements = (constraint.requirement for constraint in constraints.all)
        self._exclusions = [each for each in requirements if isinstance(each, Exclusive)]
        self._cache = BoundedCache(_CACHED_BYTES)

    def record(self, rule: Rule) -> Record:
        """`Counts.record`, with the counterexamples moved from the unknown pairs to the wrong."""
        return self._cache.get(("record", rule), lambda: self._count(rule))

    def _count(self, rule: Rule) -> Record:
        record, count = self._counts.record(rule), len(self._walks(rule))
        if not count:
            return record
        tally = record.tally.copy()
        moved = np.minimum(tally[0, 0, ABSENT], count)
        tally[..., ABSENT] += np.outer([-1, 1], [moved, count - moved])
        return Record(tally)

    def cases(self, rule: Rule) -> Cases:
        """The very pairs that `record` counts as its cases."""
        cases, walks = self._counts.cases(rule), self._walks(rule)
        is_right = np.append(cases.is_right, np.zeros(len(walks), bool))
        return Cases(np.concatenate([cases.walks, walks]), is_right)

    def _walks(self, rule: Rule) -> np.ndarray:
        """[N, steps + 1] one path for each counterexample."""
        return self._cache.get(rule, lambda: self._find(rule))

    def _find(self, rule: Rule) -> np.ndarray:
        is_inverse, relation = divmod(rule.relation, self._counts.groups.num_relations)
        name, unknown = self._graph.relations[relation], self._counts.record(rule).unknown
        checks = [(e, step) for e in self._exclusions for step in e.steps if step.relation == name]
        if not (checks and unknown):
            return np.zeros((0, len(rule.steps) + 1), np.int64)
        walks = list_unknown(self._counts.index, rule, unknown)
        is_excluded = np.zeros(len(walks), bool)
        for exclusion, step in checks:
            starts, ends = walks[:, [-1, 0] if step.inverse != bool(is_inverse) else [0, -1]].T
            is_excluded |= exclusion.breaks(self._graph, step, starts, ends)
        return walks[is_excluded]
