"""Conditions on one node: its classes, and the facts that it has. Constraints are built of them."""

import abc
import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kgjax.curation.constraints.graph import TYPE, FactGraph, Ids, Step

WRONG_KIND, CONFLICT, CONSTRAINT = "wrong_kind", "conflict", "constraint"
_MOST_LISTED = 4


class Failure(NamedTuple):
    """Why a node fails a condition: a clause that follows its name, and the facts to blame."""

    clause: str
    facts: Sequence[Ids] = ()


@dataclasses.dataclass(frozen=True)
class Condition(abc.ABC):
    """Something that a node is or is not."""

    @abc.abstractmethod
    def holds(self, graph: FactGraph, nodes: np.ndarray) -> np.ndarray:
        """[N] whether each node meets it."""

    @abc.abstractmethod
    def phrase(self, graph: FactGraph) -> str:
        """What follows "is" in a sentence."""

    @property
    def kind(self) -> str:
        """What a constraint that consists of it is called."""
        return "shape"

    @property
    def problem(self) -> str:
        """The `problem` of a fact whose end fails it."""
        return CONSTRAINT

    def applies(self, graph: FactGraph, nodes: np.ndarray) -> np.ndarray:
        """[N] whether each node could fail it, and so counts as a case."""
        return np.ones(len(nodes), bool)

    def failure(self, graph: FactGraph, node: int) -> Failure:
        """Why this node does not meet it."""
        return Failure(f"is not {self.phrase(graph)}")

    def success(self, graph: FactGraph, node: int) -> Failure:
        """Why this node meets it, and so fails its negation."""
        return Failure(f"is {self.phrase(graph)}")


@dataclasses.dataclass(frozen=True)
class IsA(Condition):
    """The node is of one of the classes, or of a subclass; or, if that is allowed, of none."""

    classes: tuple[str, ...]
    or_untyped: bool = False

    @property
    def problem(self) -> str:
        return WRONG_KIND

    def holds(self, graph: FactGraph, nodes: np.ndarray) -> np.ndarray:
        return graph.members(self.classes)[nodes] | ~self.applies(graph, nodes)

    def applies(self, graph: FactGraph, nodes: np.ndarray) -> np.ndarray:
        return (graph.fan(Step(TYPE), nodes) > 0) | (not self.or_untyped)

    def phrase(self, graph: FactGraph) -> str:
        return f"of type {listed([graph.word(name) for name in self.classes], 'or')}"

    def failure(self, graph: FactGraph, node: int) -> Failure:
        types = [graph.word(graph.nodes[tail]) for *_, tail in graph.facts_from(Step(TYPE), node)]
        return Failure(f"is of type {listed(types, 'and')}" if types else "has no stated type")


@dataclasses.dataclass(frozen=True)
class Has(Condition):
    """The step leads from the node to between `least` and `most` ends that meet `where`.

    With the defaults, the node plays the step's role.
    """

    step: Step
    least: int = 1
    most: int | None = None
    where: Condition | None = None

    @property
    def is_role(self) -> bool:
        """Whether it asks for no more than one fact of the step."""
        return self == Has(self.step)

    @property
    def problem(self) -> str:
        return WRONG_KIND if self.is_role else CONSTRAINT

    def holds(self, graph: FactGraph, nodes: np.ndarray) -> np.ndarray:
        counts = self._counts(graph, nodes)
        return (counts >= self.least) & (counts <= (np.inf if self.most is None else self.most))

    def phrase(self, graph: FactGraph) -> str:
        relation = repr(graph.word(self.step.relation))
        if self.is_role:
            return f"a {self.step.start} of {relation}"
        bounds = [f"at least {self.least}"] if self.least else []
        bounds += [] if self.most is None else [f"at most {self.most}" if self.most else "no"]
        facts = f"{' and '.join(bounds)} {relation} fact{'s' * ((self.most or self.least) > 1)}"
        where = self.where and f" whose {self.step.back.start} is {self.where.phrase(graph)}"
        return f"the {self.step.start} of {facts}{where or ''}"

    def failure(self, graph: FactGraph, node: int) -> Failure:
        count = int(self._counts(graph, np.array([node]))[0])
        what = "such" if self.where else repr(graph.word(self.step.relation))
        return Failure(
            f"is the {self.step.start} of {count or 'no'} {what} fact{'s' * (count > 1)}"
        )

    def success(self, graph: FactGraph, node: int) -> Failure:
        facts = graph.facts_from(self.step, node) if self.is_role else []
        return Failure(f"is {self.phrase(graph)}", facts)

    def _counts(self, graph: FactGraph, nodes: np.ndarray) -> np.ndarray:
        if self.where is None:
            return graph.fan(self.step, nodes)
        distinct, row_of = np.unique(nodes, return_inverse=True)
        rows, ends = graph.follow(self.step, distinct)
        counts = np.bincount(rows[self.where.holds(graph, ends)], minlength=len(distinct))
        return counts[row_of]


@dataclasses.dataclass(frozen=True)
class NoneOf(Condition):
    """The node meets none of the parts."""

    parts: tuple[Condition, ...]

    @property
    def problem(self) -> str:
        return self.parts[0].problem

    def holds(self, graph: FactGraph, nodes: np.ndarray) -> np.ndarray:
        return _met(self.parts, graph, nodes) == 0

    def phrase(self, graph: FactGraph) -> str:
        return f"not {listed([part.phrase(graph) for part in self.parts], 'or')}"

    def failure(self, graph: FactGraph, node: int) -> Failure:
        met = [part.success(graph, node) for part in self.parts if _meets(part, graph, node)]
        return max(met, key=lambda each: len(each.facts))


@dataclasses.dataclass(frozen=True)
class AllOf(Condition):
    """The node meets every part."""

    parts: tuple[Condition, ...]

    def holds(self, graph: FactGraph, nodes: np.ndarray) -> np.ndarray:
        return _met(self.parts, graph, nodes) == len(self.parts)

    def phrase(self, graph: FactGraph) -> str:
        return listed([part.phrase(graph) for part in self.parts], "and") or "anything"

    def failure(self, graph: FactGraph, node: int) -> Failure:
        return next(p.failure(graph, node) for p in self.parts if not _meets(p, graph, node))


@dataclasses.dataclass(frozen=True)
class AnyOf(Condition):
    """The node meets at least one of the parts, or exactly one."""

    parts: tuple[Condition, ...]
    exactly_one: bool = False

    def holds(self, graph: FactGraph, nodes: np.ndarray) -> np.ndarray:
        met = _met(self.parts, graph, nodes)
        return met == 1 if self.exactly_one else met > 0

    def phrase(self, graph: FactGraph) -> str:
        options = listed([part.phrase(graph) for part in self.parts], "or")
        return f"either {options}" if self.exactly_one else options


def listed(words: Sequence[str], conjunction: str) -> str:
    """As in "a, b or c". A long list is cut short."""
    if len(words) > _MOST_LISTED + 1:
        words = [*words[:_MOST_LISTED], f"{len(words) - _MOST_LISTED:,} more"]
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _met(parts: Sequence[Condition], graph: FactGraph, nodes: np.ndarray) -> np.ndarray:
    """[N] how many of the parts each node meets."""
    return sum((part.holds(graph, nodes) for part in parts), np.zeros(len(nodes), int))


def _meets(condition: Condition, graph: FactGraph, node: int) -> bool:
    return bool(condition.holds(graph, np.array([node]))[0])
