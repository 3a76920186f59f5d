"""Which tables and columns are read."""

import fnmatch
import re
from collections.abc import Sequence

from kgjax.data.readers.options import ReadOptions
from kgjax.data.related.schema import NO_KEY, RelatedTable
from kgjax.data.related.words import words_of
from kgjax.errors import DataError

# What frameworks and extensions keep for themselves in an application's database.
_FRAMEWORK_TABLE = re.compile(
    r"(?i)(.*\.)?(schema_migrations|ar_internal_metadata|django_(migrations|session)"
    r"|alembic_version|flyway_schema_history|databasechangelog(lock)?|_prisma_migrations"
    r"|__efmigrationshistory|knex_migrations(_lock)?|android_metadata|spatial_ref_sys|sysdiagrams)"
)
_SECRET_WORDS = frozenset({"password", "passwd", "pwd", "passphrase", "secret", "token", "apikey"})
_HEXADECIMAL = re.compile(r"(0x|\\x)[0-9A-Fa-f]{66,}")  # Longer than a 256-bit id or address.
_MOST_NAMED = 20


def selected(
    names: Sequence[str], options: ReadOptions, where: str, on_request: Sequence[str] = ()
) -> list[str]:
    """The tables that `--tables` names or matches, else all of `names` but a framework's own.

    Those `on_request`, such as views, are read only if the flag names them.
    """
    if options.tables is None or options.tables.casefold() == "all":
        return [name for name in names if not _FRAMEWORK_TABLE.fullmatch(name)]
    known, chosen = list(dict.fromkeys([*names, *on_request])), set()
    for wanted in (part.strip() for part in options.tables.split(",")):
        matching = [name for name in known if fnmatch.fnmatch(name.casefold(), wanted.casefold())]
        if wanted not in known and not matching:
            listed = ", ".join(known[:_MOST_NAMED]) + ", ..." * (len(known) > _MOST_NAMED)
            raise DataError(f"--tables: {where} has no table {wanted!r}.\nIt has {listed}.")
        chosen.update([wanted] if wanted in known else matching)
    return [name for name in known if name in chosen]


def mark_unread_columns(table: RelatedTable) -> None:
    """Leaves out passwords, and binary data that an export has spelled in hexadecimal."""
    for column in set(table.readable_columns()) - {*table.key, *table.referring_columns()}:
        filled = [cell for cell in table.cells[column] if cell not in NO_KEY]
        words = words_of(table.header[column])
        if words[-1:] and words[-1] in ("hash", "digest", "salt", "key"):
            words = words[:-1] if words != ("api", "key") else ("apikey",)
        if words[-1:] and words[-1] in _SECRET_WORDS:
            table.unread[column] = "secret"
        elif filled and all(map(_HEXADECIMAL.fullmatch, filled)):
            table.unread[column] = "binary"
