"""Reads N-Triples.

An IRI is named without its angle brackets. A literal keeps its quotes, language and datatype, so
that it cannot be mistaken for an IRI or for another literal.
"""

import re
from collections.abc import Sequence

from kgjax.data import limits
from kgjax.data.facts import Facts
from kgjax.data.readers.streams import Location
from kgjax.data.readers.text import excerpt
from kgjax.errors import DataError

_IRI = r"<[^<>\t]++>"
_BLANK = r'_:[^\s<>"]*[^\s<>".]'
_LITERAL = rf'"(?:[^"\\]++|\\.)*+"(?:@[A-Za-z0-9-]+|\^\^{_IRI})?'
_STATEMENT = re.compile(
    rf"\s*+({_IRI}|{_BLANK})\s*+({_IRI})\s*+({_IRI}|{_BLANK}|{_LITERAL})\s*+\.\s*+(?:#.*)?"
)
_QUAD = re.compile(
    rf"\s*+({_IRI}|{_BLANK})\s*+{_IRI}\s*+({_IRI}|{_BLANK}|{_LITERAL})\s*+({_IRI}|{_BLANK})\s*+\."
)
_ESCAPE = re.compile(r"\\(u[0-9A-Fa-f]{4}|U00(?:0[0-9A-Fa-f]|10)[0-9A-Fa-f]{4}|.)")
_UNESCAPED = {"t": "\t", "b": "\b", "n": "\n", "r": "\r", "f": "\f", '"': '"', "'": "'", "\\": "\\"}
# These stay escaped, in one spelling, so that a name fits in one cell of one line.
_ESCAPED = {character: f"\\{code}" for code, character in _UNESCAPED.items() if code != "'"}
_PLAIN_STRING = '"^^<http://www.w3.org/2001/XMLSchema#string>'


def looks_like_ntriples(lines: Sequence[str]) -> bool:
    """Whether the first line that says anything is a statement."""
    return bool(_STATEMENT.fullmatch(next((line for line in lines if not _is_idle(line)), "")))


def looks_like_nquads(lines: Sequence[str]) -> bool:
    """Whether the first line that says anything is a statement with the name of its graph."""
    return bool(_QUAD.match(next((line for line in lines if not _is_idle(line)), "")))


def read_ntriples(lines: Sequence[str], path: Location) -> Facts:
    """Reads every statement, `rdf:type` included."""
    facts = Facts.of(())
    columns = (facts.heads, facts.relations, facts.tails)
    names: dict[str, str] = {}
    for number, line in enumerate(lines, 1):
        if statement := _STATEMENT.fullmatch(line):
            for column, term in zip(columns, statement.groups(), strict=True):
                if term not in names:
                    names[term] = term_name(term, f"{path}, line {number}")
                column.append(names[term])
            if not number % 65_536:
                limits.check_graph(len(facts), len(names) - limits.MAX_RELATIONS, 0, str(path))
        elif not _is_idle(line):
            raise DataError(
                f"{path}, line {number}: {excerpt(line)} is not an N-Triples statement.\nWrite "
                "`<subject> <predicate> <object> .` on each line, or call a file of Turtle .ttl "
                "and one of N-Quads .nq."
            )
    return facts


def _is_idle(line: str) -> bool:
    return line.lstrip()[:1] in ("", "#")


def term_name(term: str, where: str) -> str:
    """The name of a term that is written as in N-Triples."""
    if term.startswith("<"):
        term = term[1:-1]
    elif term.endswith(_PLAIN_STRING):
        term = term.removesuffix(_PLAIN_STRING) + '"'
    if "\\" not in term and "\t" not in term:
        return term

    def unescape(escape: re.Match[str]) -> str:
        code = escape[1]
        character = chr(int(code[1:], 16)) if len(code) > 1 else _UNESCAPED.get(code)
        if character is None:
            raise DataError(f"{where}: \\{code} is not an escape. Write a backslash as \\\\.")
        return _ESCAPED.get(character, character)

    name = _ESCAPE.sub(unescape, term).replace("\t", r"\t")
    try:
        # Some writers escape a character beyond U+FFFF as its two UTF-16 halves.
        return name.encode("utf-16", "surrogatepass").decode("utf-16")
    except UnicodeDecodeError as error:
        raise DataError(f"{where}: {excerpt(term)} escapes half of a character.") from error
