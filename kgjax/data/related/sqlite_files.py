"""Reads an SQLite file, with the standard library and without the right to write."""

import contextlib
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from kgjax.data.locations import Location
from kgjax.data.readers.io.streams import open_bytes, read_bytes
from kgjax.data.readers.options import ReadOptions
from kgjax.data.related.databases import (
    LONGEST_BINARY_KEY,
    DeclaredReference,
    database_table,
    declare_references,
    key_columns,
    quoted,
)
from kgjax.data.related.schema import RelatedTable
from kgjax.data.related.selection import selected
from kgjax.errors import DataError

_SIGNATURE = b"SQLite format 3\0"


def is_sqlite(path: Location) -> bool:
    """Whether this file is an SQLite database, perhaps a compressed one."""
    if not path.is_file():
        return False
    with open_bytes(path) as file:
        return file.read(len(_SIGNATURE)) == _SIGNATURE


@contextlib.contextmanager
def read_only(path: Location) -> Iterator[sqlite3.Connection]:
    """A connection that cannot change the file, and that sees one state of it throughout."""
    try:
        with contextlib.closing(_connect(path)) as connection:
            connection.text_factory = lambda data: data.decode("utf-8", "backslashreplace")
            connection.execute("PRAGMA query_only = ON")
            connection.execute("BEGIN")
            yield connection
    except sqlite3.Error as error:
        raise DataError(
            f"{path} is an SQLite database that cannot be read: {error}.\n"
            "Copy it again, at a time when no program is writing to it."
        ) from error


def read_sqlite(path: Location, options: ReadOptions) -> list[RelatedTable]:
    """The database's tables, with the keys that it declares."""
    with read_only(path) as connection:
        listed = connection.execute(
            "SELECT name, type = 'view', sql LIKE 'CREATE VIRTUAL %' FROM sqlite_master "
            r"WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite\_%' ESCAPE '\' ORDER BY 1"
        ).fetchall()
        # A virtual table, such as a search index, keeps its data in tables that are named after it.
        virtual = tuple(f"{name}_" for name, _, is_virtual in listed if is_virtual)
        plain = [name for name, *flags in listed if not any(flags) and not name.startswith(virtual)]
        every = [name for name, *_ in listed]
        names = selected(plain, options, str(path), on_request=every)
        others = [name for name in every if name not in names]
        options.note_unread(path.name, "the views and other tables", others, most=10)
        references = {name: _references(connection, name) for name in names}
        tables = [_table(connection, name, references[name], path) for name in names]
    for table in tables:
        declare_references(table, references[table.name], tables)
    return tables


def _connect(path: Location) -> sqlite3.Connection:
    with path.open("rb") as file:
        is_packed = file.read(len(_SIGNATURE)) != _SIGNATURE
    if is_packed or not isinstance(path, Path):
        data = bytearray(read_bytes(path))
        data[18:20] = b"\1\1"  # A database in memory can have no write-ahead log.
        connection = sqlite3.connect(":memory:")
        connection.deserialize(data)
        return connection
    address = f"{path.resolve().as_uri()}?mode=ro"
    connection = sqlite3.connect(address, uri=True)
    try:
        connection.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        connection.close()
        # In a folder that is read-only, SQLite cannot make the index of a write-ahead log.
        is_denied = error.sqlite_errorname.startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY_DIR"))
        if not is_denied or Path(f"{path}-wal").exists():
            raise
        return sqlite3.connect(f"{address}&immutable=1", uri=True)
    return connection


def _table(
    connection: sqlite3.Connection, name: str, references: list[DeclaredReference], path: Location
) -> RelatedTable:
    query = (
        'SELECT name, pk, "notnull", dflt_value IS NOT NULL OR hidden, upper(type) '
        "FROM pragma_table_xinfo(?) WHERE hidden != 1"
    )
    columns = connection.execute(query, (name,)).fetchall()
    header = [column for column, *_ in columns]
    key = [column for column, place, *_ in sorted(columns, key=lambda entry: entry[1]) if place]
    # An empty blob stands in for each large one, which would only fill the memory.
    cells = ", ".join(
        in_sql
        if column in key_columns(key, references)
        else f"CASE WHEN typeof({in_sql}) = 'blob' AND length({in_sql}) > {LONGEST_BINARY_KEY} "
        f"THEN x'' ELSE {in_sql} END"
        for column, in_sql in zip(header, map(quoted, header), strict=True)
    )
    order = f" ORDER BY {', '.join(f'{quoted(column)} COLLATE BINARY' for column in key)}" * bool(
        key
    )
    rows = connection.execute(f"SELECT {cells} FROM {quoted(name)}{order}")
    table = database_table((name,), header, key, references, rows, path.name, path)
    for at, (column, place, is_not_null, has_default, kind) in enumerate(columns):
        if is_not_null or place:  # SQLite numbers the rows of an INTEGER PRIMARY KEY.
            table.required[at] = bool(has_default) or (key == [column] and kind == "INTEGER")
    return table


def _references(connection: sqlite3.Connection, name: str) -> list[DeclaredReference]:
    query = 'SELECT id, "table", "from", "to" FROM pragma_foreign_key_list(?) ORDER BY id, seq'
    pairs: dict[tuple[int, str], list[tuple[str, str | None]]] = {}
    for number, target, column, target_column in connection.execute(query, (name,)):
        pairs.setdefault((number, target), []).append((column, target_column))
    return [
        DeclaredReference([column for column, _ in linked], target, [to for _, to in linked if to])
        for (_, target), linked in pairs.items()
    ]
