"""Keeps equal ids apart where they number different things, as user 1 and movie 1 do."""

import collections
import dataclasses
import re
from collections.abc import Sequence

import numpy as np

from kgjax.data.facts import Facts
from kgjax.data.readers.options import ReadOptions
from kgjax.data.readers.proposals import Doubt
from kgjax.data.readers.tables.columns import ENDS, name_words, roles_of
from kgjax.data.readers.tables.guesses import are_numbers
from kgjax.data.readers.tables.rows import Table
from kgjax.data.source_files import Place, SourceFile, TableLayout

_NEO4J_SPACE = re.compile(r".*:(?:START|END)_ID\((.+)\)")
_CODE = re.compile(r"[A-Za-z_#-]*\d+")
_CLASHES_BY_CHANCE = 0.1
Key = tuple[str, str]  # An id space, or nothing, and an id.


@dataclasses.dataclass
class Part:
    """What one file holds. Its names are not final until `join` has seen the other files.

    The `basis` of its id spaces is "declared" by Neo4j's marks, "types" in columns, "columns" whose
    names suggest that their ids differ, or a mere "hint" of that, which is not worth a stop.
    """

    facts: Facts  # By the ids in the file.
    rows: Sequence[int] | np.ndarray = ()  # The row of each fact, if they came from a file.
    spaces: Facts | None = None  # For each fact, the id space of its head and of its tail.
    basis: str = ""
    labels: dict[Key, str] = dataclasses.field(default_factory=dict)
    nodes: Table | None = None
    columns: Sequence[str] = ()  # What the header calls each, to tell whether two files are alike.
    rejected: "Part | None" = None  # The rows that the file marks as false.
    mirrored: int = 0  # How many facts, at the end, are the reverse of an undirected row.
    layout: TableLayout | None = None
    place: Place | None = None

    def select(self, rows: Sequence[int], both_ways: Sequence[bool]) -> "Part":
        """These rows, and then those of them that hold both ways, with their ends exchanged."""
        heads, tails = self.facts.heads, self.facts.tails
        mirrored = [row for row in rows if both_ways[row] and heads[row] != tails[row]]

        def pick(facts: Facts) -> Facts:
            spelled = (facts.heads, facts.relations, facts.tails)
            pairs = zip(spelled, spelled[::-1], strict=True)
            return Facts(*([a[r] for r in rows] + [b[r] for r in mirrored] for a, b in pairs))

        spaces = self.spaces and pick(self.spaces)
        numbers = np.asarray(self.rows)[[*rows, *mirrored]]
        return dataclasses.replace(
            self, facts=pick(self.facts), rows=numbers, spaces=spaces, mirrored=len(mirrored)
        )

    def within(self, heads: str | list[str], tails: str | list[str], basis: str) -> None:
        """Gives the heads and the tails their id spaces: one for all, or one each."""
        heads, tails = ([s] * len(self.facts) if isinstance(s, str) else s for s in (heads, tails))
        self.spaces, self.basis = Facts(heads, self.facts.relations, tails), basis


@dataclasses.dataclass(frozen=True)
class Joined:
    """The facts of each part by their final names, with the types and labels of those names."""

    facts: list[Facts]
    types: dict[str, set[str]]
    labels: dict[str, str]
    rejected: list[Facts]
    nodes: list[Table]
    parts: Sequence[Part]

    def files(self, splits: Sequence[str], options: ReadOptions) -> tuple[SourceFile, ...]:
        """How each part's file was read. `splits` names the split of each part."""

        def file(part: Part, place: Place, facts: Facts, split: str) -> SourceFile:
            false = None
            if part.rejected:
                false = file(part.rejected, place, next(rejected), split)
            return SourceFile(
                name=options.file_name(place.location),
                sheet=place.sheet,
                facts=facts,
                rows=np.asarray(part.rows, np.int32),
                location=place.location,
                format=place.format,
                split=split,
                unit=place.unit,
                layout=part.layout,
                spelled=part.facts,
                spaces=part.spaces,
                mirrored=np.arange(len(facts)) >= len(facts) - part.mirrored,
                rejected=false,
                given_encoding=options.encoding,
                sheet_rows=place.sheet_rows,
            )

        rejected = iter(self.rejected)
        found = zip(self.parts, self.facts, splits, strict=True)
        return tuple(
            file(part, part.place, facts, split) for part, facts, split in found if part.place
        )


def space_of(column: str) -> str:
    """What a column's ids are of: `user` for `userId`."""
    return re.sub(r"(?i)(?<=.)[\s_.-]*(id|idx|index)$", "", column)


def add_column_spaces(part: Part, head: str, tail: str, has_verbs: bool) -> None:
    """Adds the id spaces of columns such as `userId` and `movieId`, but not `user1` and `user2`.

    A table that `has_verbs`, relations in words, is likelier to be about one set of ids.
    """
    one, other = ((found and found[1]) or "" for found in map(_NEO4J_SPACE.fullmatch, (head, tail)))
    if one or other:
        return part.within(one, other, "declared")
    one, other = space_of(head), space_of(tail)
    words = (name_words(name) - {"id"} for name in (one, other))
    first, second = ({word for word in found if len(word) > 1} for found in words)
    if first and second and first.isdisjoint(second) and ENDS - roles_of(head, tail):
        part.within(one, other, "hint" if has_verbs and (one, other) == (head, tail) else "columns")


def join(parts: Sequence[Part], where: str, options: ReadOptions, ask: bool = True) -> Joined:
    """Names an id `space:id` where it would be taken for another. Unless `ask`, no doubt stops."""
    rejected = [part.rejected for part in parts if part.rejected]
    for part in (*parts, *rejected):
        if options.separate_ids and not part.spaces:
            part.within("head", "tail", "columns")
    keys: set[Key] = set()
    for part in parts:
        if part.spaces:
            keys.update(zip(part.spaces.heads, part.facts.heads, strict=True))
            keys.update(zip(part.spaces.tails, part.facts.tails, strict=True))
    keys, bases = {key for key in keys if key[0]}, {part.basis for part in parts if part.spaces}
    separate = bool(keys) and _should_separate(keys, bases, where, options, ask)
    names = {key: ":".join(key) for key in keys} if separate else {}

    def rename(spaces: list[str], ids: list[str]) -> list[str]:
        keys = zip(spaces, ids, strict=True)
        return [names.get(key) or (":".join(key) if key[0] else key[1]) for key in keys]

    def named(part: Part) -> Facts:
        if not (part.spaces and separate):
            return part.facts
        facts, heads, tails = part.facts, part.spaces.heads, part.spaces.tails
        return Facts(rename(heads, facts.heads), facts.relations, rename(tails, facts.tails))

    types = collections.defaultdict(set)
    for key in keys if separate or bases - {"columns", "hint"} else ():
        types[names.get(key, key[1])].add(key[0])
    labels = {names.get(k, k[1]): text for p in parts for k, text in p.labels.items() if text}
    nodes = [part.nodes for part in parts if part.nodes]
    return Joined(list(map(named, parts)), types, labels, list(map(named, rejected)), nodes, parts)


def _should_separate(
    keys: set[Key], bases: set[str], where: str, options: ReadOptions, ask: bool
) -> bool:
    if options.separate_ids is not None:
        return options.separate_ids
    known = options.known.entities if options.known else frozenset()
    if known and any(":".join(key) in known for key in keys):
        return True
    counts = collections.Counter(name for _, name in {(s.casefold(), name) for s, name in keys})
    shared = sorted(name for name, count in counts.items() if count > 1)
    if not shared or not known.isdisjoint(counts):
        return False
    # Files number each kind from 0 or 1. A name, or a code with letters, is more often one thing.
    numbers = [name for name in shared if are_numbers([name])]
    are_local = 2 * len(numbers) > len(shared)
    example = (numbers if are_local else shared)[0]
    one, other, *_ = sorted(space for space, name in keys if name == example)
    if "declared" in bases or ("types" in bases and are_local):
        options.notes.append(
            f"{len(shared):,} ids number more than one kind of thing, so each entity is named with "
            f"its kind, as in {f'{one}:{example}'!r}. --noseparate_ids merges them."
        )
        return True
    clash = f"{len(shared):,} ids, such as {example!r}, occur both as {one!r} and as {other!r}."
    is_rife = "types" in bases and len(shared) > _CLASHES_BY_CHANCE * len(counts)
    if ask and bases != {"hint"} and (are_local or (is_rife and all(map(_CODE.fullmatch, shared)))):
        choices = {"--separate_ids": "if those differ", "--noseparate_ids": "if they are the same"}
        raise Doubt(f"{where}: {clash}", choices)
    if are_local or "types" in bases:
        options.notes.append(f"{clash} Each is one entity; --separate_ids keeps them apart.")
    return False
