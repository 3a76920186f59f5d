"""The flags that settle how a file is read."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from typing import Any

from kgjax.data.readers.cells import parse_delimiter
from kgjax.data.readers.columns import Columns
from kgjax.errors import DataError

# Types or labels: a mapping from a name to them, or the path of a file.
Description = Mapping[Any, Any] | str | os.PathLike[str]

# The keywords of `load_dataset`, each with its form and its help as a flag.
READING_FLAGS = {
    "data_dir": ("FOLDER", "Where named datasets are cached; else $KGJAX_DATA, else your cache."),
    "types": ("FILE", "A node file, or entity<TAB>type rows. Without it, types are inferred."),
    "type_pattern": ("REGEX", "A regular expression whose first group is the type in a name."),
    "labels": ("FILE", "Readable names for ids: name<TAB>label rows, a node file or JSON."),
    "columns": ("head,relation,tail", "Each column's role in order, or their names in the header."),
    "delimiter": ("TEXT", "One character, or tab, comma, semicolon, pipe or space."),
    "encoding": ("NAME", "The text encoding of files that have no byte-order mark."),
    "header": ("yes|no", "Whether the files start with a header."),
    "relation_name": (
        "TEXT",
        "The name of the one relation of a table that has no column of them.",
    ),
    "separate_ids": ("", "Whether equal ids in the head and tail columns are different things."),
    "wide": ("", "One row per entity: the first column names it, and each other is a relation."),
    "sheet": ("NAME", "The sheet of a workbook that has several with facts."),
}
# Those that are on or off, as in --wide and --nowide.
SWITCHES = ("separate_ids", "wide")
# Those that are matched against the files' text, which the locale must not garble.
TEXTS = ("type_pattern", "columns", "delimiter", "relation_name", "sheet")
# Those that only a table has a use for.
TABLE_FLAGS = ("columns", "delimiter", "header", "relation_name", "separate_ids", "wide", "sheet")
_UNNAMED_RELATION = "related_to"
_ANSWERS = {"yes": True, "true": True, "no": False, "false": False}


@dataclasses.dataclass(frozen=True)
class Known:
    """The names of the graph that a few more facts are about."""

    entities: frozenset[str]
    relations: frozenset[str]


@dataclasses.dataclass(frozen=True)
class ReadOptions:
    """None leaves a choice to detection. With `known`, the source may be a mere handful of rows."""

    data_dir: str | os.PathLike[str] | None = None
    types: Description | None = None
    type_pattern: str | None = None
    labels: Description | None = None
    columns: Columns | None = None
    delimiter: str | None = None
    encoding: str | None = None
    header: bool | None = None
    relation_name: str | None = None
    separate_ids: bool | None = None
    wide: bool | None = None
    sheet: str | None = None
    known: Known | None = None

    @classmethod
    def parse(
        cls,
        columns: str | Sequence[str] | None = None,
        delimiter: str | None = None,
        encoding: str | None = None,
        header: str | bool | None = None,
        relation_name: str | None = None,
        separate_ids: bool | None = None,
        wide: bool | None = None,
        sheet: str | None = None,
        **others: Any,
    ) -> "ReadOptions":
        """Checks the flags' values."""
        if relation_name is not None and not str(relation_name).strip():
            raise DataError("--relation_name= is empty. Give a name, or leave the flag out.")
        options = cls(
            columns=None if columns is None else Columns.parse(columns),
            delimiter=None if delimiter is None else parse_delimiter(delimiter),
            encoding=encoding or None,
            header=_answer("header", header),
            relation_name=None if relation_name is None else str(relation_name),
            separate_ids=_answer("separate_ids", separate_ids),
            wide=_answer("wide", wide) or None,
            sheet=None if sheet is None else str(sheet),
            **others,
        )
        if options.wide:
            options.refuse(
                "a --wide table, whose header names the relations", "columns", "relation_name"
            )
            if options.header is False:
                raise DataError(
                    "--wide takes the relations from the header. Leave out --header=no."
                )
        if options.header is False and options.columns and not options.columns.positions:
            raise DataError(
                "--columns gives header names, but --header=no says that there is no header.\n"
                "List the roles in the file's order instead, as in --columns=head,tail,relation."
            )
        return options

    def only_relation(self) -> str:
        """The relation of a table that has no column of them."""
        known = self.known.relations if self.known else ()
        return self.relation_name or (min(known) if len(known) == 1 else _UNNAMED_RELATION)

    def refuse(self, source: str, *names: str) -> None:
        """Stops if any of these flags is set: it would change nothing about `source`."""
        for name in names:
            if getattr(self, name) is not None:
                raise DataError(f"--{name} does not apply to {source}. Leave it out.")


def _answer(name: str, value: str | bool | None) -> bool | None:
    if value is not None and str(value).lower() not in _ANSWERS:
        raise DataError(f"--{name}={value} must be yes or no.")
    return None if value is None else _ANSWERS[str(value).lower()]
