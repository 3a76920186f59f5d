"""Rows of cells as text: what every format but RDF is turned into before facts are picked."""

import dataclasses
import datetime
import json
import math
import numbers
from collections.abc import Iterable, Mapping
from typing import Any

from kgjax.errors import DataError

Row = tuple[int, list[str]]  # (its number in the file, cells)

# Stands before each item of a cell that holds a list.
ITEM = "\x1f"
_MOST_KEYS = 2_000
# Tools keep a record's own fields under these keys.
_WRAPPERS = ("data", "properties", "attributes")


@dataclasses.dataclass(frozen=True)
class Table:
    """A table, whose rows may be read only once.

    Attributes:
      origin, name: what errors and notes call it.
      rows: those that are not blank.
      unit: what the numbers of the rows count.
      delimiter: what split the rows, if they were text.
      header: the columns' names, if the format keeps them apart from the rows.
      nodes: a table about the entities that came with this one.
      undirected: whether the format says that every edge holds both ways.
      in_memory: whether it came from Python, where a doubt is a note and not an error.
    """

    origin: str
    name: str
    rows: Iterable[Row]
    unit: str = "line"
    delimiter: str | None = None
    header: list[str] | None = None
    nodes: "Table | None" = None
    undirected: bool = False
    in_memory: bool = False

    @classmethod
    def of_records(
        cls,
        origin: str,
        name: str,
        records: Iterable[tuple[int, Mapping]],
        unit: str,
        in_memory: bool = False,
    ) -> "Table":
        """Makes a column of each key. `{"head": {"id": 7}}` fills the column `head_id`."""
        text = cell_text if in_memory else stored_text
        columns: dict[str, int] = {}
        rows: list[Row] = []
        for number, record in records:
            cells = [""] * len(columns)
            for key, value in _flatten(record, "").items():
                if key not in columns:
                    columns[key] = len(cells)
                    cells.append("")
                cells[columns[key]] = text(value)
            if len(columns) > _MOST_KEYS:
                raise DataError(
                    f"{origin} has more than {_MOST_KEYS:,} different keys. Give each fact as a "
                    "record with a head, a relation and a tail."
                )
            rows.append((number, cells or [""]))
        return cls(origin, name, rows, unit, header=list(columns), in_memory=in_memory)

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


def stored_text(value: Any) -> str:
    """As `cell_text`, for a file: without padding, and a midnight is just its day."""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    return cell_text(value).strip(" \t\r\n\xa0")


def _flatten(record: Mapping, prefix: str, depth: int = 0) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if not isinstance(value, dict) or depth == 2:
            flat[f"{prefix}{key}"] = value
        elif key in _WRAPPERS:
            inner = _flatten(value, prefix, depth + 1)
            # A property must not pass for one of the record's own keys, nor for an end of its edge.
            own = record.keys() | ({"source", "target"} if "source_id" in record else set())
            flat |= {
                f"{key}.{k}" if k.removeprefix(prefix) in own else k: v for k, v in inner.items()
            }
        else:
            flat |= _flatten(value, f"{prefix}{key}_", depth + 1)
    return flat
