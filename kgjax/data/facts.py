"""Facts by name: what every reader returns."""

import dataclasses
import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

Triple = tuple[str, str, str]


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
        names = (entities, relations, entities)
        columns = zip(names, ids.T.tolist(), strict=True)
        return cls(*(list(map(spelled.__getitem__, column)) for spelled, column in columns))

    @classmethod
    def pooled(cls, parts: Sequence["Facts"]) -> "Facts":
        """The facts of all `parts`, end to end."""
        if len(parts) == 1:
            return parts[0]
        return cls.of(itertools.chain.from_iterable(parts))

    def __len__(self) -> int:
        return len(self.heads)

    def __iter__(self) -> Iterator[Triple]:
        return zip(self.heads, self.relations, self.tails, strict=True)

    def entities(self) -> set[str]:
        """The names that occur as a head or a tail."""
        return set(itertools.chain(self.heads, self.tails))


@dataclasses.dataclass(frozen=True)
class Splits:
    """A graph as its source gives it. A split that is None is still to be drawn from train."""

    train: Facts
    dev: Facts | None = None
    test: Facts | None = None
    query_relations: tuple[str, ...] | None = None

    def given(self) -> list[Facts]:
        """The splits that the source has."""
        return [facts for facts in (self.train, self.dev, self.test) if facts is not None]
