"""What a constraint requires of the two ends of a fact together."""

import dataclasses
import itertools
from collections.abc import Hashable

import numpy as np
import scipy.sparse
from scipy.sparse import csgraph

from kgjax.curation.constraints.conditions import CONSTRAINT
from kgjax.curation.constraints.graph import FactGraph, Step
from kgjax.curation.constraints.record import Record
from kgjax.curation.constraints.requirements import Conflict, Requirement


@dataclasses.dataclass(frozen=True)
class _TwoSteps(Requirement):
    """Relates the pairs of a relation to those of another step."""

    relation: str
    other: Step

    @property
    def steps(self) -> tuple[Step, ...]:
        return Step(self.relation), self.other

    @property
    def topic(self) -> Hashable:
        return "pairs", frozenset({self.relation, self.other.relation}), self.other.inverse

    @property
    def is_own_reverse(self) -> bool:
        """Whether the other step is the same relation, backwards."""
        return self.other == Step(self.relation, inverse=True)

    def opposite(self, step: Step) -> Step:
        """The one of the two steps that is not this one."""
        return Step(self.relation) if step == self.other else self.other


@dataclasses.dataclass(frozen=True)
class Paired(_TwoSteps):
    """The two steps link the same pairs: a symmetric relation, two inverses or two synonyms."""

    @property
    def kind(self) -> str:
        if self.is_own_reverse:
            return "symmetric"
        return "inverse" if self.other.inverse else "same_as"

    @property
    def problem(self) -> str:
        return CONSTRAINT

    def statement(self, graph: FactGraph) -> str:
        one, other = (repr(graph.word(step.relation)) for step in self.steps)
        if self.is_own_reverse:
            return f"{one} holds both ways"
        return f"{one} is {'the inverse of' if self.other.inverse else 'the same as'} {other}"

    def violates(
        self, graph: FactGraph, step: Step, starts: np.ndarray, ends: np.ndarray
    ) -> np.ndarray:
        # A fact that the graph lacks could come with its counterpart, and breaks nothing.
        return graph.has(step, starts, ends) & ~graph.has(self.opposite(step), starts, ends)

    def conflict(self, graph: FactGraph, step: Step, start: int, end: int) -> Conflict:
        opposite = self.opposite(step)
        if opposite.relation not in graph.relation_ids:
            return Conflict(f"the graph has no {graph.word(opposite.relation)!r} fact")
        missing = graph.fact(opposite, start, end)
        return Conflict(f"the graph lacks {graph.quoted(missing)}", missing=missing)


@dataclasses.dataclass(frozen=True)
class Exclusive(_TwoSteps):
    """No pair is linked by both steps. An asymmetric relation excludes its own reverse."""

    @property
    def kind(self) -> str:
        return "asymmetric" if self.is_own_reverse else "excludes"

    def subjects(self, graph: FactGraph) -> list[str]:
        if self.is_own_reverse:
            return super().subjects(graph)
        return [graph.short(self.relation), "^" * self.other.inverse + graph.short(self.other[0])]

    def statement(self, graph: FactGraph) -> str:
        one, other = (repr(graph.word(step.relation)) for step in self.steps)
        if self.is_own_reverse:
            return f"{one} never holds both ways"
        return f"a pair with {one} never has {other}{' the other way' * self.other.inverse}"

    def count(self, graph: FactGraph) -> Record:
        """The cases are the facts of `relation` alone, which is the rarer one if it was learned."""
        starts, ends, _ = graph.pairs(step := Step(self.relation))
        broken = self.breaks(graph, step, starts, ends)
        return Record(int(self.in_scope(graph, starts).sum()), int(broken.sum()))

    def violates(
        self, graph: FactGraph, step: Step, starts: np.ndarray, ends: np.ndarray
    ) -> np.ndarray:
        return graph.has(self.opposite(step), starts, ends) | (
            self.is_own_reverse & (starts == ends)
        )

    def conflict(self, graph: FactGraph, step: Step, start: int, end: int) -> Conflict:
        if self.is_own_reverse and start == end:
            return Irreflexive(self.relation).conflict(graph, step, start, end)
        rivals = [graph.fact(self.opposite(step), start, end)]
        clause = "it the other way round" if self.is_own_reverse else "another fact on this pair"
        return Conflict(f"the graph has {clause}", rivals, rivals)


@dataclasses.dataclass(frozen=True)
class Irreflexive(Requirement):
    """The relation links nothing to itself."""

    relation: str

    @property
    def kind(self) -> str:
        return "irreflexive"

    @property
    def steps(self) -> tuple[Step, ...]:
        return (Step(self.relation),)

    def statement(self, graph: FactGraph) -> str:
        return f"{graph.word(self.relation)!r} links nothing to itself"

    def violates(
        self, graph: FactGraph, step: Step, starts: np.ndarray, ends: np.ndarray
    ) -> np.ndarray:
        return starts == ends

    def conflict(self, graph: FactGraph, step: Step, start: int, end: int) -> Conflict:
        return Conflict(f"it links {graph.label(start)} to itself")


@dataclasses.dataclass(frozen=True)
class Acyclic(Requirement):
    """Following the relation never leads back to the start."""

    relation: str

    @property
    def kind(self) -> str:
        return "acyclic"

    @property
    def steps(self) -> tuple[Step, ...]:
        return (Step(self.relation),)

    @property
    def topic(self) -> Hashable:
        return Exclusive(self.relation, Step(self.relation, inverse=True)).topic

    def statement(self, graph: FactGraph) -> str:
        return f"{graph.word(self.relation)!r} has no cycle"

    def violates(
        self, graph: FactGraph, step: Step, starts: np.ndarray, ends: np.ndarray
    ) -> np.ndarray:
        closes, is_known = starts == ends, graph.has(step, starts, ends)
        if is_known.any():
            component = csgraph.connected_components(graph.matrix(step), connection="strong")[1]
            closes |= is_known & (component[starts] == component[ends])
        may_close = (graph.fan(step, ends) > 0) & (graph.fan(step.back, starts) > 0)
        rows = np.flatnonzero(may_close & ~is_known)
        # Search from whichever side has fewer distinct entities: a question has only one.
        ways = (step, ends[rows], starts[rows]), (step.back, starts[rows], ends[rows])
        way, sources, targets = min(ways, key=lambda given: len(np.unique(given[1])))
        for source in np.unique(sources):
            reached = csgraph.breadth_first_order(graph.matrix(way), source, True, False)
            closes[rows[sources == source]] |= np.isin(targets[sources == source], reached)
        return closes

    def conflict(self, graph: FactGraph, step: Step, start: int, end: int) -> Conflict:
        if start == end:
            return Irreflexive(self.relation).conflict(graph, step, start, end)
        before, path = csgraph.breadth_first_order(graph.matrix(step), end)[1], [start]
        while path[-1] != end:
            path.append(int(before[path[-1]]))
        facts = [graph.fact(step, *pair) for pair in itertools.pairwise(reversed(path))]
        return Conflict(f"it closes a cycle of {len(path)} facts", facts, facts)


def facts_on_cycles(heads: np.ndarray, tails: np.ndarray) -> int:
    """How many of these [N] links lie on a cycle."""
    nodes, (heads, tails) = np.unique(np.stack([heads, tails]), return_inverse=True)
    matrix = scipy.sparse.csr_array((np.ones(len(heads)), (heads, tails)), (len(nodes),) * 2)
    component = csgraph.connected_components(matrix, connection="strong")[1]
    return int((component[heads] == component[tails]).sum())
