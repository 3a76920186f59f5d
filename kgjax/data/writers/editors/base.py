"""What all editors share: a table whose rows are dropped, updated and appended."""

import abc
import dataclasses
import re
from collections.abc import Mapping

from kgjax.data.source_files import SheetRows


class Unwritable(Exception):
    """A file cannot take an edit. The message says why, as a clause."""


@dataclasses.dataclass(frozen=True)
class Copy:
    """A cell that is to be exactly what the same column holds in another row, with its type."""

    row: int


Cells = Mapping[int, str | Copy]  # By column.


@dataclasses.dataclass(frozen=True)
class TablePlace:
    """Which table of a file is meant, and how the readers saw it.

    Attributes:
      columns: each column's name.
      keys: the columns that every row fills: the ends of a fact, or the id of a node.
      last_row: the row that new ones follow.
      unit: what the rows' numbers count, such as "line".
      of_nodes: whether the rows are about entities rather than facts.
      delimiter, frame: those of delimited text, as in `TableLayout`.
      sheet: that of a workbook.
      sheet_rows: its cells as they were read, if the reader kept them.
    """

    columns: tuple[str, ...]
    keys: tuple[int, ...]
    last_row: int
    unit: str
    of_nodes: bool = False
    delimiter: str | None = None
    frame: re.Pattern[str] | None = None
    sheet: str | None = None
    sheet_rows: SheetRows | None = None


class TableEditor(abc.ABC):
    """Collects the edits of one table. Its `Document` carries them out.

    A row keeps its number and its cells until then, whatever is done to it or to others.
    """

    def __init__(self, place: TablePlace) -> None:
        self.place = place
        self.dropped: set[int] = set()
        self.updated: dict[int, dict[int, str | Copy]] = {}
        self.appended: list[tuple[int, Cells]] = []  # Each with the row that it is modelled on.

    @abc.abstractmethod
    def cells(self, row: int) -> list[str]:
        """A row's cells as the readers see them, at least one for each column."""

    @abc.abstractmethod
    def objection(self, column: int, text: str) -> str:
        """Why a column cannot hold this text; empty if it can."""

    def locate(self, number: int, expected: Mapping[int, str]) -> list[int]:
        """The rows that the readers number so and that have these cells: one, but for JSON."""
        return [number] if self.has(number, expected) else []

    def has(self, row: int, expected: Mapping[int, str]) -> bool:
        """Whether a row has these cells."""
        cells = self.cells(row)
        return all(cells[column] == text for column, text in expected.items())

    def update(self, row: int, cells: Cells) -> None:
        """Changes some cells of a row, or none if the file cannot hold them all."""
        old = self.cells(row)
        merged = {**self.updated.get(row, {}), **cells}
        changed = {column: cell for column, cell in merged.items() if cell != old[column]}
        self._check(changed)
        self.updated.pop(row, None)
        if changed:
            self.updated[row] = changed

    def current(self, row: int, column: int) -> str:
        """A cell after the updates so far."""
        cell = self.updated.get(row, {}).get(column, Copy(row))
        return self.cells(cell.row)[column] if isinstance(cell, Copy) else cell

    def append(self, model: int, cells: Cells) -> None:
        """Adds a row in the style of the row `model`. Its other cells are empty."""
        self._check(cells)
        self.appended.append((model, cells))

    def drop(self, row: int) -> None:
        """Removes a row."""
        self.dropped.add(row)

    def is_changed(self) -> bool:
        """Whether there is any edit."""
        return bool(self.dropped or self.updated or self.appended)

    def _check(self, cells: Cells) -> None:
        for column, cell in cells.items():
            if isinstance(cell, str) and cell and (why := self.objection(column, cell)):
                raise Unwritable(why)

    def _padded(self, cells: list[str]) -> list[str]:
        return cells + [""] * (len(self.place.columns) - len(cells))


def padding_objection(text: str) -> str:
    """Cells are read without the white space around them, so a name that has any would change."""
    return f"{text!r} would be read without its outer white space" if text != text.strip() else ""


class Document(abc.ABC):
    """A file that holds one table or more."""

    def __init__(self) -> None:
        self.notes: list[str] = []  # What the owner should know of how it was written.

    @abc.abstractmethod
    def table(self, place: TablePlace) -> TableEditor:
        """A new editor for one of its tables."""

    @abc.abstractmethod
    def render(self) -> bytes:
        """The file with the edits of all its tables."""


@dataclasses.dataclass(frozen=True)
class Encoding:
    """How a file's bytes are text: a byte-order `mark`, perhaps empty, and then a `codec`."""

    mark: bytes
    codec: str

    def decode(self, data: bytes) -> str:
        return data[len(self.mark) :].decode(self.codec)

    def encode(self, text: str, errors: str = "strict") -> bytes:
        return self.mark + text.encode(self.codec, errors)

    def objection(self, text: str) -> str:
        """Why the file cannot hold this text; empty if it can."""
        try:
            text.encode(self.codec)
        except UnicodeEncodeError as error:
            return f"the file's encoding, {self.codec}, has no {text[error.start]!r}"
        return ""
