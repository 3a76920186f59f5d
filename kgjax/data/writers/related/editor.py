"""Finds the rows and cells behind the names of a graph of tables, while those are being edited."""

import collections
from collections.abc import Iterator, Mapping

from kgjax.data.literals.cells import is_missing
from kgjax.data.literals.separating import category_name
from kgjax.data.related.graph import TableGraph
from kgjax.data.related.schema import Columns, ForeignKey, RelatedTable
from kgjax.data.writers.related.edits import Cell, Edits


class Impossible(Exception):
    """The tables cannot hold a change. The message says why."""


class Editor(Edits):
    """Edits to the tables of a graph.

    Attributes:
      graph: the tables as they were read.
      columns: the table and the columns behind each relation but those of join tables.
    """

    def __init__(self, graph: TableGraph) -> None:
        super().__init__()
        self.graph = graph
        self.columns: dict[str, tuple[RelatedTable, Columns]] = {}
        self._rows: dict[str, list[tuple[RelatedTable, int]]] = collections.defaultdict(list)
        self._referring: dict[tuple[str, ForeignKey], dict[str | None, list[int]]] = {}
        for table in graph.tables.values():
            stated = [key.columns for key in graph.entity_keys(table)]
            stated += [(column,) for column in graph.value_columns(table)]
            self.columns.update({table.relation(columns): (table, columns) for columns in stated})
            for row, name in enumerate(graph.names[table.name]):
                self._rows[name].append((table, row))

    def rows(self, entity: str) -> list[tuple[RelatedTable, int]]:
        """The rows that were read as this entity: one, unless its key is repeated or dangling."""
        return self._rows.get(entity, [])

    def foreign_key(self, table: RelatedTable, columns: Columns) -> ForeignKey | None:
        """The foreign key that has just these columns."""
        return next((key for key in table.foreign_keys if key.columns == columns), None)

    def tail(self, table: RelatedTable, row: int, columns: Columns) -> str | None:
        """The entity or the value that some cells hold now; None if they hold none."""
        texts = self.texts(table, row, columns)
        if foreign_key := self.foreign_key(table, columns):
            return self.graph.target(foreign_key, texts)
        return None if is_missing(texts[0]) else texts[0]

    def referring_rows(
        self, table: RelatedTable, foreign_key: ForeignKey, entity: str
    ) -> list[int]:
        """The rows that are still there, and whose foreign key names this entity now."""
        found = self._index(table, foreign_key).get(entity, [])
        return [
            row
            for row in dict.fromkeys(found)
            if not self.is_deleted(table, row)
            and self.tail(table, row, foreign_key.columns) == entity
        ]

    def references_to(self, table: RelatedTable) -> Iterator[tuple[RelatedTable, ForeignKey]]:
        """The foreign keys whose target is this table, each with the table that has it."""
        for other in self.graph.tables.values():
            yield from ((other, key) for key in other.foreign_keys if key.target == table.name)

    def pointing_at(self, foreign_key: ForeignKey, entity: str) -> dict[int, Cell]:
        """The cells that make a foreign key name this entity."""
        for table, row in self.rows(entity):
            if table.name == foreign_key.target:
                cells = (Cell.of(table, row, column) for column in foreign_key.target_columns)
                return dict(zip(foreign_key.columns, cells, strict=True))
        raise Impossible(f"{entity} is no row of {foreign_key.target}")

    def update(self, table: RelatedTable, row: int, cells: Mapping[int, Cell]) -> None:
        super().update(table, row, cells)
        for foreign_key in table.foreign_keys:
            if not cells.keys().isdisjoint(foreign_key.columns):
                self._index(table, foreign_key)[self.tail(table, row, foreign_key.columns)].append(
                    row
                )

    def twin(
        self, table: RelatedTable, row: int, foreign_key: ForeignKey, entity: str
    ) -> int | None:
        """The row whose key this one would have if its foreign key named `entity`."""
        if set(foreign_key.columns).isdisjoint(key := self.unique_columns(table)):
            return None
        rest = tuple(column for column in key if column not in foreign_key.columns)
        wanted = self.texts(table, row, rest)
        others = (
            other for other in self.referring_rows(table, foreign_key, entity) if other != row
        )
        return next((other for other in others if self.texts(table, other, rest) == wanted), None)

    def unique_columns(self, table: RelatedTable) -> Columns:
        """The columns that no two rows are to share: a join table's ends, else the key."""
        join = self.graph.joins.get(table.name)
        return join.head.columns + join.tail.columns if join else table.key

    def check_key_may_change(self, table: RelatedTable, row: int, columns: Columns) -> None:
        """Refuses to change cells by which other rows refer to this one."""
        name = self.graph.names[table.name][row]
        for other, foreign_key in self.references_to(table):
            is_used = not set(foreign_key.target_columns).isdisjoint(columns)
            if is_used and self.referring_rows(other, foreign_key, name):
                raise Impossible(
                    f"rows of {other.name} refer to {name} by {table.spelled(columns)}"
                )

    def category_of(self, entity: str) -> str | None:
        """The relation of which this entity is one of the few values."""
        found = [column for column in self.columns if entity.startswith(category_name(column, ""))]
        return None if self.rows(entity) else max(found, key=len, default=None)

    def _index(self, table: RelatedTable, foreign_key: ForeignKey) -> dict[str | None, list[int]]:
        """For each entity, the rows whose foreign key has named it at some point."""
        if (table.name, foreign_key) not in self._referring:
            index = self._referring[table.name, foreign_key] = collections.defaultdict(list)
            for row, target in enumerate(self.graph.targets(table, foreign_key)):
                index[target].append(row)
        return self._referring[table.name, foreign_key]
