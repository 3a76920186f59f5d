"""The JSON files of a run or a sweep, and the lock that lets one process write its folder."""

import contextlib
import json
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import filelock

from kgjax import files
from kgjax.errors import RunError

_LOCK = ".lock"
# What an operating system's file browser leaves in a folder that is otherwise empty.
_LITTER = (".DS_Store", "Thumbs.db", "desktop.ini")
# Releases 1 to 3 wrote a file or folder under its name with this added, and a kill left it there.
_OLD_SCRATCH = ".partial"


def remove(path: Path) -> None:
    """Removes a file or folder, if it is there."""
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def discard(path: Path) -> None:
    """Takes a folder away in one step, and then removes it."""
    with files.scratch_folder(path.parent) as scratch:
        path.rename(scratch / path.name)


def remove_unfinished(checkpoints: Path) -> None:
    """Removes what killed processes left in a run's folder of checkpoints. Hold the lock."""
    for path in checkpoints.iterdir():
        if files.is_scratch(path) or path.suffix == _OLD_SCRATCH:
            remove(path)


def write_json(path: Path, value: Any) -> None:
    """Replaces `path` in one step."""
    with files.replacing(path) as scratch:
        scratch.write_text(json.dumps(value, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def read_json(path: Path) -> dict[str, Any]:
    """Reads an object that `write_json` wrote."""
    try:
        value = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise RunError(f"Cannot read {path}: {error}.\nRestore it from a copy.") from error
    if not isinstance(value, dict):
        raise RunError(f"{path} was not written by kgjax.\nChoose another --workdir.")
    return value


def refuse_foreign(folder: Path, marker: str) -> None:
    """Raises unless `folder` is missing, empty, or has the `marker` file of an earlier start."""
    if folder.exists() and not folder.is_dir():
        raise RunError(f"{folder} is a file. --workdir must name a folder.")
    with files.explain_write_errors(folder):
        entries = folder.iterdir() if folder.exists() else ()
        names = sorted(entry.name for entry in entries if not files.is_scratch(entry))
    others = [name for name in names if name not in (_LOCK, marker + _OLD_SCRATCH, *_LITTER)]
    if others and marker not in names:
        raise RunError(
            f"{folder} holds other files ({', '.join(others[:3])}) and no {marker}.\n"
            "Choose a new or empty --workdir."
        )


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Creates `folder` and keeps other writers out. The lock ends with its process."""
    lock = filelock.FileLock(folder / _LOCK, blocking=False)
    with files.explain_write_errors(folder):
        files.make_folder(folder)
        try:
            lock.acquire()
        except filelock.Timeout:
            raise RunError(
                f"Another process is training in {folder}.\nWait for it, or choose another "
                "--workdir."
            ) from None
    try:
        for left_by_a_kill in filter(files.is_scratch, folder.iterdir()):
            remove(left_by_a_kill)
        yield
    finally:
        lock.release()
