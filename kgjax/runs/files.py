"""Writes that happen whole or not at all, and folders that one process writes at a time."""

import contextlib
import json
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import filelock

from kgjax.errors import RunError

_PARTIAL = ".partial"
_LOCK = ".lock"
# What an operating system's file browser leaves in a folder that is otherwise empty.
_LITTER = (".DS_Store", "Thumbs.db", "desktop.ini")


@contextlib.contextmanager
def explain_write_errors(path: Path) -> Iterator[None]:
    """Turns a failure to write `path` into a `RunError`."""
    try:
        yield
    except OSError as error:
        raise RunError(
            f"Cannot write {path}: {error.strerror or error}.\nEarlier checkpoints are intact. "
            "Free some space or mend the permissions, then run the same command again."
        ) from error


@contextlib.contextmanager
def staged(path: Path) -> Iterator[Path]:
    """Yields a scratch path to write a file or folder to, then renames it to `path`."""
    scratch = path.with_name(path.name + _PARTIAL)
    with explain_write_errors(path):
        try:
            remove(scratch)
            path.parent.mkdir(parents=True, exist_ok=True)
            yield scratch
            for written in [scratch, *scratch.rglob("*")]:
                if written.is_file():
                    with written.open("rb+") as file:
                        os.fsync(file.fileno())
            scratch.replace(path)
        finally:
            remove(scratch)


def remove(path: Path) -> None:
    """Removes a file or folder, if it is there."""
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def remove_unfinished(folder: Path) -> None:
    """Removes what `staged` left in `folder` when its process was killed."""
    for path in folder.glob(f"*{_PARTIAL}"):
        remove(path)


def write_json(path: Path, value: Any) -> None:
    """Replaces `path` in one step."""
    with staged(path) as scratch:
        scratch.write_text(json.dumps(value, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def read_json(path: Path) -> dict[str, Any]:
    """Reads an object that `write_json` wrote."""
    try:
        value = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise RunError(f"Cannot read {path}: {error}.\nRestore it from a copy.") from error
    if not isinstance(value, dict):
        raise RunError(f"{path} was not written by kgjax.\nChoose another --workdir.")
    return value


def refuse_foreign(folder: Path, marker: str) -> None:
    """Raises unless `folder` is missing, empty, or has the `marker` file of an earlier start."""
    if folder.exists() and not folder.is_dir():
        raise RunError(f"{folder} is a file. --workdir must name a folder.")
    with explain_write_errors(folder):
        names = sorted(entry.name for entry in folder.iterdir()) if folder.exists() else []
    others = [name for name in names if name not in (_LOCK, marker + _PARTIAL, *_LITTER)]
    if others and marker not in names:
        raise RunError(
            f"{folder} holds other files ({', '.join(others[:3])}) and no {marker}.\n"
            "Choose a new or empty --workdir."
        )


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Creates `folder` and keeps other writers out. The lock ends with its process."""
    lock = filelock.FileLock(folder / _LOCK, blocking=False)
    with explain_write_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire()
        except filelock.Timeout:
            raise RunError(
                f"Another process is training in {folder}.\nWait for it, or choose another "
                "--workdir."
            ) from None
    try:
        yield
    finally:
        lock.release()
