"""What SQLite files and database servers share: tables as they are declared, and their rows."""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any

from kgjax.data import limits
from kgjax.data.locations import Location
from kgjax.data.readers.tables.rows import stored_text
from kgjax.data.related.schema import ForeignKey, RelatedTable, by_column

LONGEST_BINARY_KEY = 16  # The bytes of a UUID.


@dataclasses.dataclass(frozen=True)
class DeclaredReference:
    """A foreign key by name. With no `target_columns`, it refers to the target's primary key."""

    columns: Sequence[str]
    target: str
    target_columns: Sequence[str]


def key_columns(key: Sequence[str], references: Iterable[DeclaredReference]) -> set[str]:
    """The columns of a table's keys, which are read even if they are binary."""
    return {*key, *(column for reference in references for column in reference.columns)}


def database_table(
    sql_name: tuple[str, ...],
    header: list[str],
    key: Sequence[str],
    references: Iterable[DeclaredReference],
    rows: Iterable[Sequence[Any]],
    database: str,
    path: Location | None = None,
) -> RelatedTable:
    """A table of the rows that a query gives, which are held to the limits as they arrive."""
    name, kept = ".".join(sql_name), []
    place = f"{database}, table {name!r}"
    for row in rows:
        kept.append(row)
        limits.check_count(len(kept), limits.MAX_FACTS, "facts", place)
    stored = by_column(kept, len(header))
    positions = tuple(map(header.index, key))
    linking = key_columns(key, references)
    unread = {
        column: reason
        for column, values in enumerate(stored)
        if header[column] not in linking and (reason := _why_unread(values))
    }
    cells: list[Sequence[str]] = [
        [""] * len(kept) if column in unread else list(map(_text, values))
        for column, values in enumerate(stored)
    ]
    return RelatedTable(
        name,
        header,
        cells,
        range(1, len(kept) + 1),
        place,
        key=positions,
        is_key_declared=bool(key),
        unread=unread,
        path=path,
        sql_name=sql_name,
        stored=stored,
    )


def declare_references(
    table: RelatedTable, references: Iterable[DeclaredReference], tables: Sequence[RelatedTable]
) -> None:
    """Gives a table those of its foreign keys whose target is among `tables`."""
    names = [other.name for other in tables]
    for reference in references:
        for target in (tables[at] for at in _positions([reference.target], names)):
            columns = _positions(reference.columns, table.header)
            target_columns = _positions(reference.target_columns, target.header) or target.key
            foreign_key = ForeignKey(columns, target.name, target_columns, is_declared=True)
            is_new = all(columns != known.columns for known in table.foreign_keys)
            if is_new and 0 < len(columns) == len(target_columns):
                table.foreign_keys.append(foreign_key)


def quoted(name: str, quote: str = '"') -> str:
    """The name of a table or a column as SQL takes it, whatever characters it has."""
    return quote + name.replace(quote, 2 * quote) + quote


def _positions(wanted: Sequence[str], names: list[str]) -> tuple[int, ...]:
    """Where each name is, in any case, as SQLite allows. Empty unless all are there."""
    found = {name.casefold(): at for at, name in enumerate(names)}
    found |= {name: at for at, name in enumerate(names)}
    positions = [found.get(name, found.get(name.casefold(), -1)) for name in wanted]
    return () if -1 in positions else tuple(positions)


def _why_unread(values: Sequence[Any]) -> str | None:
    kinds = set(map(type, values))
    if kinds & {list, dict}:
        return "JSON or array"
    binary = (value for value in values if isinstance(value, bytes | memoryview))
    if kinds & {bytes, memoryview} and any(len(value) != LONGEST_BINARY_KEY for value in binary):
        return "binary"
    return None


def _text(value: Any) -> str:
    return value.hex() if isinstance(value, bytes | memoryview) else stored_text(value)
