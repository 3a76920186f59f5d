"""How related tables become a graph, and which row is behind each name.

A row is the entity `TABLE:KEY`, a column the relation `TABLE.COLUMN`, and a join table the relation
`TABLE`.
"""

import dataclasses
import hashlib
import json
from collections.abc import Iterator, Sequence

from kgjax.data.literals.cells import is_missing
from kgjax.data.related import foreign_keys, primary_keys, words
from kgjax.data.related.schema import NO_KEY, Columns, ForeignKey, RelatedTable, plain_key
from kgjax.data.related.selection import mark_unread_columns

_DIGEST_BYTES = 6


@dataclasses.dataclass(frozen=True)
class Join:
    """A table whose rows each link two others.

    Attributes:
      head, tail: its two foreign keys, in the order of its columns.
      details: its further columns, such as an order line's quantity. With any, each row is also an
        entity, which has these cells.
      anchor: the one end that such an entity is linked to. Linked to both, it would give away the
        very fact that its row states, and no such fact could look wrong or be found missing.
    """

    head: ForeignKey
    tail: ForeignKey
    details: Columns
    anchor: ForeignKey


class TableGraph:
    """Related tables with all their keys, which are inferred here where none is declared.

    Attributes:
      tables: by name.
      joins: the join tables, by name.
      names: for each table, the entity of each row.
    """

    def __init__(self, tables: Sequence[RelatedTable]) -> None:
        _complete_keys(tables)
        self.tables = {table.name: table for table in tables}
        referred = {key.target for table in tables for key in table.foreign_keys}
        found = {table.name: _as_join(table) for table in tables if table.name not in referred}
        self.joins = {name: join for name, join in found.items() if join}
        self.names = {table.name: _row_names(table) for table in tables}
        self._rows_by_key: dict[tuple[str, Columns], dict[tuple[str, ...], int]] = {}

    def entity_keys(self, table: RelatedTable) -> list[ForeignKey]:
        """The foreign keys that link a row's own entity to another."""
        join = self.joins.get(table.name)
        if join is None:
            return table.foreign_keys
        return [join.anchor] if join.details else []

    def value_columns(self, table: RelatedTable) -> Sequence[int]:
        """The columns that describe a row's entity, and neither name it nor refer to another."""
        if join := self.joins.get(table.name):
            return join.details
        naming = table.referring_columns().union(table.key if len(table.key) == 1 else ())
        return [column for column in table.readable_columns() if column not in naming]

    def target_row(self, foreign_key: ForeignKey, cells: tuple[str, ...]) -> int | None:
        """The position of the row that these cells of a foreign key name, if there is one."""
        index = (foreign_key.target, foreign_key.target_columns)
        if index not in self._rows_by_key:
            keys = self.tables[foreign_key.target].tuples(foreign_key.target_columns)
            filled = [(key, row) for row, key in enumerate(keys) if NO_KEY.isdisjoint(key)][::-1]
            plain = {tuple(map(plain_key, key)): row for key, row in filled}
            self._rows_by_key[index] = plain | dict(filled)
        rows = self._rows_by_key[index]
        return rows[cells] if cells in rows else rows.get(tuple(map(plain_key, cells)))

    def target(self, foreign_key: ForeignKey, cells: tuple[str, ...]) -> str | None:
        """The entity that these cells name, even if it has no row. None if a cell has no value."""
        if (row := self.target_row(foreign_key, cells)) is not None:
            return self.names[foreign_key.target][row]
        return None if any(map(is_missing, cells)) else entity_name(foreign_key.target, cells)

    def targets(self, table: RelatedTable, foreign_key: ForeignKey) -> Iterator[str | None]:
        """For each row of a table, the entity that a foreign key names."""
        keys = list(table.tuples(foreign_key.columns))
        found = {cells: self.target(foreign_key, cells) for cells in set(keys)}
        return map(found.__getitem__, keys)


def entity_name(table: str, key: Sequence[str]) -> str:
    """`TABLE:KEY`. The parts of a composite key are joined by commas, and their own are escaped."""
    if len(key) > 1:
        key = [part.replace("\\", r"\\").replace(",", r"\,") for part in key]
    return f"{table}:{','.join(key)}"


def _complete_keys(tables: Sequence[RelatedTable]) -> None:
    for table in tables:
        mark_unread_columns(table)
    for table in tables:
        table.key = table.key or primary_keys.single_key(table, tables)
    foreign_keys.add_single_keys(tables)
    for table in tables:
        table.key = table.key or primary_keys.composite_key(table)
    foreign_keys.add_composite_keys(tables)


def _as_join(table: RelatedTable) -> Join | None:
    """A table of two foreign keys that are its key, or that are all that it has to say."""
    if len(table.foreign_keys) != 2:
        return None
    head, tail = sorted(table.foreign_keys, key=lambda foreign_key: foreign_key.columns)
    ends = table.referring_columns()
    is_keyed_by_ends = set(table.key) == ends
    is_numbered = len(table.key) == 1 and (
        words.is_id_name(table.spelled(table.key))
        or all(map(str.isdecimal, table.cells[table.key[0]]))
    )
    details = tuple(
        column
        for column in table.readable_columns()
        if column not in ends.union(table.key if is_numbered else ())
        and not words.is_bookkeeping_name(table.header[column])
    )
    has_both_ends = all(NO_KEY.isdisjoint(table.cells[column]) for column in ends)
    if not is_keyed_by_ends and (details or (table.key and not has_both_ends)):
        return None
    # The end that more rows share has more to tell about their details.
    anchor = min(tail, head, key=lambda end: len(set(table.tuples(end.columns))))
    return Join(head, tail, details, anchor)


def _row_names(table: RelatedTable) -> list[str]:
    """A row with no key is named by a digest of its cells.

    Its position would not do: once a row above it is gone, a verdict would hit another row.
    """
    columns = table.readable_columns()

    def digest(row: int) -> str:
        cells = json.dumps([table.cells[column][row] for column in columns]).encode()
        return f"{table.name}:#{hashlib.blake2b(cells, digest_size=_DIGEST_BYTES).hexdigest()}"

    if not table.key:
        return list(map(digest, range(len(table))))
    return [
        digest(row) if NO_KEY.issuperset(key) else entity_name(table.name, key)
        for row, key in enumerate(table.tuples(table.key))
    ]
