"""Finds the records of a table in JSON, however deeply a file wraps them."""

import dataclasses
import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from kgjax.data.readers.tables.rows import Table
from kgjax.data.writers.editors.base import TablePlace
from kgjax.data.writers.editors.json_values import Value
from kgjax.errors import DataError

Path = tuple[Any, ...]  # The keys that lead to a value.

# What the readers call the columns of APOC's export.
_APOC = {"start_id": "_start", "end_id": "_end", "label": "_type", "labels": "_labels"}


@dataclasses.dataclass(frozen=True, slots=True)
class Record:
    """A row of a table.

    Attributes:
      items: the values that come and go with it: one, or one in each column of a data frame.
      paths: for each column that it has, which item holds the cell, and the keys to it there.
    """

    items: Sequence[Value]
    paths: Mapping[int, tuple[int, Path]]

    def data(self, column: int) -> Any:
        """What a cell holds; None if the record lacks it."""
        if column not in self.paths:
            return None
        item, path = self.paths[column]
        return functools.reduce(lambda inner, key: inner[key], path, self.items[item].data)

    def value(self, column: int) -> Value | None:
        """Where a cell is spelled."""
        if column not in self.paths:
            return None
        item, path = self.paths[column]
        return self.items[item].at(path)


class RecordFinder:
    """Recognizes the records of one table by the columns that all of them fill."""

    def __init__(self, place: TablePlace, is_other: Callable[[Value], bool]) -> None:
        self._place, self._is_other = place, is_other
        self._paths: dict[Any, dict[int, tuple[int, Path]]] = {}  # By the keys of an object.

    def record(self, value: Value) -> Record | None:
        """The record that an object is, if it is one."""
        if not isinstance(value.data, dict):
            return None
        shape = _shape(value.data)
        if shape not in self._paths:
            self._paths[shape] = self._columns(value.data)
        record = Record((value,), self._paths[shape])
        cells = [record.data(column) for column in self._place.keys]
        return record if all(isinstance(cell, str | bool) for cell in cells) else None

    def within(self, value: Value) -> Iterator[Record]:
        """The records that a value is or holds, in their order."""
        if not isinstance(value.data, dict | list) or self._is_other(value):
            return
        if record := self.record(value) or self._listed(value):
            yield record
            if not self._place.of_nodes:  # A whole graph may have an id too, as its nodes do.
                return
        if frame := self._frame(value):
            yield from frame
        else:
            for child in value.children().values():
                if isinstance(child.data, dict | list):
                    yield from self.within(child)

    def _columns(self, data: dict[str, Any]) -> dict[int, tuple[int, Path]]:
        """Lets the readers name the columns, of an object whose cells hold their own numbers."""
        paths: list[Path] = []

        def numbered(inner: Any, path: Path) -> Any:
            if isinstance(inner, dict):
                return {key: numbered(member, (*path, key)) for key, member in inner.items()}
            paths.append(path)
            return str(len(paths) - 1)

        try:
            table = Table.of_records("", "", [(1, numbered(data, ()))], "record")
        except DataError:  # It has far too many keys to be a record.
            return {}
        cells = zip(table.header or (), table.sample[0][1], strict=False)
        found = {name: paths[int(cell)] for name, cell in cells if cell.isdecimal()}
        found = {_APOC[name]: path for name, path in found.items() if name in _APOC} | found
        return {
            at: (0, found[name]) for at, name in enumerate(self._place.columns) if name in found
        }

    def _listed(self, value: Value) -> Record | None:
        """A row as an array of cells. In pandas' `split` layout its index goes with it."""
        data, parent = value.data, value.parent
        if self._place.of_nodes or not isinstance(data, list) or len(data) <= max(self._place.keys):
            return None
        if parent is not None and not isinstance(parent.data, list):
            return None
        if not all(isinstance(data[column], str) for column in self._place.keys):
            return None
        index = parent.parent.at(("index", value.key)) if parent and parent.parent else None
        items = (value, index) if index and parent and parent.key == "data" else (value,)
        return Record(items, {column: (0, (column,)) for column in range(len(data))})

    def _frame(self, value: Value) -> list[Record]:
        """The rows of an object that has an array or an object of cells for each column."""
        names = self._place.columns
        if not isinstance(value.data, dict) or tuple(value.data) != names:
            return []
        columns = [child.children() for child in value.children().values()]
        if any(column.keys() != columns[0].keys() for column in columns):
            return []
        paths: dict[int, tuple[int, Path]] = {at: (at, ()) for at in range(len(names))}
        return [Record([column[key] for column in columns], paths) for key in columns[0]]


def _shape(data: dict[str, Any]) -> tuple:
    return tuple(
        [(key, _shape(member)) if type(member) is dict else key for key, member in data.items()]
    )
