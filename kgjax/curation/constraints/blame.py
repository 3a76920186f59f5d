"""Decides, for each conflict among a graph's facts, whether it is a mistake and whose it is."""

import collections
import dataclasses
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from kgjax.curation.constraints.conditions import WRONG_KIND
from kgjax.curation.constraints.constraint import FILE, LEARNED, SUREST, Constraint, Violation
from kgjax.curation.constraints.graph import FactGraph, Ids
from kgjax.curation.constraints.neighborhood import Neighborhood
from kgjax.curation.constraints.record import odds_of_mistakes
from kgjax.curation.constraints.requirements import Conflict, Ends, Starts

# Graphs lack a true fact so many times more often than they have a wrong one.
_MISSING_PER_WRONG = 3


@dataclasses.dataclass(frozen=True)
class Breach:
    """One fact that breaks one constraint, at the node `start`."""

    constraint: Constraint
    fact: Ids
    start: int
    conflict: Conflict


def breaches_of(graph: FactGraph, constraint: Constraint) -> Iterator[Breach]:
    """Each fact that breaks the constraint, once."""
    seen, requirement = set(), constraint.requirement
    for step, start, end in requirement.breaches(graph):
        if (fact := graph.fact(step, start, end)) not in seen:
            seen.add(fact)
            yield Breach(constraint, fact, start, requirement.conflict(graph, step, start, end))


class Blame:
    """Weighs the breaches of some constraints together, since one wrong fact causes several.

    Args:
      fits: whether a fact that the graph lacks would break no constraint on its ends' kinds.
    """

    def __init__(
        self,
        graph: FactGraph,
        near: Neighborhood,
        constraints: Sequence[Constraint],
        fits: Callable[[Ids], bool],
    ) -> None:
        self._graph = graph
        broken = (each for each in constraints if each.record.exceptions)
        self.breaches = [breach for each in broken for breach in breaches_of(graph, each)]
        self._confirmed = set(map(tuple, graph.dataset.confirmed.tolist()))
        self._breaking = {breach.fact for breach in self.breaches}
        self._reversed = self._reversed_facts(fits)
        self._involved: dict[Ids, set[str]] = collections.defaultdict(set)
        for breach in self.breaches:
            for fact in {breach.fact, *breach.conflict.rivals}:
                self._involved[fact].add(breach.constraint.name)
        # An exception that no single mistake explains is true.
        habits = {breach.constraint for breach in self.breaches if not self._suspects(breach)}
        self._odds = _odds_of_mistakes(constraints, habits)
        self._suspicion = _suspicions(graph, near, list(self._involved))

    def culprits(self) -> list[Violation]:
        """For each conflict, the fact that is likeliest to be wrong. The surest come first."""
        blamed = collections.defaultdict(list)
        for breach in self.breaches:
            chances = self._chances(breach)
            breaking = [fact for fact in chances if fact and fact in self._breaking]
            if breaking and max(breaking, key=lambda fact: (chances[fact], fact)) == breach.fact:
                blamed[breach.fact].append((breach, chances))
        found = []
        for fact, judged in blamed.items():
            surest, chances = max(judged, key=lambda one: one[1][fact])
            found.append(self._violation(surest, chances))
        return sorted(found, key=lambda one: (-one.chance_wrong, one.group, one.fact))

    def violation(self, breach: Breach) -> Violation:
        """A breach as it stands, whether or not its fact is the likeliest culprit."""
        return self._violation(breach, self._chances(breach))

    def _suspects(self, breach: Breach) -> list[Ids]:
        """The facts of which any one would end the conflict by going.

        Mistakes are rarely repeated at one entity, but a stated constraint has no true exceptions.
        """
        is_stated, conflict = breach.constraint.origin != LEARNED, breach.conflict
        is_suspect = conflict.is_lone or is_stated or breach.fact in self._reversed
        facts = [breach.fact, *conflict.rivals] if is_suspect else conflict.rivals
        return [fact for fact in facts if fact not in self._confirmed]

    def _chances(self, breach: Breach) -> dict[Ids | None, float]:
        """That each suspect is the wrong one; under None, that a fact is missing instead."""
        suspects, record = self._suspects(breach), breach.constraint.record
        # A fact that takes part in several conflicts explains them all at once.
        priors = np.array([len(self._involved[fact]) ** 2 for fact in suspects], float)
        odds: dict[Ids | None, float] = {}
        for fact, prior in zip(suspects, priors / max(priors.sum(), 1), strict=True):
            # A true exception at both ends at once is rarer by the rate of exceptions.
            rarity = record.cases / record.exceptions
            odds[fact] = prior * self._suspicion[fact] * (rarity if fact in self._reversed else 1)
        if odds and breach.conflict.missing:
            odds[breach.fact] = odds[breach.fact] / (1 + _MISSING_PER_WRONG)
            odds[None] = _MISSING_PER_WRONG / (1 + _MISSING_PER_WRONG)
        total = 1 / self._odds[breach.constraint] + sum(odds.values())
        return {fact: min(float(of_fact / total), 1 - SUREST) for fact, of_fact in odds.items()}

    def _violation(self, breach: Breach, chances: dict[Ids | None, float]) -> Violation:
        graph, fact, conflict = self._graph, breach.fact, breach.conflict
        if breach.constraint.origin == LEARNED:  # A rival that breaks nothing is no finding.
            chances = {f: chance for f, chance in chances.items() if not f or f in self._breaking}
        return Violation(
            fact=graph.named(fact),
            constraint=breach.constraint,
            entity=graph.nodes[breach.start],
            reason=breach.constraint.reason(graph, conflict),
            chance_wrong=chances.get(fact, 0.0),
            chance_mistake=min(sum(chances.values()), 1 - SUREST),
            rivals=tuple(graph.named(other) for other in chances if other and other != fact),
            instead=graph.named(fact[::-1]) if fact in self._reversed else None,
            missing=conflict.missing and graph.named(conflict.missing),
        )

    def _reversed_facts(self, fits: Callable[[Ids], bool]) -> set[Ids]:
        """The facts whose two ends are each of the wrong kind, and would be right if exchanged."""
        wrong_ends = collections.defaultdict(set)
        for breach in filter(_is_kind, self.breaches):
            for fact in {breach.fact, *breach.conflict.rivals}:
                is_far_end = fact == breach.fact and isinstance(breach.constraint.requirement, Ends)
                wrong_ends[fact].add((fact[0] == breach.start) != is_far_end)
        return {fact for fact, ends in wrong_ends.items() if len(ends) == 2 and fits(fact)}


def _is_kind(breach: Breach) -> bool:
    requirement = breach.constraint.requirement
    return isinstance(requirement, Starts | Ends) and requirement.problem == WRONG_KIND


def _odds_of_mistakes(
    constraints: Sequence[Constraint], habits: set[Constraint]
) -> dict[Constraint, float]:
    """That an exception to each constraint is a mistake, before a look at the exception itself."""
    odds, families = {}, collections.defaultdict(list)
    for each in constraints:
        if each.origin == LEARNED:
            condition = getattr(each.requirement, "condition", None)
            families[type(each.requirement), type(condition)].append(each)
        else:
            odds[each] = np.inf if each.origin == FILE else 1 / each.ceiling - 1
    for family in families.values():
        if any(each.record.exceptions for each in family):
            records, laws = (
                [each.record for each in family],
                [each not in habits for each in family],
            )
            odds.update(zip(family, odds_of_mistakes(records, laws), strict=True))
    return odds


def _suspicions(graph: FactGraph, near: Neighborhood, facts: list[Ids]) -> dict[Ids, float]:
    """`Neighborhood.suspicion` for links. Nearness says nothing about a value or a type."""
    found, array = dict.fromkeys(facts, 1.0), np.array(facts, np.int64).reshape(-1, 3)
    for relation in graph.link_relations:
        rows = np.flatnonzero(array[:, 1] == graph.relation_ids[relation])
        if len(rows):
            ratios = near.suspicion(relation, array[rows, 0], array[rows, 2])
            found.update(zip(map(facts.__getitem__, rows.tolist()), ratios.tolist(), strict=True))
    return found
