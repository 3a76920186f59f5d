"""Tables with their keys, whether they came from files or from a database."""

import dataclasses
import re
from collections.abc import Iterator, Sequence
from typing import Any

from kgjax.data.locations import Location

Columns = tuple[int, ...]  # Positions in a table's header.

# A key may well be `NA` or `None`, so fewer words mean "no key" than mean "no value".
NO_KEY = frozenset({"", "NULL", "null", r"\N"})
_WHOLE_NUMBER = re.compile(r"0*(\d+?)(\.0+)?")
_UUID = re.compile(r"[0-9A-Fa-f]{8}(-?[0-9A-Fa-f]{4}){3}-?[0-9A-Fa-f]{12}")


@dataclasses.dataclass(frozen=True)
class ForeignKey:
    """Columns whose cells name a row of the table `target`, by its `target_columns`."""

    columns: Columns
    target: str
    target_columns: Columns
    is_declared: bool = False


@dataclasses.dataclass(eq=False, repr=False)
class RelatedTable:
    """One table. Readers fill in what its source declares, and inference adds the other keys.

    Attributes:
      name: what entities and relations call it.
      header: the names of its columns.
      cells: for each column, the text of each row.
      numbers: each row's line in its file, row in its sheet, or place in the order of its key.
      place: what messages call the file, the sheet or the database's table.
      unit: what `numbers` count, "line" or "row".
      header_row: the number of the header's row, in a file.
      key: its primary key; empty if it has none.
      is_key_declared: whether the database states that key.
      foreign_keys: its references to other tables or to itself.
      unread: the columns that give no facts, each with the reason, such as "binary".
      required: the columns that may not be NULL, each with whether the database has a default.
      path: the file that holds it; None for a table on a server.
      sheet: its title, if it is a sheet of a workbook.
      delimiter: what splits its lines, if it is text.
      sql_name: its schema, if that is not the default one, and its name in the database.
      stored: for each column, the values as the database gave them; None for a file.
      mended: the numbers of the rows that had too many cells, each with whether all were placed.
    """

    name: str
    header: list[str]
    cells: list[Sequence[str]]
    numbers: Sequence[int]
    place: str
    unit: str = "row"
    header_row: int = 0
    key: Columns = ()
    is_key_declared: bool = False
    foreign_keys: list[ForeignKey] = dataclasses.field(default_factory=list)
    unread: dict[int, str] = dataclasses.field(default_factory=dict)
    required: dict[int, bool] = dataclasses.field(default_factory=dict)
    path: Location | None = None
    sheet: str | None = None
    delimiter: str | None = None
    sql_name: tuple[str, ...] = ()
    stored: list[Sequence[Any]] | None = None
    mended: dict[int, bool] = dataclasses.field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.numbers)

    def __repr__(self) -> str:
        return f"RelatedTable({self.name!r}, columns={len(self.header)}, rows={len(self)})"

    def readable_columns(self) -> list[int]:
        """The columns that are read."""
        return [column for column in range(len(self.header)) if column not in self.unread]

    def referring_columns(self) -> set[int]:
        """The columns that are part of a foreign key."""
        return {column for foreign_key in self.foreign_keys for column in foreign_key.columns}

    def tuples(self, columns: Columns) -> Iterator[tuple[str, ...]]:
        """Each row's cells in these columns."""
        return zip(*(self.cells[column] for column in columns), strict=True)

    def spelled(self, columns: Columns) -> str:
        """The names of these columns, with commas between them."""
        return ",".join(self.header[column] for column in columns)

    def relation(self, columns: Columns) -> str:
        """The relation that a column gives, or the columns of a foreign key."""
        return f"{self.name}.{self.spelled(columns)}"

    def where(self, row: int) -> str:
        """The start of a message about the row at this position."""
        return f"{self.place}, {self.unit} {self.numbers[row]}"


def plain_key(cell: str) -> str:
    """A key without what exports change: `7.0` and `007` are 7, and a UUID has no case."""
    if cell.isdecimal() and cell[0] != "0":
        return cell
    if number := _WHOLE_NUMBER.fullmatch(cell):
        return number[1]
    return cell.lower().replace("-", "") if _UUID.fullmatch(cell) else cell


def by_column(rows: Sequence[Sequence[Any]], width: int) -> list[Sequence[Any]]:
    """Turns rows of `width` cells into columns."""
    return list(zip(*rows, strict=True)) if rows else [()] * width
