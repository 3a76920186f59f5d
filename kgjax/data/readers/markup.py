"""Makes XML safe to parse: no entity may point outside the file, or grow without bound."""

import collections
import re

from kgjax.data import limits
from kgjax.data.readers.streams import Location, read_bytes
from kgjax.data.readers.text import decode
from kgjax.errors import DataError

_DECLARED = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.-]+)""")
_ENTITY = re.compile(r"""<!ENTITY\s+([\w.:-]+)\s+(?:"([^"<]*)"|'([^'<]*)')\s*>""")
_REFERENCE = re.compile(r"&([\w.:-]+);")
# Ontologies use entities to shorten IRIs, and need no more than this.
_LONGEST_ENTITY = 1_000


def read_xml(path: Location, encoding: str | None, notes: list[str]) -> bytes:
    """A file's XML in UTF-8, without the declaration of any other encoding."""
    data = read_bytes(path)
    declared = _DECLARED.match(data)
    if declared and not encoding and not declared[1].lower().startswith(b"utf"):
        encoding = declared[1].decode()
    text = re.sub(r"\A[\s\ufeff]*<\?xml[^>]*>", "", decode(data, path, encoding, notes))
    entities = _ENTITY.findall(text)
    sizes: dict[str, int] = {}
    is_plain = len(entities) == text.count("!ENTITY")
    for name, one, other in entities:
        inner = _REFERENCE.findall(one + other)
        is_plain &= set(inner) <= {"amp", *sizes} and "&#" not in one + other and name not in sizes
        sizes[name] = len(one + other) + sum(sizes.get(used, 0) for used in inner)
        if not is_plain or sizes[name] > _LONGEST_ENTITY:
            is_plain = False
            break
    if not is_plain:
        raise DataError(
            f"{path} declares an XML entity that points outside the file or is not a short text, "
            "and kgjax expands no such entity.\nSave the file again without a DOCTYPE."
        )
    if sizes:
        uses = collections.Counter(found[1] for found in _REFERENCE.finditer(text))
        limits.check_bytes(len(text) + sum(sizes[n] * uses[n] for n in sizes), str(path))
    return text.encode()
