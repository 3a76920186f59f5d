"""The one place where a file's bytes become lines of text."""

import codecs
import gzip
import os
import re
import zlib
from pathlib import Path

from kgjax.data import limits
from kgjax.errors import DataError

UNREADABLE = "\ufffd"

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    rb"PK\x03\x04": "a zip archive or an Excel workbook",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook",
    rb"PAR1\x15": "a Parquet file",
    rb"BZh\d1AY&SY": "compressed with bzip2",
    rb"\xfd7zXZ": "compressed with xz",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard",
}
_UTF8_SEQUENCE = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|[\xe2-\xef][\x80-\xbf]{2}")
# Western text has accents here and there. Other code pages, read as Windows-1252, show long runs
# of them, or symbols and stray punctuation inside words.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f\xa0]{4}|[^\W\d_][ƒ†‡ˆ‰‹˜›¡¢£¤¥¦§¨¬¯±³¶¸¹¼½¾¿÷‚„][^\W\d_]|[ƒˆ˜¤¦¨¯¸]"
)
_CONTROL = re.compile("[\x00-\x08]")


def expand_home(path: str | os.PathLike[str]) -> Path:
    """Resolves `~`, which a shell leaves alone in `--flag=~/file`."""
    try:
        return Path(path).expanduser()
    except RuntimeError:  # A name like `~$facts.csv`, which is nobody's home.
        return Path(path)


def read_lines(path: Path, encoding: str | None, notes: list[str]) -> list[str]:
    """Returns a file's lines without their endings; line n is at index n - 1."""
    lines = split_lines(decode(read_bytes(path), path, encoding, notes))
    if max(map(len, lines), default=0) > limits.MAX_LINE_CHARACTERS:
        number = next(
            n for n, line in enumerate(lines, 1) if len(line) > limits.MAX_LINE_CHARACTERS
        )
        raise _too_long(path, number)
    return lines


def split_lines(text: str) -> list[str]:
    """Splits at LF, CRLF and CR only: `str.splitlines` would also cut names at other characters."""
    # Byte-order marks turn up inside files that were joined end to end.
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\n\ufeff", "\n")
    lines = text.lstrip("\ufeff").removesuffix("\x1a").split("\n")
    if not lines[-1]:
        lines.pop()
    return lines


def read_bytes(path: Path) -> bytes:
    """Reads a file, gzipped or not, and stops as soon as it is past a limit."""
    chunk_size = 4 * limits.MAX_LINE_CHARACTERS + 4  # No character takes more than 4 bytes.
    chunks: list[bytes] = []
    try:
        with path.open("rb") as raw:
            file = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            while chunk := file.read(chunk_size):
                if len(chunk) == chunk_size and b"\n" not in chunk and b"\r" not in chunk:
                    raise _too_long(path, 1 + sum(earlier.count(b"\n") for earlier in chunks))
                if len(chunks) * chunk_size + len(chunk) > limits.MAX_FILE_BYTES:
                    raise DataError(
                        f"{path} holds more than {limits.MAX_FILE_BYTES:,} bytes, the most that "
                        "kgjax reads from a file. Use a part of the graph."
                    )
                chunks.append(chunk)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise DataError(f"{path} is a damaged gzip file ({error}). Copy it again.") from error
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}.") from error
    return b"".join(chunks)


def decode(
    data: bytes, path: Path, encoding: str | None, notes: list[str], strict: bool = True
) -> str:
    """Decodes by the byte-order mark, else `encoding`, else as UTF-8, else as Windows-1252.

    Unless `strict`, bytes that are not text become `UNREADABLE` instead of an error.
    """
    for signature, description in _OTHER_FORMATS.items():
        if re.match(signature, data):
            raise DataError(f"{path} is {description}. Save it as CSV or TSV, gzipped or not.")
    chosen = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    chosen = chosen or _unmarked_utf16(data)
    try:
        text = data.decode(chosen or "utf-8")
    except LookupError as error:
        raise DataError(
            f"--encoding={encoding} is not a known encoding. Try utf-8, utf-16 or cp1252."
        ) from error
    except UnicodeDecodeError as error:
        number = data[: error.start].decode(chosen or "utf-8", "replace").count("\n") + 1
        western = None if chosen else _as_western(data)
        if western is None and not strict:
            return _CONTROL.sub(UNREADABLE, data.decode(chosen or "utf-8", "replace"))
        if western is None:
            raise DataError(
                f"{path}, line {number}: byte 0x{data[error.start]:02x} is not "
                f"{chosen or 'UTF-8'} text.\nSave the file as UTF-8, or name its encoding, "
                "as in --encoding=cp1251 or --encoding=shift_jis."
            ) from error
        text = western
        notes.append(
            f"{path.name} is not UTF-8 and was read as Windows-1252. If line {number} should not "
            f"read {excerpt(text.split(chr(10), number)[number - 1])}, pass --encoding."
        )
    if not strict:
        return _CONTROL.sub(UNREADABLE, text)
    if control := _CONTROL.search(text):
        number = text.count("\n", 0, control.start()) + 1
        raise DataError(
            f"{path}, line {number}: byte 0x{ord(control[0]):02x} does not belong in text.\n"
            "Save the file as CSV or TSV, or name its encoding, as in --encoding=utf-16-le."
        )
    return text


def excerpt(text: str) -> str:
    """Quotes the start of some input for a message."""
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


def _unmarked_utf16(data: bytes) -> str | None:
    """Recognizes UTF-16 by the zero bytes of its separators and Latin letters."""
    sample = data[:4096]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) <= max(2, len(sample) // 20, 4 * min(even, odd)):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _as_western(data: bytes) -> str | None:
    """The text as Windows-1252, unless it looks like damaged UTF-8 or another code page."""
    try:
        text = data.decode("cp1252")
    except UnicodeDecodeError:
        return None
    return None if _UTF8_SEQUENCE.search(data) or _NOT_WESTERN.search(text) else text


def _too_long(path: Path, number: int) -> DataError:
    return DataError(
        f"{path}, line {number}: longer than {limits.MAX_LINE_CHARACTERS:,} characters, the most "
        "that kgjax reads. Put each fact on a line of its own."
    )
