"""Writes that happen whole or not at all, and folders that one process writes at a time."""

import contextlib
import errno
import json
import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import filelock

from kgjax.data.readers.io.decoding import expand_home
from kgjax.errors import RunError

_PARTIAL = ".partial"
_LOCK = ".lock"
# What an operating system's file browser leaves in a folder that is otherwise empty.
_LITTER = (".DS_Store", "Thumbs.db", "desktop.ini")
# One slash is enough, since `Path` drops the other. A scheme of one letter is a Windows drive.
_URL = re.compile(r"[A-Za-z][\w+.:-]+:[/\\]")
# How a system says that it does not sync directories.
_NO_SYNC = (errno.EACCES, errno.EBADF, errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EPERM)


def local_path(given: str | os.PathLike[str], flag: str) -> Path:
    """The path that `flag` names. A URL would pass for a relative path, and is refused."""
    path = expand_home(given)
    # Orbax takes "gs:/" for a URL anywhere in a path.
    if _URL.match(f"{path}/") or "gs:/" in f"{path.as_posix()}/":
        raise RunError(
            f"{flag}={os.fspath(given)} is a URL, and kgjax uses local paths only.\n"
            "Name a local or mounted path, and copy from or to the URL yourself."
        )
    return path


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


def scratch_of(path: Path) -> Path:
    """Where `path` is written before it takes its name."""
    return path.with_name(path.name + _PARTIAL)


@contextlib.contextmanager
def staged(path: Path) -> Iterator[Path]:
    """Yields a scratch path to write a file or folder to, then renames it to `path`.

    The content and the new name are on the disk by then, so what they replace may be removed.
    """
    scratch = scratch_of(path)
    with explain_write_errors(path):
        try:
            remove(scratch)
            _make_folder(path.parent)
            yield scratch
            for written in [scratch, *scratch.rglob("*")]:
                _sync(written)
            scratch.replace(path)
            _sync(path.parent)
        finally:
            remove(scratch)


def _make_folder(folder: Path) -> None:
    new = [path for path in (folder, *folder.parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    for path in new:
        _sync(path.parent)


def _sync(path: Path) -> None:
    """Waits until a file's bytes, or the names in a directory, are on the disk."""
    is_folder = path.is_dir()
    try:
        descriptor = os.open(path, os.O_RDONLY if is_folder else os.O_RDWR)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if not (is_folder and error.errno in _NO_SYNC):
            raise


def remove(path: Path) -> None:
    """Removes a file or folder, if it is there."""
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def discard(path: Path) -> None:
    """Takes a folder away in one step, and then removes it."""
    scratch = scratch_of(path)
    remove(scratch)
    remove(path.rename(scratch))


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
    except (OSError, ValueError, RecursionError) as error:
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
        _make_folder(folder)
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
