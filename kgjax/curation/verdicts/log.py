"""The log of verdicts: an SQLite file that only grows. docs/verdicts.md describes its format."""

import contextlib
import dataclasses
import datetime
import os
import sqlite3
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from kgjax.curation.verdicts.verdict import FACT, Verdict, after, check_expected
from kgjax.errors import RunError
from kgjax.files import local_path

_SQLITE_MARK = b"SQLite format 3\0"
_APPLICATION = int.from_bytes(b"kgjx")
_FORMAT = 2
_SECONDS_TO_WAIT = 30
# A name may hold a lone surrogate, which sqlite3 takes only as bytes.
_ENCODING = ("utf-8", "surrogatepass")

# Each column of the table `log`, and the field of a `Verdict` that it holds.
_COLUMNS = {name: name for name in ("kind", "head", "relation", "tail", "verdict")}
_COLUMNS |= {"given_by": "by", "given_at": "at"}
_COLUMNS |= {name: name for name in ("note", "known", "overwritten")}
_CREATE_LOG = (
    """CREATE TABLE log (
      id INTEGER PRIMARY KEY,
      kind TEXT NOT NULL,
      head TEXT NOT NULL,
      relation TEXT NOT NULL,
      tail TEXT NOT NULL,
      verdict TEXT CHECK (verdict IN ('accepted', 'rejected')),
      given_by TEXT,
      given_at TEXT NOT NULL,
      note TEXT,
      known INTEGER,
      overwritten TEXT
    )""",
    "CREATE INDEX log_by_subject ON log (kind, head, relation, tail)",
)
# Format 1 had a table of this name and these columns, so queries that were written for it work.
_CREATE_VIEW = f"""CREATE VIEW verdicts AS
    SELECT head, relation, tail, verdict, given_at FROM log
    WHERE verdict IS NOT NULL
      AND id IN (SELECT max(id) FROM log WHERE kind = '{FACT}' GROUP BY head, relation, tail)
    ORDER BY id"""
_FORMAT_1_ROWS = f"""SELECT '{FACT}', head, relation, tail, verdict,
    NULL, given_at, NULL, NULL, NULL FROM verdicts ORDER BY rowid"""
_ROWS = f"SELECT {', '.join(_COLUMNS)} FROM log"
_SAME_NAMES = f"(kind, head, relation, tail) = ({', '.join(['CAST(? AS TEXT)'] * 4)})"
_INSERT = f"INSERT INTO log ({', '.join(_COLUMNS)})"
_PLACES = ", ".join("?" if name == "known" else "CAST(? AS TEXT)" for name in _COLUMNS)


def is_sqlite(path: Path) -> bool:
    """Whether a file is an SQLite database, whatever it is called."""
    with path.open("rb") as file:
        return file.read(len(_SQLITE_MARK)) == _SQLITE_MARK


class VerdictLog:
    """Every verdict that was ever given. Any number of threads and processes may use it at once.

    The file is created by the first verdict. Reading never changes it.

    Attributes:
      path: the file.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = local_path(path, "--verdicts")

    def __repr__(self) -> str:
        return f"VerdictLog({str(self.path)!r})"

    def history(self) -> list[Verdict]:
        """All that was decided, overwritten or taken back, the oldest first."""
        if not self.path.exists():
            return []
        with self._transaction("BEGIN") as database:
            query = {1: _FORMAT_1_ROWS, _FORMAT: f"{_ROWS} ORDER BY id"}.get(_format_of(database))
            return [_as_verdict(row) for row in database.execute(query)] if query else []

    def current(self) -> list[Verdict]:
        """The verdicts that stand, the oldest first."""
        return list(after({}, self.history()).values())

    def decide(self, verdicts: Verdict | Iterable[Verdict]) -> list[Verdict]:
        """Records verdicts, all or none. Returns them as recorded, once they are on the disk.

        Raises:
          VerdictConflictError: one of them expected another earlier verdict than the log has.
          RunError: the file cannot be written, or holds something else.
        """
        now = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        given, recorded = [verdicts] if isinstance(verdicts, Verdict) else list(verdicts), []
        with self._transaction("BEGIN IMMEDIATE") as database:
            _bring_up_to_date(database)
            for verdict in given:
                earlier = _latest(database, verdict)
                check_expected(verdict, earlier)
                entry = dataclasses.replace(
                    verdict,
                    at=verdict.at or now,
                    expected=None,
                    overwritten=earlier.verdict if earlier else None,
                )
                row = [_as_cell(getattr(entry, field)) for field in _COLUMNS.values()]
                database.execute(f"{_INSERT} VALUES ({_PLACES})", row)
                recorded.append(entry)
        return recorded

    @contextlib.contextmanager
    def _transaction(self, begin: str) -> Iterator[sqlite3.Connection]:
        """Commits if the block ends well. Closing the connection rolls anything else back."""
        try:
            connection = sqlite3.connect(self.path, _SECONDS_TO_WAIT, isolation_level=None)
            with contextlib.closing(connection) as database:
                database.text_factory = lambda text: text.decode(*_ENCODING)
                # A commit is the removal of the journal, which only EXTRA waits for.
                database.execute("PRAGMA synchronous = EXTRA")
                database.execute(begin)
                yield database
                database.execute("COMMIT")
        except sqlite3.Error as error:
            raise cannot_keep(self.path, str(error)) from error


def cannot_keep(path: Path, cause: str) -> RunError:
    """The error for a file that cannot serve as a log."""
    return RunError(
        f"Cannot keep verdicts in {path}: {cause}.\n"
        "Choose another file with --verdicts, or mend the permissions or the free space."
    )


def _format_of(database: sqlite3.Connection) -> int:
    """0 for a database that is still empty."""
    application, version, tables = (
        database.execute(f"PRAGMA {name}").fetchone()[0]
        for name in ("application_id", "user_version", "schema_version")
    )
    if not (application or tables):
        return 0
    if application != _APPLICATION:
        raise sqlite3.DatabaseError("kgjax did not write it")
    if version > _FORMAT:
        raise sqlite3.DatabaseError("a later release of kgjax wrote it")
    return version


def _bring_up_to_date(database: sqlite3.Connection) -> None:
    """Creates the tables, or migrates those of format 1, within the caller's transaction."""
    if (version := _format_of(database)) == _FORMAT:
        return
    for statement in _CREATE_LOG:
        database.execute(statement)
    if version == 1:
        database.execute(f"{_INSERT} {_FORMAT_1_ROWS}")
        database.execute("DROP TABLE verdicts")
    database.execute(_CREATE_VIEW)
    database.execute(f"PRAGMA application_id = {_APPLICATION}")
    database.execute(f"PRAGMA user_version = {_FORMAT}")


def _latest(database: sqlite3.Connection, verdict: Verdict) -> Verdict | None:
    """The last entry on the same subject. Two names may have been given in either order."""
    orders = {verdict.fact, verdict.fact if verdict.kind == FACT else verdict.fact[::-1]}
    conditions = " OR ".join([_SAME_NAMES] * len(orders))
    names = [_as_cell(name) for order in orders for name in (verdict.kind, *order)]
    row = database.execute(f"{_ROWS} WHERE {conditions} ORDER BY id DESC", names).fetchone()
    return row and _as_verdict(row)


def _as_cell(value: Any) -> Any:
    return value.encode(*_ENCODING) if isinstance(value, str) else value


def _as_verdict(row: tuple[Any, ...]) -> Verdict:
    fields: dict[str, Any] = dict(zip(_COLUMNS.values(), row, strict=True))
    fields["known"] = None if fields["known"] is None else bool(fields["known"])
    return Verdict(**fields)
