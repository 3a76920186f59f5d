"""Gives each entity one type: a stated one where there is any, else an inferred one."""

import collections
import dataclasses
import re
from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np

from kgjax.data.inferred_types import infer_types
from kgjax.errors import DataError
from kgjax.progress import Detail

# A type with fewer training entities than this gives too little to pool over.
_MIN_TYPE_SIZE = 5


@dataclasses.dataclass(frozen=True)
class StatedTypes:
    """One source of types.

    Attributes:
      origin: what messages call it.
      lookup: an entity's types; empty when this source does not know it.
      remedy: what to tell the user if it types no training entity; None if that is no mistake.
      listed: the names that the user listed, to point out those that the graph lacks.
      names: all the names that it types, if it can list them.
    """

    origin: str
    lookup: Callable[[str], Collection[str]]
    remedy: str | None = None
    listed: Collection[str] = ()
    names: Collection[str] = ()

    @classmethod
    def from_mapping(
        cls, origin: str, types: Mapping[str, Collection[str]], remedy: str | None = None
    ) -> "StatedTypes":
        """Types listed by entity."""
        listed = types if remedy else ()
        return cls(origin, lambda entity: types.get(entity, ()), remedy, listed, types)

    @classmethod
    def from_pattern(cls, pattern: str) -> "StatedTypes":
        """Types that a regular expression finds in names: its first group, else its match."""
        try:
            compiled = re.compile(pattern)
        except re.error as error:
            raise DataError(
                f"--type_pattern={pattern} is not a regular expression: {error}."
            ) from error

        def lookup(entity: str) -> Collection[str]:
            match = compiled.search(entity)
            found = match and match[min(compiled.groups, 1)]
            return (found,) if found else ()

        remedy = "Its first group is the type: '^([^:]+):' reads 'city:Oslo' as a city."
        return cls(f"--type_pattern={pattern}", lookup, remedy)


def assign_types(
    entities: Sequence[str],
    relations: Sequence[str],
    train: np.ndarray,
    sources: Sequence[StatedTypes],
    notes: list[str],
) -> tuple[list[str], frozenset[str]]:
    """Returns each entity's type name, and the entities for which it was inferred.

    The first of `sources` that knows an entity decides. Every count behind a choice is over
    training entities, which come first in `entities`, so the other splits cannot change a type.
    """
    num_train = int(train[:, [0, 2]].max()) + 1
    stated: list[Collection[str]] = [()] * len(entities)
    for source in sources:
        found = [source.lookup(entity) for entity in entities]
        if source.remedy and not any(found[:num_train]):
            raise DataError(
                f"{source.origin} gives no training entity a type, {entities[0]!r} for one.\n"
                f"{source.remedy}"
            )
        used = sum(1 for old, new in zip(stated, found, strict=True) if new and not old)
        if used:
            notes.append(Detail(f"Types of {used:,} entities come from {source.origin}."))
        if strangers := set(source.listed).difference(entities):
            notes.append(
                f"{len(strangers):,} names in {source.origin} are not in the graph, such as "
                f"{min(strangers)!r}."
            )
        stated = [old or new for old, new in zip(stated, found, strict=True)]

    sizes = collections.Counter(name for names in stated[:num_train] for name in names)

    def preference(name: str) -> tuple[bool, int, str]:
        small = sizes[name] < _MIN_TYPE_SIZE
        return small, -sizes[name] if small else sizes[name], name

    if several := sum(len(names) > 1 for names in stated):
        notes.append(
            Detail(f"{several:,} entities have several types; each keeps its most specific one.")
        )
    inferred: list[str] = []
    if missing := frozenset(e for e, names in zip(entities, stated, strict=True) if not names):
        inferred = infer_types(train, len(entities), relations)
        notes.append(
            Detail(
                f"{len(missing):,} entities have no stated type, so theirs are inferred from the "
                "relations they take part in. --types or --type_pattern states them."
            )
        )
    return [
        min(names, key=preference) if names else inferred[index]
        for index, names in enumerate(stated)
    ], missing
