"""All constraints of one graph, and the two checks: of its facts, and of facts that it lacks."""

import collections
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from kgjax.counts.rule import Rule
from kgjax.curation.constraints.blame import Blame
from kgjax.curation.constraints.conditions import WRONG_KIND, IsA
from kgjax.curation.constraints.constraint import FILE, LEARNED, ONTOLOGY, Constraint, Violation
from kgjax.curation.constraints.graph import SPLITS, FactGraph, Ids, Step
from kgjax.curation.constraints.learning import ends, pairs
from kgjax.curation.constraints.neighborhood import Neighborhood
from kgjax.curation.constraints.ontology import stated_requirements
from kgjax.curation.constraints.path_rules import numbered_rule, rule_name
from kgjax.curation.constraints.requirements import Starts
from kgjax.curation.constraints.rule_file import RuleFile, Stated
from kgjax.curation.constraints.value_requirements import Determined, Ordered
from kgjax.data import Dataset
from kgjax.lazy import cached_property
from kgjax.values import Finding, Reason

NO_CONSTRAINT = -1
PROBABLY = 0.5


class Broken(NamedTuple):
    """For each of N facts, the strongest constraint that it would break.

    Attributes:
      constraint: [N] positions in `Constraints.all`, or `NO_CONSTRAINT`.
      ceiling: [N] the bound on its chance; 1 if it breaks none.
    """

    constraint: np.ndarray
    ceiling: np.ndarray


class Constraints:
    """Those that a file states, those that the graph states, and those that it keeps to.

    Of two on one topic, only the first in that order is used.

    Attributes:
      graph: the facts that they were counted on.
      stated: what the file says.
      all: the constraints, in that order.
    """

    def __init__(self, graph: FactGraph, stated: Stated, learn: bool = True) -> None:
        """Without `learn`, they are the file's alone."""
        self.graph, self.stated, self._near = graph, stated, Neighborhood(graph)
        self._dropped = [Constraint.of(graph, each, FILE) for each in stated.dropped]
        self.all = tuple(Constraint.of(graph, each, FILE) for each in stated.requirements)
        if learn:
            ontology = dict.fromkeys(stated_requirements(graph))
            self.all += self.standing(Constraint.of(graph, each, ONTOLOGY) for each in ontology)
            self._learn()

    @classmethod
    def of(
        cls, dataset: Dataset, rules: RuleFile | None = None, splits: Sequence[str] = SPLITS
    ) -> "Constraints":
        """Learns from these splits of a dataset, under the owner's file if there is one."""
        graph = FactGraph(dataset, splits)
        return cls(graph, rules.stated_for(graph) if rules else Stated())

    @property
    def notes(self) -> list[str]:
        """A sentence for each part of the file that was skipped."""
        return self.stated.notes

    def standing(self, constraints: Iterable[Constraint]) -> tuple[Constraint, ...]:
        """Those of some further constraints that are not overruled, dropped or muted."""
        overruling = (each for each in self.all if each.origin != LEARNED)
        taken = {each.requirement.topic for each in overruling if each.requirement.scope is None}
        return tuple(
            each
            for each in constraints
            if each.requirement.topic not in taken and not self.is_muted(each.name)
        )

    def broken_by(self, facts: np.ndarray) -> Broken:
        """Checks [N, 3] facts in the dataset's ids, each against all other facts of the graph."""
        facts = np.asarray(facts, np.int64)
        broken = Broken(np.full(len(facts), NO_CONSTRAINT), np.ones(len(facts)))
        for relation in np.unique(facts[:, 1]).tolist():
            rows = np.flatnonzero(facts[:, 1] == relation)
            for position, step in self._watching.get(self.graph.relations[relation], ()):
                starts, ends = facts[rows][:, [2, 0] if step.inverse else [0, 2]].T
                constraint = self.all[position]
                breaks = constraint.requirement.breaks(self.graph, step, starts, ends)
                broken.constraint[rows[breaks]] = position
                broken.ceiling[rows[breaks]] = constraint.ceiling
                if not len(rows := rows[~breaks]):
                    break
        return broken

    def objection(self, fact: Sequence[int], position: int) -> Reason:
        """Why a fact breaks the constraint that `broken_by` gave for it."""
        graph, constraint = self.graph, self.all[position]
        head, relation, tail = map(int, fact)
        for step in constraint.requirement.steps:
            start, end = (tail, head) if step.inverse else (head, tail)
            is_own = step.relation == graph.relations[relation]
            if is_own and constraint.requirement.breaks(graph, step, *np.array([[start], [end]])):
                conflict = constraint.requirement.conflict(graph, step, start, end)
                return constraint.reason(graph, conflict)
        raise ValueError(f"The fact {tuple(fact)} does not break {constraint.name!r}.")

    def violations(self, least: float = PROBABLY) -> list[Violation]:
        """The likeliest culprit of each conflict, the surest first. None is a confirmed fact.

        Args:
          least: leaves out the conflicts that are less likely than this to be a mistake.
        """
        return [violation for violation in self._culprits if violation.chance_mistake >= least]

    @cached_property
    def blame(self) -> Blame:
        """Every breach, but for those that the audit of values finds."""
        checked = [each for each in self.all if not self._of_values(each)]
        return Blame(self.graph, self._near, checked, self._fits_if_reversed)

    @cached_property
    def muted_rules(self) -> frozenset[Rule]:
        """The path rules that the owner has muted, each from the head to the tail."""
        dataset = self.graph.dataset
        return frozenset(numbered_rule(dataset, *named) for named in self.stated.muted_rules)

    def is_muted(self, group: str) -> bool:
        """Whether the owner has muted or dropped the group, rule or constraint of this name."""
        return group in self._muted_names

    def silences(self, finding: Finding) -> bool:
        """Whether a finding about values is muted, or rests on a dropped order or dependency."""
        quoted = {finding.fact[1], *(fact[1] for fact in finding.reasons[0].facts)}
        return self.is_muted(finding.group) or any(
            isinstance(dropped, Ordered | Determined)
            and dropped.problem == finding.problem
            and {dropped.relation, dropped.other} <= quoted
            for dropped in self.stated.dropped
        )

    def _learn(self) -> None:
        graph, near = self.graph, self._near

        def add(found: ends.Learned) -> None:
            learned = (Constraint.of(graph, each, LEARNED, record) for each, record in found)
            self.all += self.standing(learned)

        add(ends.learn_classes(graph, near))
        known = (each.requirement for each in (*self.all, *self._dropped))
        typed = {r.step for r in known if isinstance(r, Starts) and isinstance(r.condition, IsA)}
        add(ends.learn_exclusive_roles(graph, near, typed))
        add(ends.learn_limits(graph))
        add(pairs.learn_pairs(graph))
        add(pairs.learn_directions(graph, near))

    @cached_property
    def _culprits(self) -> list[Violation]:
        return self.blame.culprits()

    @cached_property
    def _muted_names(self) -> frozenset[str]:
        rules = (rule_name(self.graph.dataset, rule) for rule in self.muted_rules)
        return frozenset([*self.stated.muted_groups, *rules, *(c.name for c in self._dropped)])

    @cached_property
    def _watching(self) -> dict[str, list[tuple[int, Step]]]:
        """For each relation, the constraints that its facts can break, the strongest first."""
        watching = collections.defaultdict(list)
        for position in sorted(range(len(self.all)), key=lambda at: self.all[at].ceiling):
            for step in self.all[position].requirement.steps:
                watching[step.relation].append((position, step))
        return dict(watching)

    def _of_values(self, constraint: Constraint) -> bool:
        """Whether it is a learned limit on an attribute, whose second values have their audit."""
        attributes, requirement = self.graph.dataset.attributes, constraint.requirement
        is_limit = constraint.origin == LEARNED and requirement.kind == "max_tails"
        return is_limit and requirement.steps[0].relation in attributes

    def _fits_if_reversed(self, fact: Ids) -> bool:
        """Whether each end is of a kind that the other end should be.

        The fact gives its ends their wrong roles, so those roles cannot speak against them.
        """
        graph, (head, relation, tail) = self.graph, fact
        for position, step in self._watching.get(graph.relations[relation], ()):
            requirement = self.all[position].requirement
            start, end = (head, tail) if step.inverse else (tail, head)
            if (
                requirement.problem == WRONG_KIND
                and requirement.breaks(graph, step, *np.array([[start], [end]]))
                and list(requirement.conflict(graph, step, start, end).facts) != [fact]
            ):
                return False
        return True
