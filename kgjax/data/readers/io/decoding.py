"""The one place where a file's bytes become text."""

import codecs
import collections
import re

from kgjax.data import limits
from kgjax.data.locations import Location
from kgjax.data.readers.io.streams import plain_name, read_bytes
from kgjax.errors import DataError

UNREADABLE = "\ufffd"

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_UTF8_SEQUENCE = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|[\xe2-\xef][\x80-\xbf]{2}")
# Western text has accents here and there. Other code pages, read as Windows-1252, show long runs
# of them, or symbols and stray punctuation inside words.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f\xa0]{4}|[^\W\d_][ƒ†‡ˆ‰‹˜›¡¢£¤¥¦§¨¬¯±³¶¸¹¼½¾¿÷‚„][^\W\d_]|[ƒˆ˜¤¦¨¯¸]"
)
_CONTROL = re.compile("[\x00-\x08]")
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.-]+)""")
_ENTITY = re.compile(r"""<!ENTITY\s+([\w.:-]+)\s+(?:"([^"<]*)"|'([^'<]*)')\s*>""")
_REFERENCE = re.compile(r"&([\w.:-]+);")
_LONGEST_ENTITY = 1_000  # Ontologies use entities to shorten IRIs, and need no more than this.


def read_lines(path: Location, encoding: str | None, notes: list[str]) -> list[str]:
    """Returns a file's lines without their endings; line n is at index n - 1."""
    lines = split_lines(decode(read_bytes(path, in_lines=True), path, encoding, notes))
    if max(map(len, lines), default=0) > limits.MAX_LINE_CHARACTERS:
        are_long = [len(line) > limits.MAX_LINE_CHARACTERS for line in lines]
        raise limits.long_line(str(path), are_long.index(True) + 1)
    return lines


def read_text(path: Location, encoding: str | None, notes: list[str]) -> str:
    """The text of a file that is parsed whole."""
    data = read_bytes(path, plain_name(path).suffix in (".jsonl", ".ndjson", ".nq"), b"\n,;.")
    return decode(data, path, encoding, notes).replace("\n\ufeff", "\n").strip("\ufeff\x1a")


def read_xml(path: Location, encoding: str | None, notes: list[str]) -> bytes:
    """A file's XML in UTF-8. No entity in it may point outside the file, or grow without bound."""
    data = read_bytes(path, marks=b">")
    encoding = encoding or _declared_encoding(data)
    text = decode(data, path, encoding, notes)
    # The declaration may name another encoding. Its line ends stay, so that no line moves.
    text = re.sub(r"\A[\s\ufeff]*<\?xml[^>]*>", lambda found: "\n" * found[0].count("\n"), text)
    sizes: dict[str, int] = {}
    for name, *values in _ENTITY.findall(text):
        inner = _REFERENCE.findall(value := "".join(values))
        size = len(value) + sum(sizes.get(used, 0) for used in inner)
        if set(inner) <= {"amp", *sizes} and "&#" not in value and size <= _LONGEST_ENTITY:
            sizes[name] = size
    if len(sizes) < text.count("!ENTITY"):
        cause = "declares an XML entity that points outside the file or is not a short text"
        raise DataError(f"{path} {cause}.\nSave the file again without a DOCTYPE.")
    uses = collections.Counter(_REFERENCE.findall(text) if sizes else ())
    limits.check_bytes(len(text) + sum(sizes[name] * uses[name] for name in sizes), str(path))
    return _ENTITY.sub(_plain_declaration, text).encode()


def _plain_declaration(entity: re.Match[str]) -> str:
    """An entity's declaration in the one spelling that Oxigraph takes, on as many lines."""
    value = (entity[2] or entity[3] or "").replace('"', "&quot;")
    return f'<!ENTITY {entity[1]} "{value}">' + "\n" * (entity[0].count("\n") - value.count("\n"))


def _declared_encoding(xml: bytes) -> str | None:
    """The encoding that XML declares. A form of Unicode is better told from the bytes."""
    declared = _DECLARED.match(xml)
    return declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None


def text_encoding(data: bytes, encoding: str | None) -> tuple[bytes, str]:
    """The byte-order mark of data that `decode` has accepted, and the codec of what follows it."""
    mark, codec = _stated_encoding(data, encoding or _declared_encoding(data))
    if codec is None:
        try:
            data.decode("utf-8")
        except UnicodeDecodeError:
            codec = "cp1252"
    return mark, codec or "utf-8"


def split_lines(text: str) -> list[str]:
    """Splits at LF, CRLF and CR only: `str.splitlines` would also cut names at other characters."""
    # Byte-order marks turn up inside files that were joined end to end.
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\n\ufeff", "\n")
    lines = text.lstrip("\ufeff").removesuffix("\x1a").split("\n")
    return lines if lines[-1] else lines[:-1]


def decode(
    data: bytes, path: Location, encoding: str | None, notes: list[str], strict: bool = True
) -> str:
    """Decodes by the byte-order mark, else `encoding`, else as UTF-8, else as Windows-1252.

    Unless `strict`, bytes that are not text become `UNREADABLE` instead of an error.
    """
    mark, chosen = _stated_encoding(data, encoding)
    data = data.removeprefix(mark)
    try:
        text = data.decode(chosen or "utf-8")
    except LookupError as error:
        raise DataError(f"--encoding={encoding} is unknown. Try utf-8 or cp1252.") from error
    except UnicodeDecodeError as error:
        number = data[: error.start].decode(chosen or "utf-8", "replace").count("\n") + 1
        western = None if chosen else _as_western(data)
        if western is None and not strict:
            return _CONTROL.sub(UNREADABLE, data.decode(chosen or "utf-8", "replace"))
        if western is None:
            raise DataError(
                f"{path}, line {number}: byte 0x{data[error.start]:02x} is not {chosen or 'UTF-8'} "
                "text.\nSave the file as UTF-8, or name its encoding, as in --encoding=cp1251."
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
    text = text.replace("\x1f", " ").strip()  # As `rows.ITEM` marks the items of a list.
    return repr(text if len(text) <= 60 else text[:57] + "...")


def _stated_encoding(data: bytes, encoding: str | None) -> tuple[bytes, str | None]:
    """The byte-order mark, and the codec that it, `encoding` or the zeros of UTF-16 call for."""
    mark = next((mark for mark in _MARKS if data.startswith(mark)), b"")
    return mark, _MARKS.get(mark) or encoding or _unmarked_utf16(data)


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
