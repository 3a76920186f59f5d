"""Spells edits as SQL statements."""

import dataclasses
import math
import re
from collections.abc import Mapping
from typing import Any

from kgjax.data.related.databases import quoted
from kgjax.data.related.schema import RelatedTable
from kgjax.data.writers.related.edits import NULL, Cell, Delete, Edits, Generated, Insert, Update

_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?")
_BEGIN = {
    "mysql": "START TRANSACTION;",
    "mariadb": "START TRANSACTION;",
    "mssql": "SET XACT_ABORT ON;\nBEGIN TRANSACTION;",
    "oracle": "SET TRANSACTION READ WRITE;",
}


@dataclasses.dataclass(frozen=True)
class Dialect:
    """The SQL of a database, by its name in a SQLAlchemy URL. Any other name gives standard SQL."""

    name: str = ""

    def script(self, edits: Edits) -> str:
        """The edits as one transaction."""
        lines = [_BEGIN.get(self.name, "BEGIN;"), *self.statements(edits), "COMMIT;"]
        return "".join(f"{line}\n" for line in lines)

    def statements(self, edits: Edits) -> list[str]:
        """A statement for each edit. Rows that nothing tells apart share one."""
        found = list(map(self._statement, edits.steps))
        return [
            statement for at, statement in enumerate(found) if not at or statement != found[at - 1]
        ]

    def identifier(self, name: str) -> str:
        """The name of a table or a column, quoted."""
        return quoted(name, "`" if self._is_mysql else '"')

    @property
    def _is_mysql(self) -> bool:
        return self.name in ("mysql", "mariadb")

    def _statement(self, step: Update | Delete | Insert) -> str:
        table = step.table
        name = ".".join(map(self.identifier, table.sql_name or (table.name,)))
        if isinstance(step, Delete):
            return f"DELETE FROM {name} WHERE {self._condition(table, step.identity)};"
        columns = [self.identifier(table.header[column]) for column in step.cells]
        values = [self._value(table, column, cell) for column, cell in step.cells.items()]
        if isinstance(step, Update):
            settings = ", ".join(map("{} = {}".format, columns, values))
            return f"UPDATE {name} SET {settings} WHERE {self._condition(table, step.identity)};"
        if Generated.NEXT_NUMBER in step.cells.values():
            return (
                f"INSERT INTO {name} ({', '.join(columns)}) SELECT {', '.join(values)} FROM {name};"
            )
        return f"INSERT INTO {name} ({', '.join(columns)}) VALUES ({', '.join(values)});"

    def _condition(self, table: RelatedTable, identity: Mapping[int, Cell]) -> str:
        tests = []
        for column, cell in identity.items():
            is_null = cell.stored is None and cell.text in ("", "NULL", r"\N")
            value = "IS NULL" if is_null else f"= {self._value(table, column, cell)}"
            tests.append(f"{self.identifier(table.header[column])} {value}")
        return " AND ".join(tests)

    def _value(self, table: RelatedTable, column: int, cell: Cell | Generated) -> str:
        if cell is Generated.NOW:
            return "CURRENT_TIMESTAMP"
        if isinstance(cell, Generated):
            return f"COALESCE(MAX({self.identifier(table.header[column])}), 0) + 1"
        if cell.stored is not None:
            return self._literal(cell.stored)
        if cell == NULL:
            return "NULL"
        # A quoted text takes its column's type, but a column of SQLite may have none.
        stored = table.stored[column] if table.stored else ()
        sample = next((value for value in stored if value is not None), "")
        is_number = type(sample) in (int, float) and _PLAIN_NUMBER.fullmatch(cell.text)
        return cell.text if is_number and self.name == "sqlite" else self._literal(cell.text)

    def _literal(self, value: Any) -> str:
        if isinstance(value, bytes | memoryview):
            forms = {"postgresql": r"'\x{}'", "mssql": "0x{}", "oracle": "HEXTORAW('{}')"}
            return forms.get(self.name, "X'{}'").format(value.hex())
        # Unquoted, 1.1 would differ from the 1.1 in a column of PostgreSQL's type `real`.
        is_float = isinstance(value, float) and math.isfinite(value) and self.name == "sqlite"
        if type(value) is int or is_float:
            return repr(value)
        text = str(value).replace("'", "''")
        text = text.replace("\\", r"\\") if self._is_mysql else text
        return f"N'{text}'" if self.name == "mssql" else f"'{text}'"
