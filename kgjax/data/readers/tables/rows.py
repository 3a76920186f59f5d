"""Rows of cells as text: what every format but RDF is turned into before facts are picked."""

import dataclasses
import datetime
import itertools
import json
import math
import numbers
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from kgjax.data.locations import Location
from kgjax.data.readers import release_3
from kgjax.data.readers.tables.columns import roles_of
from kgjax.data.source_files import Place
from kgjax.errors import DataError
from kgjax.lazy import cached_property

Row = tuple[int, list[str]]  # (its number in the file, cells)

SAMPLE_ROWS = 200
ITEM = "\x1f"  # Stands before each item of a cell that holds a list.
# The types of NumPy, pandas and Polars, then Arrow's.
_SHORT_FLOATS = {
    "float32": np.float32,
    "float16": np.float16,
    "float": np.float32,
    "halffloat": np.float16,
}
_MOST_KEYS = 2_000
_WRAPPERS = ("data", "properties", "attributes")  # Tools keep a record's fields under these keys.


class Verbatim(str):
    """A cell that is a name as it stands: its padding counts, and a `#` starts no comment."""


@dataclasses.dataclass(frozen=True)
class Rereadable:
    """Rows that are made again each time that they are read."""

    make: Callable[[], Iterable[Row]]

    def __iter__(self) -> Iterator[Row]:
        return iter(self.make())


@dataclasses.dataclass(frozen=True)
class Table:
    """A table, whose rows may be read many times."""

    origin: str  # What errors call it.
    name: str  # What notes call it.
    rows: Iterable[Row]  # Those that are not blank.
    unit: str = "line"  # What the numbers of the rows count.
    sheet: str | None = None  # Its title, if it is a sheet of a workbook.
    file: tuple[Location, str] | None = None  # Where it was read from, and the format there.
    delimiter: str | None = None  # What split the rows, if they were text.
    ruled_header: int | None = None  # The line that a rule sets apart as the header.
    frame: re.Pattern[str] | None = None  # As in `TableLayout`.
    header: list[str] | None = None  # The columns' names, if the format keeps them apart.
    nodes: "Table | None" = None  # A table about the entities that came with this one.
    is_graph: bool = False  # Whether the rows are a graph's edges, and further columns properties.
    undirected: bool = False  # Whether the format says that every edge holds both ways.
    in_memory: bool = False  # Whether it came from Python, where a doubt is only a note.
    # Gives the rows with only some columns filled. Then `rows` leaves the large ones empty.
    narrow: Callable[[Collection[int]], Iterable[Row]] | None = None

    @classmethod
    def of_records(
        cls, origin: str, name: str, records: Iterable[Any], unit: str, in_memory: bool = False
    ) -> "Table":
        """Makes columns of the keys of numbered records. `{"head": {"id": 7}}` fills `head_id`."""
        text, columns, rows = cell_text if in_memory else stored_text, dict[str, None](), []
        for number, record in records:
            flat = _flatten(record, "")
            columns |= dict.fromkeys(flat)
            if len(columns) > _MOST_KEYS:
                raise DataError(f"{origin} has over {_MOST_KEYS:,} keys. Give each fact a record.")
            rows.append((number, [text(flat[k]) if k in flat else "" for k in columns] or [""]))
        return cls(origin, name, rows, unit, header=list(columns), in_memory=in_memory)

    def read_from(self, path: Location, kind: str) -> "Table":
        """This table and its nodes, knowing their file."""
        nodes = self.nodes and self.nodes.read_from(path, kind)
        return dataclasses.replace(self, file=(path, kind), nodes=nodes)

    def place(self) -> Place | None:
        """Where this table is; None if it is in memory."""
        rows = None if self.sheet is None else self.rows
        return self.file and Place(*self.file, self.unit, self.sheet, rows)

    def as_graph(self, nodes: Sequence[Mapping], undirected: bool) -> "Table":
        """This table as the edges of a graph that has these records of nodes."""
        listed = Table.of_records(self.origin, self.name, enumerate(nodes, 1), "node")
        described = listed if nodes else None
        return dataclasses.replace(self, nodes=described, is_graph=True, undirected=undirected)

    @cached_property
    def sample(self) -> list[Row]:
        """The first rows."""
        return list(itertools.islice(self.rows, SAMPLE_ROWS))

    def having(self, columns: Iterable, start: int = 0, stop: int | None = None) -> Iterator[Row]:
        """The rows from `start` to `stop`, with these columns filled and perhaps no others."""
        wanted = set(columns) - {None}
        rows = self.narrow(wanted) if self.narrow and wanted else self.rows
        return itertools.islice(rows, start, stop)

    def where(self, number: int) -> str:
        """The start of a message about a row."""
        return f"{self.origin}, {self.unit} {number}" if number or self.in_memory else self.origin


def cell_text(value: Any) -> str:
    """A value as text; empty if it is missing."""
    if isinstance(value, str):
        return str(value) if value.strip() else ""
    if isinstance(value, bytes):
        return value.decode("utf-8", "backslashreplace")
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, list):
        return "".join(ITEM + cell_text(item) for item in value)
    if isinstance(value, dict):
        return ITEM + json.dumps(value, default=str)
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        # A frame turns a column of ids into floats as soon as it meets one; 7.0 is still 7.
        number = float(value)
        return "" if math.isnan(number) else str(int(number) if number.is_integer() else value)
    return str(value)


def as_written(values: list[Any], kind: Any) -> list[Any]:
    """The values of a column of this type, with short floats as their writer saw them.

    A float32 of 0.1 comes into Python as 0.10000000149011612.
    """
    short = _SHORT_FLOATS.get(str(kind).lower().removesuffix("[pyarrow]"))
    if short is None or release_3.is_imitated():
        return values
    return [float(str(short(value))) if isinstance(value, float) else value for value in values]


def stored_text(value: Any) -> str:
    """As `cell_text`, for a file: without padding, and a midnight is just its day."""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    return value if type(value) is Verbatim else cell_text(value).strip(" \t\r\n\xa0")


def _flatten(record: Mapping, prefix: str, depth: int = 0) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if not isinstance(value, dict) or depth == 2:
            flat[f"{prefix}{key}"] = value
        elif key in _WRAPPERS:
            # A property must not pass for one of the record's own keys, nor take the role of one.
            taken = roles_of(*map(str, record)) - {"" if key == "properties" else "relation"}
            for name, inner in _flatten(value, prefix, depth + 1).items():
                is_rival = name.removeprefix(prefix) in record or taken & roles_of(name)
                flat[f"{key}.{name}" if is_rival else name] = inner
        else:
            flat |= _flatten(value, f"{prefix}{key}_", depth + 1)
    return flat
