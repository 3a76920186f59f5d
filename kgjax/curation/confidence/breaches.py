"""What a graph's constraints say about the chances of the links that it has."""

import collections
from typing import NamedTuple

import numpy as np

from kgjax.curation.constraints import NO_CONSTRAINT, Broken, Constraints, Violation
from kgjax.curation.constraints.catalog import PROBABLY
from kgjax.curation.constraints.constraint import LEARNED
from kgjax.curation.constraints.graph import Step
from kgjax.curation.constraints.pair_requirements import Paired
from kgjax.curation.constraints.requirements import Requirement
from kgjax.graph.view import View
from kgjax.lazy import cached_property

# A fact that lacks its counterpart is so many times likelier to be true than wrong, before a look.
_TRUE_PER_WRONG = 15


class Pairing(NamedTuple):
    """Says that a relation's fact comes with a counterpart, as its inverse does.

    Attributes:
      step: the counterpart's, below 2R, from the fact's head to its tail.
      ceiling: that of the constraint, which is how often a true fact comes alone.
    """

    step: int
    ceiling: float


class Weighed(NamedTuple):
    """N facts of the graph.

    Attributes:
      chances: [N] that each is true.
      broken: [N] the place in `Constraints.all` of one that it breaks, or `NO_CONSTRAINT`.
    """

    chances: np.ndarray
    broken: np.ndarray


class Breaches:
    """The links of a graph that break its constraints. They are found on first use."""

    def __init__(self, constraints: Constraints, num_relations: int) -> None:
        self._constraints, self._num_relations = constraints, num_relations
        self._places = {constraint: at for at, constraint in enumerate(constraints.all)}

    def weigh(self, relation: int, ends: np.ndarray, chances: np.ndarray) -> Weighed:
        """Corrects the network's [N] chances of the facts with these [N, 2] heads and tails."""
        weighed = Weighed(chances.copy(), np.full(len(ends), NO_CONSTRAINT))
        if of_relation := self._violations.get(relation):
            for row, (head, tail) in enumerate(ends.tolist()):
                if violations := of_relation.get((head, tail)):
                    chance, worst = _weigh(float(chances[row]), violations)
                    weighed.chances[row] = chance
                    weighed.broken[row] = self._places[worst.constraint]
        return weighed

    def would_break(self, view: View, relation: int, ends: np.ndarray) -> Broken:
        """`Constraints.broken_by` for [N, 2] heads and tails, in a view that may hide facts."""
        broken = self._constraints.broken_by(np.insert(ends, 1, relation, axis=1))
        for row in np.flatnonzero(broken.constraint != NO_CONSTRAINT).tolist():
            requirement = self._constraints.all[broken.constraint[row]].requirement
            # A fact that merely lacks its counterpart is none the less likely.
            if isinstance(requirement, Paired) or (
                view.gone and self._has_hidden_rival(view, requirement, relation, ends[row])
            ):
                broken.constraint[row], broken.ceiling[row] = NO_CONSTRAINT, 1
        return broken

    def _has_hidden_rival(
        self, view: View, requirement: Requirement, relation: int, ends: np.ndarray
    ) -> bool:
        """Whether the view hides a fact without which this one would meet the requirement."""
        graph, count = self._constraints.graph, view.groups.num_relations
        for step in requirement.steps:
            pair = ends[::-1] if step.inverse else ends
            is_own = step.relation == graph.relations[relation]
            if is_own and requirement.breaks(graph, step, *pair[:, None]):
                rivals = requirement.conflict(graph, step, *pair.tolist()).rivals
                return any(r < count and t not in view.answers(h, r) for h, r, t in rivals)
        return False

    def violations_of(self, head: int, relation: int, tail: int) -> list[Violation]:
        """One for each constraint that a fact of the graph breaks, the gravest first."""
        return self._violations.get(relation, {}).get((head, tail), [])

    @cached_property
    def pairings(self) -> dict[int, list[Pairing]]:
        """Those of each relation that is symmetric, or has an inverse or a synonym."""
        graph, found = self._constraints.graph, collections.defaultdict(list)
        count = self._num_relations

        def number(step: Step) -> int:
            return graph.relation_ids.get(step.relation, count)

        for constraint in self._constraints.all:
            if isinstance(paired := constraint.requirement, Paired) and paired.scope is None:
                one, other = map(number, paired.steps)
                for stated, counterpart in {(one, other), (other, one)}:
                    if max(one, other) < count:
                        step = counterpart + count * paired.other.inverse
                        found[stated].append(Pairing(step, constraint.ceiling))
        return dict(found)

    @cached_property
    def _violations(self) -> dict[int, dict[tuple[int, int], list[Violation]]]:
        blame = self._constraints.blame
        found = collections.defaultdict[int, dict[tuple[int, int], list[Violation]]](dict)
        for breach in blame.breaches:
            head, relation, tail = breach.fact
            violations = found[relation].setdefault((head, tail), [])
            violations.append(blame.violation(breach))
            violations.sort(key=lambda one: (one.missing is not None, -one.chance_wrong))
        return dict(found)


def _weigh(chance: float, violations: list[Violation]) -> tuple[float, Violation]:
    """A fact's chance, from the network's and from its `violations`; and the one that decides."""
    return min(((_given(chance, one), one) for one in violations), key=lambda pair: pair[0])


def _given(chance: float, violation: Violation) -> float:
    odds, constraint = chance / max(1 - chance, 1e-9), violation.constraint
    if violation.missing or violation.chance_mistake < PROBABLY:
        # Such exceptions are mostly true, so the network's surprise at one is no evidence.
        odds *= constraint.record.cases / constraint.record.exceptions
        # The counterpart's confidence follows from this, and so it cannot start from even odds.
        odds *= _TRUE_PER_WRONG if violation.missing else 1
        return odds / (odds + 1)
    if constraint.origin == LEARNED and chance >= PROBABLY:
        return chance
    return min(chance, 1 - violation.chance_wrong)
