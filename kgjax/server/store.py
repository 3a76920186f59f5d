"""Keeps verdicts in an SQLite file, for one server at a time."""

import contextlib
import datetime
import sqlite3
from collections.abc import Iterator, Mapping
from pathlib import Path

import filelock

from kgjax.data.facts import Triple
from kgjax.errors import RunError

ACCEPTED, REJECTED = "accepted", "rejected"

_APPLICATION = int.from_bytes(b"kgjx")
_VERSION = 1
_SCHEMA = f"""
BEGIN;
CREATE TABLE verdicts (
  head TEXT NOT NULL,
  relation TEXT NOT NULL,
  tail TEXT NOT NULL,
  verdict TEXT NOT NULL CHECK (verdict IN ('{ACCEPTED}', '{REJECTED}')),
  given_at TEXT NOT NULL,
  PRIMARY KEY (head, relation, tail)
);
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {_VERSION};
COMMIT;
"""
# A name may hold a lone surrogate, which sqlite3 takes only as bytes.
_ENCODING = ("utf-8", "surrogatepass")
_NAMES = "CAST(? AS TEXT), CAST(? AS TEXT), CAST(? AS TEXT)"


class VerdictStore:
    """Any thread may use it, but only one at a time.

    Attributes:
      path: the file.
    """

    def __init__(self, path: Path, database: sqlite3.Connection) -> None:
        self.path, self._database = path, database

    @classmethod
    @contextlib.contextmanager
    def opened(cls, path: Path) -> Iterator["VerdictStore"]:
        """Creates the file if need be, and refuses one that is in use or holds anything else.

        A file that it created stays only if it was written to. The lock ends with its process.
        """
        lock = filelock.FileLock(path.with_name(f".{path.name}.lock"), blocking=False)
        with contextlib.ExitStack() as stack:
            with _explaining(path):
                if not path.parent.is_dir():
                    raise FileNotFoundError(f"there is no folder {path.parent}")
                stack.enter_context(lock)
                is_new = not path.exists()
                database = sqlite3.connect(path, check_same_thread=False)
                stack.callback(database.close)
                store = cls(path, database)
                store._set_up()
            try:
                yield store
            finally:
                if is_new and not database.total_changes:
                    database.close()
                    path.unlink(missing_ok=True)

    def _set_up(self) -> None:
        self._database.text_factory = lambda text: text.decode(*_ENCODING)
        application, version, tables = (
            self._database.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("application_id", "user_version", "schema_version")
        )
        # A commit is the removal of the journal, which only EXTRA waits for.
        self._database.execute("PRAGMA synchronous = EXTRA")
        if not (application or tables):
            self._database.executescript(_SCHEMA)
        elif application != _APPLICATION:
            raise sqlite3.DatabaseError("kgjax did not write it")
        elif version > _VERSION:
            raise sqlite3.DatabaseError("a later release of kgjax wrote it")

    def read(self) -> dict[Triple, str]:
        """Each fact's verdict, the oldest first."""
        query = "SELECT head, relation, tail, verdict FROM verdicts ORDER BY rowid"
        with _explaining(self.path):
            return {row[:3]: row[3] for row in self._database.execute(query)}

    def write(self, changes: Mapping[Triple, str | None]) -> None:
        """Returns once all are on the disk, or raises with none. None takes a verdict back."""
        now = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        with _explaining(self.path), self._database as database:
            for fact, verdict in changes.items():
                names = [name.encode(*_ENCODING) for name in fact]
                database.execute(
                    f"DELETE FROM verdicts WHERE (head, relation, tail) = ({_NAMES})", names
                )
                if verdict:
                    row = [*names, verdict, now]
                    database.execute(f"INSERT INTO verdicts VALUES ({_NAMES}, ?, ?)", row)


@contextlib.contextmanager
def _explaining(path: Path) -> Iterator[None]:
    try:
        yield
    except filelock.Timeout:
        raise RunError(
            f"Another server is using the verdicts in {path}.\n"
            "Stop it, or choose another file with --verdicts."
        ) from None
    except (OSError, sqlite3.Error) as error:
        raise RunError(
            f"Cannot keep verdicts in {path}: {getattr(error, 'strerror', None) or error}.\n"
            "Choose another file with --verdicts, or mend the permissions or the free space."
        ) from error
