"""Zip and tar archives, seen as folders. Nothing in them is written to disk."""

import contextlib
import dataclasses
import functools
import io
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

from kgjax.data import limits
from kgjax.data.locations import Location, Member
from kgjax.data.readers.io.streams import open_bytes, read_bytes
from kgjax.errors import DataError

_MOST_MEMBERS = 100_000

_Opener = Callable[[], contextlib.AbstractContextManager[IO[bytes]]]


def locate(path: Path) -> Location:
    """`path` in a form that can be read twice. It may lead into an archive: `all.zip/a.csv`."""
    if path.exists():
        if path.is_dir() or path.is_file():
            return path
        data = read_bytes(path)  # A pipe.
        return Member(str(path), path.name, lambda: io.BytesIO(data))
    outer = next((parent for parent in path.parents if parent.is_file()), None)
    if outer is None or not (zipfile.is_zipfile(outer) or tarfile.is_tarfile(outer)):
        return path
    found = open_archive(outer, "zip" if zipfile.is_zipfile(outer) else "tar")
    return functools.reduce(Member.__truediv__, path.relative_to(outer).parts, found)


def open_archive(path: Location, kind: str) -> Member:
    """The files of a "zip" or "tar" archive. Links and devices cannot be opened."""
    root = Member(str(path), path.name, children={})
    for count, (name, opener) in enumerate((_zipped if kind == "zip" else _tarred)(path)):
        if count == _MOST_MEMBERS:
            raise DataError(f"{path} holds more than {count:,} files. Unpack those with facts.")
        parts = [part for part in name.replace("\\", "/").split("/") if part.strip(".")]
        if name.endswith("/") or not parts or "__MACOSX" in parts:
            continue
        folder = root
        for depth, part in enumerate(parts, 1):
            if folder.children is None:
                raise DataError(f"{folder} is both a file and a folder. Pack the archive again.")
            child = dataclasses.replace(folder / part, opener=opener, children=None)
            if depth < len(parts):
                child = folder.children.get(part) or Member(str(child), part, children={})
            folder.children[part], folder = child, child
    return root


def zip_sizes(path: Location) -> dict[str, int]:
    """The unpacked size of each file in a zip archive. No file yields more than it announces."""
    with open_bytes(path) as file:
        try:
            with zipfile.ZipFile(file) as archive:
                return {info.filename: info.file_size for info in archive.infolist()}
        except (ValueError, NotImplementedError) as error:
            raise zipfile.BadZipFile(error) from error


def _zipped(path: Location) -> Iterator[tuple[str, _Opener | None]]:
    @contextlib.contextmanager
    def open_member(name: str, size: int) -> Iterator[IO[bytes]]:
        limits.check_bytes(size, f"{path}/{name}")
        with open_bytes(path) as file, zipfile.ZipFile(file) as archive:
            try:
                member = archive.open(name)
            except (RuntimeError, ValueError) as error:  # A password, a rare method, or damage.
                raise DataError(f"Cannot open {path}: {error}. Unpack it first.") from error
            with member:
                yield member

    for name, size in zip_sizes(path).items():
        yield name, functools.partial(open_member, name, size)


def _tarred(path: Location) -> Iterator[tuple[str, _Opener | None]]:
    @contextlib.contextmanager
    def open_member(info: tarfile.TarInfo) -> Iterator[IO[bytes]]:
        with open_bytes(path) as file, tarfile.TarFile(fileobj=file) as archive:
            yield archive.extractfile(info) or io.BytesIO()

    with open_bytes(path) as file, tarfile.TarFile(fileobj=file) as archive:
        for info in archive:
            limits.check_bytes(info.offset_data + info.size, str(path))
            if not info.isdir():
                yield info.name, functools.partial(open_member, info) if info.isfile() else None
        # `tarfile` takes a cut or a damaged header for the end.
        file.seek(archive.offset)
        if file.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
            raise tarfile.ReadError("its end is missing")
