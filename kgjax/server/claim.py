"""Keeps a second server away from a log of verdicts, whose changes it would not follow at once."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import filelock

from kgjax.curation.verdicts.log import VerdictLog, cannot_keep
from kgjax.errors import RunError


@contextlib.contextmanager
def claimed_log(path: Path) -> Iterator[VerdictLog]:
    """Refuses a file that is in use or holds anything else. The claim ends with its process."""
    if not path.parent.is_dir():
        raise cannot_keep(path, f"there is no folder {path.parent}")
    lock = filelock.FileLock(path.with_name(f".{path.name}.lock"), blocking=False)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise RunError(
            f"Another server is using the verdicts in {path}.\n"
            "Stop it, or choose another file with --verdicts."
        ) from None
    except OSError as error:
        raise cannot_keep(path, error.strerror or str(error)) from error
    try:
        log = VerdictLog(path)
        log.history()  # Raises unless it can be read.
        yield log
    finally:
        lock.release()
