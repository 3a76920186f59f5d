"""Orders and dependencies of values. `kgjax.values` finds them; here they can also be stated."""

import dataclasses
from collections.abc import Hashable

import numpy as np

from kgjax.curation.constraints.graph import FactGraph, Step
from kgjax.curation.constraints.literal_conditions import magnitudes, text_of
from kgjax.curation.constraints.requirements import Conflict, Requirement
from kgjax.data.facts import numbering
from kgjax.data.literals.kinds import DATE, NUMBER
from kgjax.values.findings import OUT_OF_ORDER
from kgjax.values.grouped import Groups


@dataclasses.dataclass(frozen=True)
class _TwoColumns(Requirement):
    """Holds the values of `relation` against those of `other`.

    Those are the same entity's, or those of the entities that `link` leads to from it.
    """

    relation: str
    other: str
    link: Step | None = None

    @property
    def steps(self) -> tuple[Step, ...]:
        return (Step(self.relation),)

    @property
    def topic(self) -> Hashable:
        return type(self), frozenset({self.relation, self.other}), self.link and self.link.relation

    def subjects(self, graph: FactGraph) -> list[str]:
        via = f"{'^' * self.link.inverse}{graph.short(self.link.relation)} / " if self.link else ""
        return [graph.short(self.relation), via + graph.short(self.other)]

    def is_case(self, graph: FactGraph, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        has_other = np.bincount(self._others(graph, starts)[0], minlength=len(starts)) > 0
        return has_other & self.in_scope(graph, starts)

    def _others(self, graph: FactGraph, starts: np.ndarray) -> tuple[np.ndarray, ...]:
        """For each fact of `other` that a start is held against: that start's row, and its ends."""
        rows, holders = np.arange(len(starts)), starts
        if self.link:
            rows, holders = graph.follow(self.link, starts)
        found, values = graph.follow(Step(self.other), holders)
        return rows[found], holders[found], values

    def _other_words(self, graph: FactGraph) -> str:
        if self.link is None:
            return f"its {graph.word(self.other)!r}"
        link = repr(graph.word(self.link.relation))
        whose = f"whatever has it as {link}" if self.link.inverse else f"its {link}"
        return f"the {graph.word(self.other)!r} of {whose}"


@dataclasses.dataclass(frozen=True)
class Ordered(_TwoColumns):
    """A value of `relation` is at most one of `other`, or less if `strict`."""

    strict: bool = False

    @property
    def kind(self) -> str:
        return "less_than" if self.strict else "at_most"

    @property
    def problem(self) -> str:
        return OUT_OF_ORDER

    def statement(self, graph: FactGraph) -> str:
        words = (("at most", "less than"), ("no later than", "before"))
        comparison = words[graph.dataset.kinds.get(self.relation) == DATE][self.strict]
        return (
            f"an entity's {graph.word(self.relation)!r} is {comparison} {self._other_words(graph)}"
        )

    def violates(
        self, graph: FactGraph, step: Step, starts: np.ndarray, ends: np.ndarray
    ) -> np.ndarray:
        rows, _, values = self._others(graph, starts)
        is_above = self._is_above(graph, ends[rows], values)
        return np.bincount(rows[is_above], minlength=len(starts)) > 0

    def conflict(self, graph: FactGraph, step: Step, start: int, end: int) -> Conflict:
        _, holders, values = self._others(graph, np.array([start]))
        rows = np.flatnonzero(self._is_above(graph, np.full(len(values), end), values))
        facts = [graph.fact(Step(self.other), holders[row], values[row]) for row in rows]
        return Conflict("the two values are not in that order", facts, facts[: len(facts) == 1])

    def _is_above(self, graph: FactGraph, lows: np.ndarray, highs: np.ndarray) -> np.ndarray:
        """As in SHACL, what cannot be compared is out of order. 1950 and 1950-03-01 are equal."""
        known = graph.dataset.attributes.get(self.relation)
        is_kept, is_value = np.zeros((2, len(lows)), bool)
        for kind in [known] if known else [NUMBER, DATE]:
            (low, _), (high, spans) = (magnitudes(graph, nodes, kind) for nodes in (lows, highs))
            is_kept |= low < high if self.strict else (low <= high) | (low < high + spans)
            is_value |= ~np.isnan(low) | ~np.isnan(high)
        for row in np.flatnonzero(~is_value):
            one, other = text_of(graph, lows[row]), text_of(graph, highs[row])
            is_kept[row] = one < other if self.strict else one <= other
        return ~is_kept


@dataclasses.dataclass(frozen=True)
class Determined(_TwoColumns):
    """Entities with the same `other` have the same `relation`. With a link, it is a copy."""

    @property
    def kind(self) -> str:
        return "copy_of" if self.link else "determined_by"

    def statement(self, graph: FactGraph) -> str:
        verb = "is the same as" if self.link else "follows from"
        return f"an entity's {graph.word(self.relation)!r} {verb} {self._other_words(graph)}"

    def violates(
        self, graph: FactGraph, step: Step, starts: np.ndarray, ends: np.ndarray
    ) -> np.ndarray:
        rows, _, expected = self._expected(graph, starts)
        differs = _texts_differ(graph, ends[rows], expected)
        return np.bincount(rows[differs], minlength=len(starts)) > 0

    def conflict(self, graph: FactGraph, step: Step, start: int, end: int) -> Conflict:
        _, holders, expected = self._expected(graph, np.array([start]))
        row = _texts_differ(graph, np.full(len(expected), end), expected).argmax()
        fact = graph.fact(Step(self.other) if self.link else step, holders[row], expected[row])
        return Conflict(f"that would give {graph.label(fact[2])}", [fact])

    def _expected(self, graph: FactGraph, starts: np.ndarray) -> tuple[np.ndarray, ...]:
        """As `_others`, for the facts that say what each start should have."""
        rows, holders, values = self._others(graph, starts)
        if self.link:
            return rows, holders, values
        heads, tails, _ = graph.pairs(Step(self.relation))
        facts, _, keys = self._others(graph, heads)
        _, pair, sizes = np.unique(
            keys * len(graph.nodes) + tails[facts], return_inverse=True, return_counts=True
        )
        usual = np.full(len(graph.nodes), -1)  # For each key, a fact with its commonest tail.
        commonest = Groups.of(keys, sizes[pair]).row_at(1)
        usual[keys[commonest]] = facts[commonest]
        rows, found = rows[usual[values] >= 0], usual[values][usual[values] >= 0]
        return rows, heads[found], tails[found]


def _texts_differ(graph: FactGraph, ones: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Two columns' categories are different nodes, though they read the same."""
    nodes, rows = np.unique(np.stack([ones, others]), return_inverse=True)
    numbers = numbering()
    texts = np.array([numbers[text_of(graph, node)] for node in nodes.tolist()], int)[rows]
    return texts[0] != texts[1]
