"""Facts by name: what every reader returns."""

import collections
import dataclasses
import itertools
from collections.abc import Container, Iterable, Iterator, Sequence

import numpy as np

from kgjax.lazy import cached_property

Triple = tuple[str, str, str]


def positions(names: Iterable[str]) -> dict[str, int]:
    """Each name's position."""
    return {name: position for position, name in enumerate(names)}


def numbering() -> dict[str, int]:
    """A mapping that gives each name that it is asked for the next number."""
    return collections.defaultdict(itertools.count().__next__)


@dataclasses.dataclass(frozen=True)
class Numbered:
    """Facts as [N, 3] positions in two lists, which hold the names that occur and no others."""

    ids: np.ndarray
    entities: list[str]
    relations: list[str]


@dataclasses.dataclass(frozen=True)
class Facts:
    """Three columns of equal length, in the order read, duplicates included."""

    heads: list[str]
    relations: list[str]
    tails: list[str]

    @classmethod
    def of(cls, triples: Iterable[Triple]) -> "Facts":
        """Collects (head, relation, tail) rows into columns."""
        facts = cls([], [], [])
        for head, relation, tail in triples:
            facts.heads.append(head)
            facts.relations.append(relation)
            facts.tails.append(tail)
        return facts

    @classmethod
    def named(cls, ids: np.ndarray, entities: Sequence[str], relations: Sequence[str]) -> "Facts":
        """Spells out [N, 3] ids."""
        ends, kinds = np.array(entities, object), np.array(relations, object)
        return cls(ends[ids[:, 0]].tolist(), kinds[ids[:, 1]].tolist(), ends[ids[:, 2]].tolist())

    @classmethod
    def of_numbered(cls, numbered: Numbered) -> "Facts":
        """Spells out facts that were numbered as they were read, and keeps the numbers."""
        facts = cls.named(numbered.ids, numbered.entities, numbered.relations)
        vars(facts)["numbered"] = numbered
        return facts

    @classmethod
    def pooled(cls, parts: Sequence["Facts"]) -> "Facts":
        """The facts of all `parts`, end to end."""
        if len(filled := [part for part in parts if part]) == 1:
            return filled[0]
        return cls.of(itertools.chain.from_iterable(filled))

    def __len__(self) -> int:
        return len(self.heads)

    def __iter__(self) -> Iterator[Triple]:
        return zip(self.heads, self.relations, self.tails, strict=True)

    @cached_property
    def numbered(self) -> Numbered:
        """The finished facts as numbers.

        Looking up a name gets slower as the names outgrow the processor's cache. So each is looked
        up once, here, and whatever else passes over all facts works on the numbers.
        """
        entities, relations = numbering(), numbering()
        columns = ((entities, self.heads), (relations, self.relations), (entities, self.tails))
        ids = [np.fromiter(map(table.__getitem__, names), np.int32) for table, names in columns]
        return Numbered(np.stack(ids, axis=1), list(entities), list(relations))

    def entities(self) -> set[str]:
        """The names that occur as a head or a tail."""
        return set(self.numbered.entities)

    def within(self, entities: Container[str], relations: Container[str]) -> "Facts":
        """Those facts whose three names are among these."""
        return Facts.of(
            f for f in self if f[0] in entities and f[1] in relations and f[2] in entities
        )

    def distinct(self) -> tuple[set[str], set[str], set[str]]:
        """The names in each column."""
        ids, ends, kinds = self.numbered.ids, self.numbered.entities, self.numbered.relations
        heads, tails = (set(itertools.compress(ends, np.bincount(ids[:, at]))) for at in (0, 2))
        return heads, set(kinds), tails


@dataclasses.dataclass(frozen=True)
class Splits:
    """A graph as its source gives it. A split that is None is still to be drawn from train."""

    train: Facts
    dev: Facts | None = None
    test: Facts | None = None
    query_relations: tuple[str, ...] | None = None

    @classmethod
    def empty(cls) -> "Splits":
        """No facts."""
        return cls(Facts.of(()))

    def given(self) -> list[Facts]:
        """The splits that the source has."""
        return [facts for facts in (self.train, self.dev, self.test) if facts is not None]
