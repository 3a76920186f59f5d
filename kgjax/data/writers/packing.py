"""Copies a file, an archive or a folder with some files replaced, packed as they were."""

import bz2
import copy
import gzip
import io
import lzma
import shutil
import tarfile
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path

# The new, unpacked content of some files, by their location; None for a file to leave out.
Replaced = Mapping[str, bytes | None]

# For each compression: the endings of its files, their first bytes, and how to compress.
_COMPRESSIONS: list[tuple[tuple[str, ...], bytes, Callable[[bytes], bytes]]] = [
    ((".gz", ".tgz"), b"\x1f\x8b", lambda data: gzip.compress(data, 6, mtime=0)),
    ((".bz2", ".tbz2"), b"BZh", bz2.compress),
    ((".xz", ".txz"), b"\xfd7zXZ", lzma.compress),
]


def compressed_for(name: str, data: bytes) -> bytes:
    """Data compressed as the ending of a file's name says, if it says so."""
    found = (pack for endings, _, pack in _COMPRESSIONS if name.lower().endswith(endings))
    return next(found, bytes)(data)


def write_copy(source: Path, replaced: Replaced, output: Path) -> None:
    """Copies `source` to `output`."""
    if source.is_dir():
        output.mkdir()
        for path in source.iterdir():
            if path.is_symlink() and not _holds(str(path), replaced) and not path.is_file():
                (output / path.name).symlink_to(path.resolve(), path.is_dir())
            elif path.is_dir() or path.is_file():
                write_copy(path, replaced, output / path.name)
    elif _is_left_out(str(source), replaced):
        return
    elif _holds(str(source), replaced):
        output.write_bytes(_repacked(str(source), source.read_bytes(), replaced))
    else:
        shutil.copyfile(source, output)


def _is_left_out(location: str, replaced: Replaced) -> bool:
    return replaced.get(location, b"") is None


def _holds(location: str, replaced: Replaced) -> bool:
    return any(Path(name).is_relative_to(location) for name in replaced)


def _repacked(location: str, old: bytes, replaced: Replaced) -> bytes:
    if not _holds(location, replaced):
        return old
    if location in replaced:
        new = replaced[location] or b""
    elif old.startswith(b"PK"):
        new = _rezipped(location, old, replaced)
    else:
        new = _retarred(location, old, replaced)
    return next((pack for _, start, pack in _COMPRESSIONS if old.startswith(start)), bytes)(new)


def _member(archive: str, name: str) -> str:
    """A member's location, as the readers spell it."""
    parts = [part for part in name.replace("\\", "/").split("/") if part.strip(".")]
    return "/".join([archive, *parts])


def _rezipped(location: str, old: bytes, replaced: Replaced) -> bytes:
    new = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(old)) as source, zipfile.ZipFile(new, "w") as archive:
        archive.comment = source.comment
        for info in source.infolist():
            if _is_left_out(_member(location, info.filename), replaced):
                continue
            data = source.read(info)
            if not info.is_dir():
                data = _repacked(_member(location, info.filename), data, replaced)
            archive.writestr(copy.copy(info), data)
    return new.getvalue()


def _retarred(location: str, old: bytes, replaced: Replaced) -> bytes:
    new = io.BytesIO()
    with (
        tarfile.open(fileobj=io.BytesIO(old)) as source,
        tarfile.TarFile(None, "w", new) as archive,
    ):
        for info in source:
            if _is_left_out(_member(location, info.name), replaced):
                continue
            file = source.extractfile(info) if info.isfile() else None
            if file is None:
                archive.addfile(info)
                continue
            data, entry = (
                _repacked(_member(location, info.name), file.read(), replaced),
                copy.copy(info),
            )
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return new.getvalue()
