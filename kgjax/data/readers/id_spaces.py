"""Keeps equal ids apart where they number different things, as user 1 and movie 1 do."""

import collections
import dataclasses
import re
from collections.abc import Sequence

from kgjax.data.facts import Facts
from kgjax.data.readers.columns import header_roles
from kgjax.data.readers.guesses import are_numbers
from kgjax.data.readers.options import ReadOptions
from kgjax.data.readers.table import Table
from kgjax.errors import DataError

_NEO4J_SPACE = re.compile(r".*:(?:START|END)_ID\((.+)\)")
_CODE = re.compile(r"[A-Za-z_#-]*\d+")
_CLASHES_BY_CHANCE = 0.1


@dataclasses.dataclass(frozen=True)
class Spaces:
    """The id space of each fact's head and tail, empty where it is not known.

    `basis` is "declared" for Neo4j's id spaces, "types" for columns of types, and "columns" where
    only the names of the columns suggest that their ids differ. `is_weak` says that the suggestion
    is worth a note, but not a stop.
    """

    heads: list[str]
    tails: list[str]
    basis: str
    is_weak: bool = False


@dataclasses.dataclass
class Part:
    """What one file holds. Its names are not final until `join` has seen the other files.

    Attributes:
      facts: by the ids in the file.
      spaces: of those ids, if the file tells.
      labels: by id space and id.
      nodes: tables about the entities.
    """

    facts: Facts
    spaces: Spaces | None = None
    labels: dict[tuple[str, str], str] = dataclasses.field(default_factory=dict)
    nodes: list[Table] = dataclasses.field(default_factory=list)

    def select(self, rows: Sequence[int], mirrored: Sequence[int]) -> "Part":
        """These rows, and then those of `mirrored` with their ends exchanged."""

        def pick(own: list[str], other: list[str]) -> list[str]:
            return [own[row] for row in rows] + [other[row] for row in mirrored]

        heads, relations, tails = self.facts.heads, self.facts.relations, self.facts.tails
        facts = Facts(pick(heads, tails), pick(relations, relations), pick(tails, heads))
        spaces = self.spaces and dataclasses.replace(
            self.spaces,
            heads=pick(self.spaces.heads, self.spaces.tails),
            tails=pick(self.spaces.tails, self.spaces.heads),
        )
        return dataclasses.replace(self, facts=facts, spaces=spaces)


@dataclasses.dataclass(frozen=True)
class Joined:
    """The facts of each part by their final names, with the types and labels of those names."""

    facts: list[Facts]
    types: dict[str, set[str]]
    labels: dict[str, str]


def space_of(column: str) -> str:
    """What a column's ids are of: `user` for `userId`."""
    return re.sub(r"(?i)(?<=.)[\s_.-]*(id|idx|index)$", "", column)


def name_different_things(one: str, other: str) -> bool:
    """True for `userId` and `movieId`; false for `source` and `target`, or `user1` and `user2`."""
    if not one or not other or {"head", "tail"} <= set(header_roles([one, other])):
        return False
    words = (set(re.findall(r"[A-Z]?[a-z]+|[A-Z]+|[^\W\d_]+", space_of(n))) for n in (one, other))
    first, second = ({word.casefold() for word in found if len(word) > 1} for found in words)
    first, second = first - {"id"}, second - {"id"}
    return bool(first and second) and first.isdisjoint(second)


def column_spaces(head: str, tail: str, count: int, has_verbs: bool) -> Spaces | None:
    """The id spaces that the names of the head's and the tail's column give to `count` facts.

    A table that `has_verbs`, relations in words, is likelier to be about one set of ids.
    """
    one, other = ((found and found[1]) or "" for found in map(_NEO4J_SPACE.fullmatch, (head, tail)))
    if one or other:
        return Spaces([one] * count, [other] * count, "declared")
    if name_different_things(head, tail):
        one, other = space_of(head), space_of(tail)
        is_weak = has_verbs and (one, other) == (head, tail)
        return Spaces([one] * count, [other] * count, "columns", is_weak)
    return None


def join(
    parts: Sequence[Part], where: str, options: ReadOptions, notes: list[str], ask: bool = True
) -> Joined:
    """Names an id `space:id` where it would otherwise be taken for another.

    Unless `ask`, ids that may or may not be the same are left as they are, with a note.
    """
    if options.separate_ids:
        for part in parts:
            count = len(part.facts)
            part.spaces = part.spaces or Spaces(["head"] * count, ["tail"] * count, "columns")
    keys: set[tuple[str, str]] = set()
    for part in parts:
        if part.spaces:
            keys.update(zip(part.spaces.heads, part.facts.heads, strict=True))
            keys.update(zip(part.spaces.tails, part.facts.tails, strict=True))
    keys = {key for key in keys if key[0]}
    bases = {part.spaces.basis for part in parts if part.spaces}
    ask &= not all(part.spaces.is_weak for part in parts if part.spaces)
    separate = bool(keys) and _should_separate(keys, bases, where, options, notes, ask)
    names = {key: f"{key[0]}:{key[1]}" for key in keys} if separate else {}

    def rename(spaces: list[str], ids: list[str]) -> list[str]:
        return [names.get(key, key[1]) for key in zip(spaces, ids, strict=True)]

    joined = Joined([], collections.defaultdict(set), {})
    for part in parts:
        facts = part.facts
        if part.spaces and separate:
            heads, tails = part.spaces.heads, part.spaces.tails
            facts = Facts(rename(heads, facts.heads), facts.relations, rename(tails, facts.tails))
        joined.facts.append(facts)
        joined.labels.update({names.get(k, k[1]): text for k, text in part.labels.items() if text})
    if separate or bases != {"columns"}:
        for key in keys:
            joined.types[names.get(key, key[1])].add(key[0])
    return joined


def _should_separate(
    keys: set[tuple[str, str]],
    bases: set[str],
    where: str,
    options: ReadOptions,
    notes: list[str],
    ask: bool,
) -> bool:
    if options.separate_ids is not None:
        return options.separate_ids
    known = options.known.entities if options.known else frozenset()
    if known and any(f"{space}:{name}" in known for space, name in keys):
        return True
    if any(name in known for _, name in keys):
        return False
    counts = collections.Counter(name for _, name in {(s.casefold(), name) for s, name in keys})
    shared = sorted(name for name, count in counts.items() if count > 1)
    if not shared:
        return False
    # Files number each kind from 0 or 1. A name, or a code with letters, is more often one thing.
    numbers = [name for name in shared if are_numbers([name])]
    are_local = 2 * len(numbers) > len(shared)
    example = (numbers if are_local else shared)[0]
    one, other, *_ = sorted(space for space, name in keys if name == example)
    if "declared" in bases or ("types" in bases and are_local):
        notes.append(
            f"{len(shared):,} ids number more than one kind of thing, so each entity is named with "
            f"its kind, as in {f'{one}:{example}'!r}. --noseparate_ids merges them."
        )
        return True
    clash = f"{len(shared):,} ids, such as {example!r}, occur both as {one!r} and as {other!r}."
    is_rife = "types" in bases and len(shared) > _CLASHES_BY_CHANCE * len(counts)
    if ask and (are_local or (is_rife and all(map(_CODE.fullmatch, shared)))):
        raise DataError(
            f"{where}: {clash}\nPass --separate_ids if those are different things, or "
            "--noseparate_ids if they are the same."
        )
    if are_local or "types" in bases:
        notes.append(f"{clash} Each was read as one entity; --separate_ids keeps them apart.")
    return False
