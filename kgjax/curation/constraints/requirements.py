"""What a constraint requires of the facts at one entity: their ends' kinds, and their number."""

import abc
import dataclasses
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kgjax.curation.constraints.conditions import CONFLICT, CONSTRAINT, Condition, Has, IsA, NoneOf
from kgjax.curation.constraints.graph import TYPE, FactGraph, Ids, Step
from kgjax.curation.constraints.record import Record


class Conflict(NamedTuple):
    """How one fact breaks a requirement.

    Attributes:
      clause: says what is the case.
      facts: the other facts that take part.
      rivals: those of them that could be dropped in this fact's place.
      is_lone: whether dropping this fact alone would end the conflict.
      missing: a fact that would end it if it were added.
      rule: the part of the requirement that it breaks, if the whole would be long to read.
    """

    clause: str
    facts: Sequence[Ids] = ()
    rivals: Sequence[Ids] = ()
    is_lone: bool = True
    missing: Ids | None = None
    rule: str = ""


@dataclasses.dataclass(frozen=True)
class Requirement(abc.ABC):
    """Something that must hold at each *start* of some steps: SHACL's focus node.

    Attributes:
      scope: if given, only the starts that meet it are held to the requirement.
    """

    scope: Condition | None = dataclasses.field(default=None, kw_only=True)

    @property
    @abc.abstractmethod
    def kind(self) -> str:
        """The first part of its name, and its key in a file of rules."""

    @property
    @abc.abstractmethod
    def steps(self) -> tuple[Step, ...]:
        """Those whose facts can break it."""

    @abc.abstractmethod
    def statement(self, graph: FactGraph) -> str:
        """What it requires, in words."""

    @abc.abstractmethod
    def violates(
        self, graph: FactGraph, step: Step, starts: np.ndarray, ends: np.ndarray
    ) -> np.ndarray:
        """[N] whether each fact breaks it, given all other facts. The graph need not have them."""

    @abc.abstractmethod
    def conflict(self, graph: FactGraph, step: Step, start: int, end: int) -> Conflict:
        """How a fact that `violates` it does so."""

    @property
    def problem(self) -> str:
        """The `problem` of the facts that break it."""
        return CONFLICT

    @property
    def topic(self) -> Hashable:
        """What it is about. A stated requirement overrules a learned one with the same topic."""
        return self.kind, frozenset(self.steps)

    def subjects(self, graph: FactGraph) -> list[str]:
        """The second part of its name."""
        return list(dict.fromkeys(graph.short(step.relation) for step in self.steps))

    def breaks(
        self, graph: FactGraph, step: Step, starts: np.ndarray, ends: np.ndarray
    ) -> np.ndarray:
        """`violates`, within the scope."""
        broken = self.in_scope(graph, starts)
        broken[broken] = self.violates(graph, step, starts[broken], ends[broken])
        return broken

    def in_scope(self, graph: FactGraph, starts: np.ndarray) -> np.ndarray:
        """[N] whether each start is held to it."""
        return self.scope.holds(graph, starts) if self.scope else np.ones(len(starts), bool)

    def breaches(self, graph: FactGraph) -> Iterator[tuple[Step, int, int]]:
        """The step, the start and the end of each of the graph's facts that break it."""
        for step in self.steps:
            starts, ends, _ = graph.pairs(step)
            for row in np.flatnonzero(self.breaks(graph, step, starts, ends)):
                yield step, int(starts[row]), int(ends[row])

    def count(self, graph: FactGraph) -> Record:
        """Its record. Unless a kind says otherwise, the cases are facts."""
        steps = {step.relation: step for step in self.steps}.values()
        cases = exceptions = 0
        for step in steps:
            starts, ends, _ = graph.pairs(step)
            cases += int(self.is_case(graph, starts, ends).sum())
            exceptions += int(self.breaks(graph, step, starts, ends).sum())
        return Record(cases, exceptions)

    def is_case(self, graph: FactGraph, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """[N] whether each of the graph's facts could have broken it."""
        return self.in_scope(graph, starts)


@dataclasses.dataclass(frozen=True)
class Starts(Requirement):
    """Whatever the step starts from meets a condition: a domain, or backwards a range."""

    step: Step
    condition: Condition

    @property
    def kind(self) -> str:
        if isinstance(self.condition, IsA):
            return "range" if self.step.inverse else "domain"
        if isinstance(self.condition, NoneOf):
            return f"{self.step.start}s_never"
        return self.condition.kind

    @property
    def steps(self) -> tuple[Step, ...]:
        return (self.step,)

    @property
    def problem(self) -> str:
        return self.condition.problem

    def statement(self, graph: FactGraph) -> str:
        role = Has(self.step).phrase(graph)
        return f"{role} is {self.condition.phrase(graph)}"

    def violates(
        self, graph: FactGraph, step: Step, starts: np.ndarray, ends: np.ndarray
    ) -> np.ndarray:
        return ~self.condition.holds(graph, starts)

    def is_case(self, graph: FactGraph, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return self.in_scope(graph, starts) & self.condition.applies(graph, starts)

    def conflict(self, graph: FactGraph, step: Step, start: int, end: int) -> Conflict:
        clause, facts = self.condition.failure(graph, start)
        is_lone = graph.fan(step, np.array([start]))[0] <= 1
        rule = f"{Has(step).phrase(graph)} is not" if isinstance(self.condition, NoneOf) else ""
        rivals = facts if len(facts) == 1 else ()
        return Conflict(f"{graph.label(start)} {clause}", facts, rivals, is_lone, rule=rule)


@dataclasses.dataclass(frozen=True)
class Ends(Requirement):
    """Whatever the step leads to meets a condition, as in a property shape of SHACL."""

    step: Step
    condition: Condition

    @property
    def kind(self) -> str:
        return self._as_starts.kind

    @property
    def steps(self) -> tuple[Step, ...]:
        return (self.step,)

    @property
    def problem(self) -> str:
        return self.condition.problem

    @property
    def topic(self) -> Hashable:
        return self._as_starts.topic

    @property
    def _as_starts(self) -> Starts:
        return Starts(self.step.back, self.condition)

    def statement(self, graph: FactGraph) -> str:
        return self._as_starts.statement(graph)

    def violates(
        self, graph: FactGraph, step: Step, starts: np.ndarray, ends: np.ndarray
    ) -> np.ndarray:
        return ~self.condition.holds(graph, ends)

    def conflict(self, graph: FactGraph, step: Step, start: int, end: int) -> Conflict:
        return self._as_starts.conflict(graph, step.back, end, start)


@dataclasses.dataclass(frozen=True)
class Members(Requirement):
    """Each member of a class meets a condition. The fact that breaks it is the member's type."""

    class_name: str
    condition: Condition

    @property
    def kind(self) -> str:
        if isinstance(self.condition, Has):
            return f"{'min' if self.condition.least else 'max'}_{self.condition.step.back.start}s"
        return "disjoint" if isinstance(self.condition, NoneOf) else self.condition.kind

    @property
    def topic(self) -> Hashable:
        return self.class_name, self.condition

    @property
    def steps(self) -> tuple[Step, ...]:
        return (Step(TYPE),)

    @property
    def problem(self) -> str:
        return self.condition.problem if isinstance(self.condition, NoneOf) else CONSTRAINT

    def subjects(self, graph: FactGraph) -> list[str]:
        names = [self.class_name]
        match self.condition:
            case Has(step):
                names.insert(0, step.relation)
            case NoneOf((IsA(classes),)):
                names = sorted([*names, *classes])
        return list(map(graph.short, names))

    def statement(self, graph: FactGraph) -> str:
        return f"each {graph.word(self.class_name)} is {self.condition.phrase(graph)}"

    def violates(
        self, graph: FactGraph, step: Step, starts: np.ndarray, ends: np.ndarray
    ) -> np.ndarray:
        broken = self.is_case(graph, starts, ends)
        broken[broken] = ~self.condition.holds(graph, starts[broken])
        return broken

    def is_case(self, graph: FactGraph, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return np.isin(ends, graph.subclasses((self.class_name,)))

    def conflict(self, graph: FactGraph, step: Step, start: int, end: int) -> Conflict:
        clause, facts = self.condition.failure(graph, start)
        return Conflict(f"{graph.label(start)} {clause}", facts)


@dataclasses.dataclass(frozen=True)
class AtMost(Requirement):
    """The step leads from a start to at most `limit` ends. Its cases are entities."""

    step: Step
    limit: int

    @property
    def kind(self) -> str:
        return f"max_{self.step.back.start}s"

    @property
    def steps(self) -> tuple[Step, ...]:
        return (self.step,)

    def statement(self, graph: FactGraph) -> str:
        ends = f"{self.limit} {self.step.back.start}{'s' * (self.limit != 1)}"
        return f"{Has(self.step).phrase(graph)} has at most {ends}"

    def violates(
        self, graph: FactGraph, step: Step, starts: np.ndarray, ends: np.ndarray
    ) -> np.ndarray:
        return graph.fan(step, starts) - graph.has(step, starts, ends) >= self.limit

    def count(self, graph: FactGraph) -> Record:
        starts, fans = np.unique(graph.pairs(self.step).starts, return_counts=True)
        fans = fans[self.in_scope(graph, starts)]
        return Record(int((fans >= self.limit).sum()), int((fans > self.limit).sum()))

    def conflict(self, graph: FactGraph, step: Step, start: int, end: int) -> Conflict:
        judged = graph.fact(step, start, end)
        others = [fact for fact in graph.facts_from(step, start) if fact != judged]
        facts = f"{len(others)} other {graph.word(step.relation)!r} fact{'s' * (len(others) != 1)}"
        is_lone = len(others) == self.limit
        return Conflict(f"{graph.label(start)} has {facts}", others, others * is_lone, is_lone)
