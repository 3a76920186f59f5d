"""A dataset as its values see it: attributes, other columns, and the links between their heads."""

import collections
import dataclasses
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from kgjax.data import Dataset
from kgjax.data.facts import Facts, Triple
from kgjax.data.literals import Column, is_missing, read_values
from kgjax.data.literals.kinds import DATE, LABEL, NEVER_WALKED
from kgjax.lazy import cached_property
from kgjax.values.grouped import Groups, find
from kgjax.values.scale import Scale

SPLITS = ("train", "dev", "test")


class Step(NamedTuple):
    """A relation, followed from head to tail or, if `inverse`, back. None leads to a type."""

    relation: str | None
    inverse: bool


@dataclasses.dataclass(frozen=True, eq=False)
class Attribute:
    """The facts of one relation that has numbers or dates. A *row* is a position among them.

    Attributes:
      heads: [N] entity ids, in ascending order.
      spellings: [N] the tails, as the source writes them.
      column: what they mean.
    """

    name: str
    heads: np.ndarray
    spellings: Sequence[str]
    column: Column

    @cached_property
    def rows(self) -> np.ndarray:
        """One row for each entity that has a possible value: the median, if it has several."""
        valid = np.flatnonzero(~np.isnan(self.column.values))
        return valid[Groups.of(self.heads[valid], self.column.values[valid]).row_at(0.5)]

    @cached_property
    def entities(self) -> np.ndarray:
        """The heads of `rows`, in ascending order."""
        return self.heads[self.rows]

    @cached_property
    def scale(self) -> Scale:
        """The scale on which its values are compared."""
        return Scale() if self.column.kind == DATE else Scale.fit(self.column.values[self.rows])

    @cached_property
    def resolution(self) -> float:
        """The smallest difference that its values are written to show."""
        if self.column.kind != DATE:
            return 10.0**-self.column.decimals
        spans = self.column.spans[self.rows]
        return max(float(np.median(spans)) if len(spans) else 1, 1 / 86_400)

    def row_of(self, entities: np.ndarray) -> np.ndarray:
        """Each entity's row among `rows`, or -1."""
        return np.append(self.rows, -1)[find(self.entities, entities)]


class Edges(NamedTuple):
    """Every link in both directions, sorted by start, step and end. Steps index `steps`."""

    starts: np.ndarray
    steps: np.ndarray
    ends: np.ndarray


@dataclasses.dataclass(frozen=True, eq=False)
class ValueGraph:
    """What estimates and the audit of values read.

    Attributes:
      entities: the dataset's, and then any heads that have only properties.
      links: [N, 3] the facts whose tails are entities.
      attributes: the relations that have numbers or dates.
      codes: for each relation of names or codes, its [N] heads and [N] tails as written.
    """

    dataset: Dataset
    entities: Sequence[str]
    ids: Mapping[str, int]
    links: np.ndarray
    attributes: Mapping[str, Attribute]
    codes: Mapping[str, tuple[np.ndarray, Sequence[str]]]

    @classmethod
    def of(cls, dataset: Dataset, splits: Sequence[str] = SPLITS) -> "ValueGraph":
        """Gathers the values of these splits, be they properties or facts, and all links."""
        kinds, names = dataset.kinds, dataset.relations
        is_value = np.array([kinds.get(name) in NEVER_WALKED for name in names], bool)
        is_absent = np.array([bool(kinds) and is_missing(name) for name in dataset.entities], bool)
        is_column = np.array([name in kinds for name in names], bool)
        facts = np.concatenate([getattr(dataset, split) for split in SPLITS])
        links = facts[~(is_value[facts[:, 1]] | (is_column[facts[:, 1]] & is_absent[facts[:, 2]]))]

        ids = {name: number for number, name in enumerate(dataset.entities)}
        cells: dict[str, set[tuple[int, str]]] = collections.defaultdict(set)
        wanted = {name for name, kind in kinds.items() if kind == LABEL} | set(dataset.attributes)
        for split in splits:
            facts = getattr(dataset, split)
            among_facts = Facts.named(facts[is_value[facts[:, 1]]], dataset.entities, names)
            for part in (among_facts, getattr(dataset.properties, split) or ()):
                for head, relation, tail in part:
                    if relation in wanted:
                        cells[relation].add((ids.setdefault(head, len(ids)), tail))
        attributes, codes = {}, {}
        for name in sorted(cells):
            numbers, tails = zip(*sorted(cells.pop(name)), strict=True)
            heads = np.array(numbers, np.int64)
            if kinds[name] == LABEL:
                codes[name] = heads, tails
            else:
                attributes[name] = Attribute(name, heads, tails, read_values(tails, kinds[name]))
        return cls(dataset, list(ids), ids, links.astype(np.int64), attributes, codes)

    @cached_property
    def steps(self) -> list[Step]:
        """Each relation forwards and backwards, so `step ^ 1` undoes `step`. Types come last."""
        relations = (*self.dataset.relations, None)
        return [Step(name, inverse) for name in relations for inverse in (False, True)]

    @cached_property
    def edges(self) -> Edges:
        """The links, and one from each entity to its type. Types are numbered after entities."""
        typed = np.arange(len(self.dataset.type_of) if len(self.dataset.types) > 1 else 0)
        heads = np.concatenate([self.links[:, 0], typed])
        steps = np.concatenate([2 * self.links[:, 1], np.full(len(typed), len(self.steps) - 2)])
        tails = np.concatenate([self.links[:, 2], len(self.entities) + self.dataset.type_of[typed]])
        starts, ends = np.concatenate([heads, tails]), np.concatenate([tails, heads])
        steps = np.concatenate([steps, steps + 1])
        order = Groups.of(starts * len(self.steps) + steps, ends).order
        order = order[starts[order] != ends[order]]
        return Edges(starts[order], steps[order], ends[order])

    def node_name(self, node: int) -> str:
        """The name of an entity or a type."""
        count = len(self.entities)
        return self.entities[node] if node < count else self.dataset.types[node - count]

    def fact(self, attribute: str, row: int) -> Triple:
        """The names of a value's fact."""
        values = self.attributes[attribute]
        return self.entities[values.heads[row]], attribute, values.spellings[row]
