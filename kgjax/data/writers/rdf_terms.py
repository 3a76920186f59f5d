"""Spells names as RDF terms, which the readers turn back into the same names."""

import re
import urllib.parse
from collections.abc import Mapping

from kgjax.data.literals.kinds import DATE, NUMBER
from kgjax.data.readers.formats.rdf import NAME_PREFIX

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
RDFS = "http://www.w3.org/2000/01/rdf-schema#"
XSD = "http://www.w3.org/2001/XMLSchema#"

# The absolute IRIs of RFC 3987, less those with a bracketed host.
_CHARACTER = (
    r"(?:[A-Za-z0-9._~!$&'()*+,;=\xa0-\ud7ff\uf900-\ufdcf\ufdf0-\uffef\U00010000-\U0001fffd"
    r"\U00020000-\U0002fffd-]|%[0-9A-Fa-f]{2})"
)
_AUTHORITY = rf"//(?:(?:{_CHARACTER}|:)*+@)?{_CHARACTER}*+(?::[0-9]*+)?(?![^/?#>])"
_REST = rf"(?:{_CHARACTER}|[:@/?])*+"
_IRI_PATTERN = rf"[A-Za-z][A-Za-z0-9+.-]*+:(?:{_AUTHORITY}|(?!//)){_REST}(?:#{_REST})?"
_IRI = re.compile(_IRI_PATTERN)
_LITERAL = re.compile(
    r'("(?:[^"\\\t\n\r\f\x08]++|\\[tbnrf"\\])*+")'
    rf"(?:@[A-Za-z]{{1,8}}(?:-[A-Za-z0-9]{{1,8}})*|\^\^<({_IRI_PATTERN})>)?"
)
_BLANK = re.compile(r"_:\w(?:[\w.-]*[\w-])?", re.ASCII)
_ANONYMOUS = re.compile(r"_:\[(\d+)\]")  # What the readers call a blank node without a label.
_CONTROL = re.compile("[\x00-\x1f\x7f]")
_ESCAPES = str.maketrans(
    {"\t": r"\t", "\b": r"\b", "\n": r"\n", "\r": r"\r", "\f": r"\f", '"': r"\"", "\\": r"\\"}
)
_LOCAL_NAME = re.compile(r"[A-Za-z0-9_\xc0-\xd6\xd8-\xf6\xf8-\u02ff-]*")
_DATE = re.compile("[0-9]{4}-[0-9]{2}-[0-9]{2}")
_SHORTHANDS = {
    f"{XSD}integer": re.compile(r"[+-]?[0-9]+"),
    f"{XSD}decimal": re.compile(r"[+-]?[0-9]*\.[0-9]+"),
    f"{XSD}boolean": re.compile("true|false"),
}


def is_iri(name: str) -> bool:
    """Whether a name is an absolute IRI that stands for itself."""
    return bool(_IRI.fullmatch(name)) and not name.startswith(NAME_PREFIX)


def is_literal(name: str) -> bool:
    """Whether a name is a literal, as the readers spell one."""
    return bool(_LITERAL.fullmatch(name))


def is_blank(name: str) -> bool:
    """Whether a name is that of a blank node."""
    return bool(_BLANK.fullmatch(name)) or is_anonymous(name)


def is_anonymous(name: str) -> bool:
    """Whether a name is that of a blank node that had no label in its file."""
    return bool(_ANONYMOUS.fullmatch(name))


def literal_name(text: str) -> str:
    """The name of the plain literal with this text."""
    return f'"{text.translate(_ESCAPES)}"'


def value_name(value: str, kind: str | None) -> str:
    """The name of the literal for a property's value, typed if it is spelled as XSD has it."""
    if is_literal(value):
        return value
    forms = {DATE: {f"{XSD}date": _DATE}, NUMBER: _SHORTHANDS}.get(kind or "", {})
    datatypes = (f"^^<{datatype}>" for datatype, form in forms.items() if form.fullmatch(value))
    return literal_name(value) + next(datatypes, "")


def iri_term(name: str) -> str:
    """A name as an IRI. One that is none is percent-encoded, behind `NAME_PREFIX`."""
    if is_iri(name):
        return f"<{name}>"
    return f"<{NAME_PREFIX}{urllib.parse.quote(name, safe='', errors='replace')}>"


def subject_term(name: str) -> str:
    """A name as a blank node if it is one, and else as an IRI."""
    return _ANONYMOUS.sub(r"_:anonymous\1", name) if is_blank(name) else iri_term(name)


def object_term(name: str) -> str:
    """A name as a literal if it is one, and else as `subject_term` spells it."""
    if is_literal(name):
        return _CONTROL.sub(lambda control: f"\\u{ord(control[0]):04X}", name)
    return subject_term(name)


def abbreviated(term: str, prefixes: Mapping[str, str]) -> str:
    """An N-Triples term in Turtle's short form. `prefixes` maps each namespace to its prefix."""
    if term.startswith("<"):
        iri = term[1:-1]
        for namespace, prefix in prefixes.items():
            local = iri[len(namespace) :]
            if iri.startswith(namespace) and _LOCAL_NAME.fullmatch(local) and local[:1] != "-":
                return f"{prefix}:{local}"
    elif term.endswith(">"):
        text, _, datatype = term.rpartition("^^")
        shorthand = _SHORTHANDS.get(datatype[1:-1])
        if shorthand and shorthand.fullmatch(text[1:-1]):
            return text[1:-1]
        return f"{text}^^{abbreviated(datatype, prefixes)}"
    return term


def abbreviated_predicate(term: str, prefixes: Mapping[str, str]) -> str:
    """As `abbreviated`, with `a` for `rdf:type`."""
    return "a" if term == f"<{RDF}type>" else abbreviated(term, prefixes)
