"""The one place where files are opened: unpacked if compressed, and held to the limits."""

import bz2
import contextlib
import gzip
import importlib
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from kgjax.data import limits
from kgjax.data.locations import Location
from kgjax.errors import DataError

_COMPRESSIONS: dict[str, tuple[bytes, Callable[[Any], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh\d(1AY&SY|\x17rE8P)", lambda raw: _Streams(raw, bz2.BZ2Decompressor)),
    "xz": (rb"\xfd7zXZ", lambda raw: _Streams(raw, lzma.LZMADecompressor)),
}
_BLOCK = 65_536
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
_KEPT_UNMEASURED = 64 * 1024**2  # A larger file is measured first, so that refusing it is cheap.
_SPARE_LINES = 10_000  # Room for the titles and comments of a file that is at the limit of facts.


class _Streams(io.RawIOBase):
    """Compressed streams end to end. `lzma` and `bz2` stop silently at padding or damage there."""

    def __init__(self, raw: IO[bytes], start: Callable[[], Any]) -> None:
        self._raw, self._start, self._stream, self._at = raw, start, start(), 0

    def readable(self) -> bool:
        return True

    seekable = readable

    def readinto(self, buffer: Any) -> int:
        data = b""
        while not data:
            packed = b""
            if self._stream.eof:
                packed = self._stream.unused_data.lstrip(b"\0")
                while not packed and (more := self._raw.read(_BLOCK)):
                    packed = more.lstrip(b"\0")
                if not packed:
                    return 0
                self._stream = self._start()
            elif self._stream.needs_input and not (packed := self._raw.read(_BLOCK)):
                raise EOFError("it is cut short")
            data = self._stream.decompress(packed, len(buffer))
        buffer[: len(data)] = data
        self._at += len(data)
        return len(data)

    def seek(self, to: int, whence: int = 0) -> int:
        while whence == io.SEEK_END and self.read(_BLOCK):
            pass
        to += self._at if whence else 0
        if to < self._at:
            self._raw.seek(0)
            self._stream, self._at = self._start(), 0
        while self._at < to and self.read(min(_BLOCK, to - self._at)):
            pass
        return self._at


def import_reader(module: str, path: Location, kind: str) -> Any:
    """Imports a library of the `formats` extra, or says how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        cause = f"{path} is {kind}, which needs {module.partition('.')[0]}."
        raise DataError(f"{cause}\nInstall it: pip install 'kgjax[formats]'.") from error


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
                    kind, file = f"{name} file", stack.enter_context(io.BufferedReader(unpack(raw)))
            yield file
    except (*_DAMAGE, OSError) as error:
        if isinstance(error, OSError) and error.errno is not None:
            raise DataError(f"Cannot read {path}: {error.strerror}.") from error
        raise DataError(f"{path} is a damaged {kind} ({error}). Copy it again.") from error


def read_bytes(path: Location, in_lines: bool = False, marks: bytes = b"\n") -> bytes:
    """Reads a whole file, which may be `in_lines` of a fact each. Each mark stands for a value."""
    if isinstance(path, Path) and path.is_file():
        limits.check_bytes(path.stat().st_size, str(path))
    chunk_size = 4 * limits.MAX_LINE_CHARACTERS + 4  # No character takes more than 4 bytes.
    chunks, size, lines, items = [], 0, 0, 0
    with open_bytes(path) as file:
        while chunk := file.read(chunk_size):
            size += len(chunk)
            limits.check_bytes(size, str(path))
            items += max(map(chunk.count, marks))
            limits.check_memory(size, items, str(path))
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
