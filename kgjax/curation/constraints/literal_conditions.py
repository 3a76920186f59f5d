"""Conditions on how a node is written: its datatype, its text and its size. They follow SHACL."""

import abc
import dataclasses
import json
import re

import numpy as np

from kgjax.curation.constraints.conditions import Condition, listed
from kgjax.curation.constraints.graph import FactGraph, local_name
from kgjax.data.literals import read_values, unquote
from kgjax.data.literals.column import DATE_TYPES, NUMBER_TYPES
from kgjax.data.literals.dates import read_date
from kgjax.data.literals.kinds import DATE, NUMBER
from kgjax.data.writers.rdf_terms import RDF, is_blank, is_literal
from kgjax.values.findings import INVALID_VALUE

IRI, LITERAL, BLANK = "IRI", "Literal", "BlankNode"
_DECIMAL = r"[+-]?(\d+\.?\d*|\.\d+)"
_FLOAT = rf"{_DECIMAL}([eE][+-]?\d+)?|[+-]?INF|NaN"
_ZONE = r"(Z|[+-]\d\d:\d\d)?"
# How XML Schema spells the values of a datatype.
_FORMS = dict.fromkeys(NUMBER_TYPES, r"[+-]?\d+") | {
    "decimal": _DECIMAL,
    "double": _FLOAT,
    "float": _FLOAT,
    "boolean": "true|false|0|1",
    "gYear": rf"-?\d{{4,}}{_ZONE}",
    "date": rf"-?\d{{4,}}-\d\d-\d\d{_ZONE}",
    "dateTime": rf"-?\d{{4,}}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?{_ZONE}",
}
DATATYPES = frozenset(
    {*_FORMS, *DATE_TYPES, "string", "anyURI", "time", "duration", "token", "normalizedString"}
    | {"language", "hexBinary", "base64Binary", "gMonth", "gDay", "gMonthDay"}
)


@dataclasses.dataclass(frozen=True)
class _OnSpelling(Condition):
    """A condition that looks at each distinct node's name."""

    @property
    def problem(self) -> str:
        return INVALID_VALUE

    def holds(self, graph: FactGraph, nodes: np.ndarray) -> np.ndarray:
        distinct, rows = np.unique(nodes, return_inverse=True)
        return np.array([self.accepts(graph, node) for node in distinct.tolist()], bool)[rows]

    @abc.abstractmethod
    def accepts(self, graph: FactGraph, node: int) -> bool:
        """Whether one node meets it."""


@dataclasses.dataclass(frozen=True)
class Datatype(_OnSpelling):
    """A valid literal of this datatype. One of XML Schema has its short name."""

    name: str

    @property
    def kind(self) -> str:
        return "datatype"

    def accepts(self, graph: FactGraph, node: int) -> bool:
        term = graph.term(node)
        text, datatype, language = unquote(term)
        datatype = f"{RDF}langString" if language else datatype or "string"
        if not is_literal(term) or datatype != self.name:
            return False
        if datatype in _FORMS and not re.fullmatch(_FORMS[datatype], text):
            return False
        if datatype in DATE_TYPES:
            return not ((date := read_date(text, False)) and date.fault)
        is_bounded = datatype in NUMBER_TYPES - {"integer", "decimal", "double", "float"}
        return not (is_bounded and read_values([term], NUMBER).faults)

    def phrase(self, graph: FactGraph) -> str:
        return f"a valid {local_name(self.name)}"


@dataclasses.dataclass(frozen=True)
class NodeKind(_OnSpelling):
    """One of `IRI`, `LITERAL` and `BLANK`."""

    kinds: tuple[str, ...]

    @property
    def kind(self) -> str:
        return "node_kind"

    def accepts(self, graph: FactGraph, node: int) -> bool:
        term = graph.term(node)
        return (LITERAL if is_literal(term) else BLANK if is_blank(term) else IRI) in self.kinds

    def phrase(self, graph: FactGraph) -> str:
        words = {IRI: "a named entity", LITERAL: "a literal", BLANK: "a blank node"}
        return listed([words[kind] for kind in self.kinds], "or")


@dataclasses.dataclass(frozen=True)
class OneOf(_OnSpelling):
    """One of these: as RDF terms if `exact`, and else by name, by text or by label."""

    names: tuple[str, ...]
    exact: bool = False

    @property
    def kind(self) -> str:
        return "one_of"

    def accepts(self, graph: FactGraph, node: int) -> bool:
        if self.exact:
            return graph.term(node) in self.names
        forms = (graph.nodes[node], text_of(graph, node), local_name(graph.nodes[node]))
        return any(form in self.names for form in (*forms, graph.label(node)))

    def phrase(self, graph: FactGraph) -> str:
        return listed([repr(local_name(unquote(name).text)) for name in self.names], "or")


@dataclasses.dataclass(frozen=True)
class Pattern(_OnSpelling):
    """The regular expression is found in the node's text."""

    expression: str

    @property
    def kind(self) -> str:
        return "pattern"

    def accepts(self, graph: FactGraph, node: int) -> bool:
        found = re.search(self.expression, text_of(graph, node))
        return bool(found) and not is_blank(graph.nodes[node])

    def phrase(self, graph: FactGraph) -> str:
        return f"a match for /{self.expression}/"


@dataclasses.dataclass(frozen=True)
class Length(_OnSpelling):
    """The node's text has at most, or at least, so many characters."""

    limit: int
    is_upper: bool

    @property
    def kind(self) -> str:
        return "max_length" if self.is_upper else "min_length"

    def accepts(self, graph: FactGraph, node: int) -> bool:
        length = len(text_of(graph, node))
        fits = length <= self.limit if self.is_upper else length >= self.limit
        return fits and not is_blank(graph.nodes[node])

    def phrase(self, graph: FactGraph) -> str:
        return f"at {'most' if self.is_upper else 'least'} {self.limit:,} characters long"


@dataclasses.dataclass(frozen=True)
class Language(_OnSpelling):
    """A literal in one of these languages, or in a variety of one."""

    tags: tuple[str, ...]

    @property
    def kind(self) -> str:
        return "language"

    def accepts(self, graph: FactGraph, node: int) -> bool:
        language = unquote(graph.term(node)).language
        matches = (tag == "*" or f"{language}-".startswith(f"{tag.lower()}-") for tag in self.tags)
        return bool(language) and any(matches)

    def phrase(self, graph: FactGraph) -> str:
        return f"in the language {listed(self.tags, 'or')}"


@dataclasses.dataclass(frozen=True)
class Bound(Condition):
    """A `NUMBER` or a `DATE` on the right side of a limit, which is written in XML Schema's way."""

    limit: str
    of: str
    is_upper: bool
    inclusive: bool = True

    @property
    def kind(self) -> str:
        return "max" if self.is_upper else "min"

    def holds(self, graph: FactGraph, nodes: np.ndarray) -> np.ndarray:
        limit = float(self.limit) if self.of == NUMBER else read_values([self.limit], DATE).values
        room = (limit - magnitudes(graph, nodes, self.of)[0]) * (1 if self.is_upper else -1)
        return room >= 0 if self.inclusive else room > 0

    def phrase(self, graph: FactGraph) -> str:
        if self.of == DATE:
            return f"{'on or ' * self.inclusive}{('after', 'before')[self.is_upper]} {self.limit}"
        words = (("more than", "less than"), ("at least", "at most"))
        return f"{words[self.inclusive][self.is_upper]} {self.limit}"


def text_of(graph: FactGraph, node: int) -> str:
    """A node's text, as its source has it."""
    return literal_text(graph.spelling(node))


def literal_text(name: str) -> str:
    """A literal's text with any space around it. Any other name is its own text."""
    return json.loads(name[: name.rfind('"') + 1], strict=False) if is_literal(name) else name


def magnitudes(graph: FactGraph, nodes: np.ndarray, kind: str) -> tuple[np.ndarray, np.ndarray]:
    """[N] the nodes as numbers or as days, with NaN for any other; and [N] the days each covers."""
    distinct, rows = np.unique(nodes, return_inverse=True)
    datatypes = DATE_TYPES if kind == DATE else NUMBER_TYPES
    spellings = map(graph.spelling, distinct.tolist())
    usable = [s if not is_literal(s) or unquote(s).datatype in datatypes else "" for s in spellings]
    if not any(usable):
        return np.full(len(nodes), np.nan), np.zeros(len(nodes))
    column = read_values(usable, kind)
    return column.values[rows], column.spans[rows]
