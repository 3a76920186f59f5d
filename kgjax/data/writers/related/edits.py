"""Changes to the rows of tables, in an order in which a database can carry them out."""

import dataclasses
import enum
from collections.abc import Mapping
from typing import Any

from kgjax.data.facts import Triple
from kgjax.data.related.primary_keys import is_unique
from kgjax.data.related.schema import RelatedTable


class Generated(enum.Enum):
    """Values for a new row that the writer chooses."""

    NEXT_NUMBER = enum.auto()
    NOW = enum.auto()


@dataclasses.dataclass(frozen=True)
class Cell:
    """A cell's text, and its value as a database gave it, if it was copied from one."""

    text: str
    stored: Any = None

    @classmethod
    def of(cls, table: RelatedTable, row: int, column: int) -> "Cell":
        """A cell as it was read."""
        return cls(table.cells[column][row], table.stored[column][row] if table.stored else None)


NULL = Cell("")


@dataclasses.dataclass(frozen=True)
class Update:
    """Sets cells, by column, in the row at a position. `identity` finds that row at this point."""

    table: RelatedTable
    row: int
    identity: Mapping[int, Cell]
    cells: Mapping[int, Cell]


@dataclasses.dataclass(frozen=True)
class Delete:
    """Deletes the row at a position. `identity` finds that row at this point."""

    table: RelatedTable
    row: int
    identity: Mapping[int, Cell]


@dataclasses.dataclass(frozen=True)
class Insert:
    """Adds a row that has these cells, by column, and no value in the others."""

    table: RelatedTable
    cells: Mapping[int, Cell | Generated]


class Edits:
    """A list of edits, and the tables as they are after them. The tables themselves never change.

    Attributes:
      steps: the edits in their order.
      failed: the facts that could not be added or removed, each with the reason.
      unmerged: the names of entities and relations that could not be merged, each with the reason.
    """

    def __init__(self) -> None:
        self.steps: list[Update | Delete | Insert] = []
        self.failed: dict[Triple, str] = {}
        self.unmerged: dict[str, str] = {}
        self._changed: dict[tuple[str, int, int], Cell] = {}
        self._deleted: set[tuple[str, int]] = set()
        self._is_keyed: dict[str, bool] = {}

    def cell(self, table: RelatedTable, row: int, column: int) -> Cell:
        """A cell after the edits so far."""
        return self._changed.get((table.name, row, column)) or Cell.of(table, row, column)

    def texts(self, table: RelatedTable, row: int, columns: tuple[int, ...]) -> tuple[str, ...]:
        """The text of some cells after the edits so far."""
        return tuple(self.cell(table, row, column).text for column in columns)

    def is_deleted(self, table: RelatedTable, row: int) -> bool:
        """Whether an edit so far has deleted this row."""
        return (table.name, row) in self._deleted

    def update(self, table: RelatedTable, row: int, cells: Mapping[int, Cell]) -> None:
        """Sets those of these cells that do not have their text yet."""
        new = {
            at: cell for at, cell in cells.items() if cell.text != self.cell(table, row, at).text
        }
        if new:
            self.steps.append(Update(table, row, self._identity(table, row), new))
            self._changed.update({(table.name, row, at): cell for at, cell in new.items()})

    def delete(self, table: RelatedTable, row: int) -> None:
        """Deletes a row, if it is still there."""
        if not self.is_deleted(table, row):
            self.steps.append(Delete(table, row, self._identity(table, row)))
            self._deleted.add((table.name, row))

    def insert(self, table: RelatedTable, cells: Mapping[int, Cell | Generated]) -> None:
        """Adds a row."""
        self.steps.append(Insert(table, dict(sorted(cells.items()))))

    def _identity(self, table: RelatedTable, row: int) -> dict[int, Cell]:
        """A row's key. Where it has none, or shares it, all its cells have to tell."""
        if table.name not in self._is_keyed:
            self._is_keyed[table.name] = bool(table.key) and is_unique(table, table.key)
        columns = table.key if self._is_keyed[table.name] else table.readable_columns()
        return {column: self.cell(table, row, column) for column in columns}
