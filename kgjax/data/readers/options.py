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
    "columns": ("head,relation,tail", "Each column's role in order, or three names of the header."),
    "delimiter": ("TEXT", "One character, or tab, comma, semicolon, pipe or space."),
    "encoding": ("NAME", "The text encoding of files that have no byte-order mark."),
    "header": ("yes|no", "Whether the files start with a header."),
}
# Those that are on or off, as in --wide and --nowide.
SWITCHES: tuple[str, ...] = ()
# Those that are matched against the files' text, which the locale must not garble.
TEXTS = ("type_pattern", "columns", "delimiter")
# Those that only a table has a use for.
TABLE_FLAGS = ("columns", "delimiter", "header")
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
    known: Known | None = None

    @classmethod
    def parse(
        cls,
        columns: str | Sequence[str] | None = None,
        delimiter: str | None = None,
        encoding: str | None = None,
        header: str | bool | None = None,
        **others: Any,
    ) -> "ReadOptions":
        """Checks the flags' values."""
        if header is not None and str(header).lower() not in _ANSWERS:
            raise DataError(f"--header={header} must be yes or no.")
        options = cls(
            columns=None if columns is None else Columns.parse(columns),
            delimiter=None if delimiter is None else parse_delimiter(delimiter),
            encoding=encoding or None,
            header=None if header is None else _ANSWERS[str(header).lower()],
            **others,
        )
        if options.header is False and options.columns and options.columns.names:
            raise DataError(
                "--columns gives header names, but --header=no says that there is no header.\n"
                "List the roles in the file's order instead, as in --columns=head,tail,relation."
            )
        return options

    def refuse(self, source: str, *names: str) -> None:
        """Stops if any of these flags is set: it would change nothing about `source`."""
        for name in names:
            if getattr(self, name) is not None:
                raise DataError(f"--{name} does not apply to {source}. Leave it out.")
