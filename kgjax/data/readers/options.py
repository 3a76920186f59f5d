"""The flags that settle how a file is read."""

import dataclasses
import itertools
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import Any

from kgjax.data.locations import Location
from kgjax.data.readers.io.decoding import excerpt
from kgjax.errors import DataError

Positions = tuple[int, int | None, int]  # The columns of head, relation (if any) and tail.

ROLES = ("head", "relation", "tail")
# Types, labels or descriptions: a mapping from a name to them, or the path of a file.
Description = Mapping[Any, Any] | str | os.PathLike[str]

# The keywords of `load_dataset`, each with its form and its help as a flag.
READING_FLAGS = {
    "data_dir": ("FOLDER", "Where named datasets are cached; else $KGJAX_DATA, else your cache."),
    "types": ("FILE", "A node file, or entity<TAB>type rows. Without it, types are inferred."),
    "type_pattern": ("REGEX", "A regular expression whose first group is the type in a name."),
    "labels": ("FILE", "Readable names for ids: name<TAB>label rows, a node file or JSON."),
    "descriptions": ("FILE", "A text for each entity, in any of the forms of --labels."),
    "columns": ("head,relation,tail", "Each column's role in order, or their names in the header."),
    "delimiter": ("TEXT", "One character, or tab, comma, semicolon, pipe or space."),
    "encoding": ("NAME", "The text encoding of files that have no byte-order mark."),
    "header": ("yes|no", "Whether the files start with a header."),
    "relation_name": ("TEXT", "The relation of a table that has no column of them."),
    "separate_ids": ("", "Whether equal ids in the head and tail columns are different things."),
    "wide": ("", "One row per entity: the first column names it, and each other is a relation."),
    "sheet": ("NAME", "The sheet of a workbook that has several with facts."),
    "tables": (
        "NAMES",
        "The related tables of a database, folder or workbook to read, or all.",
    ),
    "list_separator": ("TEXT", "What separates the items in a --wide cell, newline or none."),
    "attributes": ("A,B|none", "The relations that have numbers or dates; else they are detected."),
    "skip_incomplete": ("", "Skip and count the rows that lack a head, a relation or a tail."),
}
SWITCHES = ("separate_ids", "wide", "skip_incomplete")  # On or off, as in --wide and --nowide.
# Those that are matched against the files' text, which the locale must not garble.
TEXTS = (
    "type_pattern",
    "columns",
    "delimiter",
    "relation_name",
    "sheet",
    "tables",
    "list_separator",
)
# Those that only a table has a use for.
TABLE_FLAGS = ("columns", "delimiter", "header", "relation_name", "separate_ids", "wide", "sheet")
_ANSWERS = {"yes": True, "true": True, "no": False, "false": False}
_NAMED = {"tab": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " "}


@dataclasses.dataclass(frozen=True)
class Columns:
    """A parsed `--columns`: either each column's role in order, or two or three header names."""

    names: tuple[str, ...]
    positions: Positions | None = None

    @classmethod
    def parse(cls, value: str | Sequence[str]) -> "Columns":
        """Reads `head,tail,relation`, `_,head,tail`, `person,verb,thing` or `user,movie`."""
        parts = value.split(",") if isinstance(value, str) else value
        names = tuple(str(part).strip().casefold() for part in parts)
        if names.count("head") == names.count("tail") == 1 and names.count("relation") <= 1:
            relation = names.index("relation") if "relation" in names else None
            # In `head,verb,tail`, the middle one is the header's name for the relations.
            if len(names) != 3 or names[1] in (*ROLES, "_"):
                return cls(names, (names.index("head"), relation, names.index("tail")))
        if len(names) == len(set(names)) in (2, 3) and all(names):
            return cls(names)
        raise DataError(
            f"--columns={','.join(names)} must list head, tail and any relation once each, with _ "
            "for a column to skip,\nor the header's names for those, in the order of a fact."
        )

    def find(self, cells: Sequence[str]) -> Positions | None:
        """Where a header has the names, if it has them all."""
        folded = [cell.strip().casefold() for cell in cells]
        if (self.positions and self.names != ("head", "tail")) or set(self.names) - set(folded):
            return None
        head, *relation, tail = map(folded.index, self.names)
        return head, relation[0] if relation else None, tail


def parse_delimiter(value: str) -> str:
    """The character that `--delimiter` names."""
    delimiter = _NAMED.get(value.lower(), "\t" if value == r"\t" else value)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise DataError(f"--delimiter={value} must be one character or one of {', '.join(_NAMED)}.")
    return delimiter


def describe_delimiter(delimiter: str) -> str:
    """The value of `--delimiter` that names this character."""
    return next((name for name, mark in _NAMED.items() if mark == delimiter), delimiter)


@dataclasses.dataclass(frozen=True)
class Known:
    """The names of the graph that a few more facts are about."""

    entities: frozenset[str]
    relations: frozenset[str]


@dataclasses.dataclass(frozen=True)
class ReadOptions:
    """The flags, where None leaves a choice to detection, and the state of one reading."""

    data_dir: str | os.PathLike[str] | None = None
    types: Description | None = None
    type_pattern: str | None = None
    labels: Description | None = None
    descriptions: Description | None = None
    columns: Columns | None = None
    delimiter: str | None = None
    encoding: str | None = None
    header: bool | None = None
    relation_name: str | None = None
    separate_ids: bool | None = None
    wide: bool | None = None
    sheet: str | None = None
    tables: str | None = None
    attributes: str | Sequence[str] | None = None
    list_separator: str | None = None
    skip_incomplete: bool | None = None
    known: Known | None = None  # With it, the source may be a mere handful of rows.
    unnamed_relation: str = ""  # What a file's place calls its relation, as `relation=knows/` does.
    folder: str = ""  # The folder or archive that is being read, if it is one.
    most_rows: int | None = None  # How far each table is read, to try a flag.
    notes: list[str] = dataclasses.field(default_factory=list)  # The choices made so far.
    # Numbers RDF's nodes without a label, so that no two files share a number.
    blank_nodes: Iterator[int] = dataclasses.field(default_factory=lambda: itertools.count(1))

    @classmethod
    def parse(cls, **flags: Any) -> "ReadOptions":
        """Checks the flags' values."""
        given = {name: value for name, value in flags.items() if value is not None}
        for name in given.keys() & {"header", *SWITCHES}:
            if str(given[name]).lower() not in _ANSWERS:
                raise DataError(f"--{name}={given[name]} must be yes or no.")
            given[name] = _ANSWERS[str(given[name]).lower()]
        parsers: dict[str, Any] = {"columns": Columns.parse, "delimiter": parse_delimiter}
        parsers["list_separator"] = lambda mark: (_NAMED | {"newline": "\n"}).get(mark, mark)
        parsers["tables"] = lambda names: names if isinstance(names, str) else ",".join(names)
        for name in given.keys() & set(TEXTS) - {"type_pattern"}:
            given[name] = parsers.get(name, str)(given[name])
        if not given.get("relation_name", "unset").strip():
            raise DataError("--relation_name= is empty. Give a name, or leave the flag out.")
        options = cls(**{k: v for k, v in given.items() if v or k not in ("wide", "encoding")})
        if not options.wide:
            options.refuse("a table that is not --wide", "list_separator")
        elif options.header is False:
            raise DataError("--wide takes the relations from the header. Leave out --header=no.")
        else:
            options.refuse("a --wide table, whose header has the names", "columns", "relation_name")
        if options.header is False and options.columns and not options.columns.positions:
            raise DataError("With --header=no, --columns lists roles, as in head,tail,relation.")
        return options

    def anew(self, **changes: Any) -> "ReadOptions":
        """These flags, for another reading."""
        return dataclasses.replace(self, notes=[], blank_nodes=itertools.count(1), **changes)

    def note_unread(self, where: str, what: str, names: Sequence[str], most: int = 100) -> None:
        """Names the columns, keys or files that were not read, if there are any."""
        more = f" and {len(names) - most:,} more" * (len(names) > most)
        if listed := ", ".join(map(excerpt, names[:most])):
            self.notes.append(f"{where}: ignored {what} {listed}{more}.")

    def file_name(self, path: Location) -> str:
        """What findings call a file: its path within the folder that is being read."""
        full = PurePath(str(path))
        if self.folder and full.is_relative_to(self.folder):
            return full.relative_to(self.folder).as_posix()
        return path.name

    def only_relation(self) -> str:
        """The relation of a table that has no column of them."""
        known = self.known.relations if self.known else ()
        usual = min(known) if len(known) == 1 else "related_to"
        return self.relation_name or self.unnamed_relation or usual

    def refuse(self, source: str, *names: str) -> None:
        """Stops if any of these flags is set: it would change nothing about `source`."""
        for name in names:
            if getattr(self, name) is not None:
                raise DataError(f"--{name} does not apply to {source}. Leave it out.")
