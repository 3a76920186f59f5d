"""The one place where files are opened: unpacked if compressed, and held to the limits."""

import bz2
import contextlib
import dataclasses
import errno
import gzip
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from kgjax.data import limits
from kgjax.errors import DataError

_COMPRESSIONS: dict[str, tuple[bytes, Callable[[Any], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh\d(1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
}
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
# A larger file is measured before it is kept, so that refusing one takes little memory.
_KEPT_UNMEASURED = 64 * 1024**2
# Room for the titles, headers and comments of a file that is at the limit of facts.
_SPARE_LINES = 10_000


@dataclasses.dataclass(frozen=True)
class Member:
    """A file or folder that is not on disk, with the methods of a `Path` that readers use."""

    shown: str
    name: str
    opener: Callable[[], contextlib.AbstractContextManager[IO[bytes]]] | None = None
    children: dict[str, "Member"] | None = None

    def __str__(self) -> str:
        return self.shown

    def __truediv__(self, name: str) -> "Member":
        return (self.children or {}).get(name) or Member(f"{self}/{name}", name)

    def is_file(self) -> bool:
        return self.opener is not None

    def is_dir(self) -> bool:
        return self.children is not None

    def exists(self) -> bool:
        return self.is_file() or self.is_dir()

    def iterdir(self) -> Iterator["Member"]:
        return iter((self.children or {}).values())

    def open(self, mode: str) -> contextlib.AbstractContextManager[IO[bytes]]:
        if self.opener is None:
            raise FileNotFoundError(errno.ENOENT, "The archive has no such file")
        return self.opener()


Location = Path | Member


def plain_name(path: Location) -> Path:
    """A file's name in lower case and without the ending of a compression."""
    return Path(re.sub(r"\.(gz|bz2|xz)$", "", path.name.lower()))


@contextlib.contextmanager
def open_bytes(path: Location) -> Iterator[IO[bytes]]:
    """Opens a file, whatever it is compressed with. Damage found while reading is a `DataError`."""
    kind = "archive"
    try:
        with path.open("rb") as raw, contextlib.ExitStack() as stack:
            file: Any = raw
            start = file.peek(10) if hasattr(file, "peek") else b""
            for name, (signature, unpack) in _COMPRESSIONS.items():
                if re.match(signature, start):
                    kind, file = f"{name} file", stack.enter_context(unpack(raw))
            yield file
    except (*_DAMAGE, OSError) as error:
        if isinstance(error, OSError) and error.errno is not None:
            raise DataError(f"Cannot read {path}: {error.strerror}.") from error
        raise DataError(f"{path} is a damaged {kind} ({error}). Copy it again.") from error


def read_bytes(path: Location, in_lines: bool = False) -> bytes:
    """Reads a whole file. `in_lines` applies the limits of a format with a fact on each line."""
    if isinstance(path, Path) and path.is_file():
        limits.check_bytes(path.stat().st_size, str(path))
    chunk_size = 4 * limits.MAX_LINE_CHARACTERS + 4  # No character takes more than 4 bytes.
    chunks: list[bytes] = []
    size = lines = 0
    with open_bytes(path) as file:
        while chunk := file.read(chunk_size):
            size += len(chunk)
            limits.check_bytes(size, str(path))
            if in_lines:
                ends = chunk.count(b"\n") or chunk.count(b"\r")
                if not ends and len(chunk) == chunk_size:
                    raise limits.long_line(str(path), lines + 1)
                lines += ends
                limits.check_count(lines - _SPARE_LINES, limits.MAX_FACTS, "facts", str(path))
            if size <= _KEPT_UNMEASURED or not path.is_file():
                chunks.append(chunk)
    if size <= _KEPT_UNMEASURED or not path.is_file():
        return b"".join(chunks)
    chunks.clear()
    with open_bytes(path) as file:
        return file.read(size)
