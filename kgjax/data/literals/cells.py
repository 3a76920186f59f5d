"""The text of a cell or an RDF literal, and the ways to write that there is none."""

import json
from typing import NamedTuple

_XSD = ("http://www.w3.org/2001/XMLSchema#", "xsd:")
_MISSING = frozenset({"", "null", "\\n", "n/a", "#n/a", "nan", "nat", "<na>", "(null)", "<null>"})
# Among words these can be meant: NA is Namibia, and "none" a fair answer to "allergies".
_MISSING_AMONG_VALUES = _MISSING | {
    *("na", "n.a.", "none", "nil", "unknown", "undefined", "missing", "tbd", "tba"),
    *("-", "--", "–", "—", "?", ".", "..", "inf", "-inf", "infinity", "-infinity"),
    *("0000-00-00", "0000-00-00 00:00:00"),
}


class Literal(NamedTuple):
    """A tail without the quotes of RDF. A datatype of XML Schema has its short name."""

    text: str
    datatype: str = ""
    language: str = ""


def is_literal(spelling: str) -> bool:
    """Whether a tail is written as an RDF literal."""
    return spelling.startswith('"') and spelling.rfind('"') > 0


def unquote(spelling: str) -> Literal:
    """Takes an RDF literal apart. Any other tail is its own text."""
    if not is_literal(spelling):
        return Literal(spelling.strip())
    text, _, rest = spelling[1:].rpartition('"')
    if rest and not rest.startswith(("^^", "@")):
        return Literal(spelling)
    if "\\" in text:
        try:
            text = json.loads(f'"{text}"', strict=False)
        except ValueError:
            return Literal(spelling)
    if rest.startswith("@"):
        return Literal(text.strip(), language=rest[1:].lower())
    datatype = rest[2:].strip("<>")
    for prefix in _XSD:
        datatype = datatype.removeprefix(prefix)
    return Literal(text.strip(), "" if datatype == "string" else datatype)


def requote(text: str, like: str) -> str:
    """Puts `text` in the quotes and the datatype that `like` has, if it has any."""
    if not is_literal(like):
        return text
    return json.dumps(text, ensure_ascii=False) + like.rpartition('"')[2]


def is_missing(cell: str, among_values: bool = False) -> bool:
    """Whether a cell says that it has no value. Numbers and dates have more ways to say so."""
    return cell.strip().lower() in (_MISSING_AMONG_VALUES if among_values else _MISSING)
