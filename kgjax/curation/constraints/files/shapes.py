"""The statements of a SHACL file, and its shapes as conditions on a node."""

import collections
import re
from collections.abc import Iterator

from kgjax.curation.constraints.conditions import AllOf, AnyOf, Condition, Has, IsA, NoneOf
from kgjax.curation.constraints.graph import TYPE, FactGraph, Step, local_name
from kgjax.curation.constraints.literal_conditions import (
    BLANK,
    IRI,
    LITERAL,
    Bound,
    Datatype,
    Language,
    Length,
    NodeKind,
    OneOf,
    Pattern,
    literal_text,
)
from kgjax.data.facts import Facts
from kgjax.data.literals import unquote
from kgjax.data.literals.column import DATE_TYPES, NUMBER_TYPES
from kgjax.data.literals.kinds import DATE, NUMBER
from kgjax.data.writers.rdf_terms import RDF, XSD, is_blank

SH = "http://www.w3.org/ns/shacl#"
TARGETS = ("targetClass", "targetSubjectsOf", "targetObjectsOf", "targetNode")
COUNTS = ("minCount", "maxCount", "hasValue", "qualifiedValueShape")
# These constrain nothing, or are read along with another.
_PASSIVE = {
    *("path", "name", "description", "message", "severity", "order", "group", "defaultValue"),
    *("deactivated", "flags", "qualifiedMinCount", "qualifiedMaxCount", "ignoredProperties"),
    *("prefixes", "declare", *TARGETS),
}
_SWITCHES = ("closed", "uniqueLang", "qualifiedValueShapesDisjoint")
_DEEPEST = 32


class Unsupported(Exception):
    """A part of a shape that kgjax cannot check. The message names it."""


class Malformed(Exception):
    """A part of a shape that is no valid SHACL. The message says why."""


class Shapes:
    """A shapes graph, read for one data graph.

    Attributes:
      statements: for each subject and predicate, the objects.
      unknown: the relations and classes that were asked for, and that the data lacks.
    """

    def __init__(self, facts: Facts, graph: FactGraph) -> None:
        self.statements: dict[str, dict[str, list[str]]] = {}
        for head, relation, tail in dict.fromkeys(facts):
            self.statements.setdefault(head, collections.defaultdict(list))[relation].append(tail)
        self.unknown: set[str] = set()
        self._known = {*graph.relations, *graph.classes}

    def objects(self, subject: str, key: str, namespace: str = SH) -> list[str]:
        """The values of one predicate."""
        return self.statements.get(subject, {}).get(namespace + key, [])

    def components(self, shape: str) -> Iterator[tuple[str, str]]:
        """The key and the value of each constraint of a shape; none if it is deactivated."""
        if any(map(_is_true, self.objects(shape, "deactivated"))):
            return
        for predicate, values in self.statements.get(shape, {}).items():
            key = predicate.removeprefix(SH)
            if key != predicate and key not in _PASSIVE:
                yield from ((key, v) for v in values if key not in _SWITCHES or _is_true(v))

    def name(self, iri: str) -> str:
        """A relation or a class as the data calls it. A table's names have no namespace."""
        for name in (iri, local_name(iri)):
            if name in self._known:
                return name
        self.unknown.add(iri)
        return iri

    def items(self, cell: str) -> list[str]:
        """The members of an RDF list."""
        cells: dict[str, str] = {}
        while cell != f"{RDF}nil":
            first, rest = self.objects(cell, "first", RDF), self.objects(cell, "rest", RDF)
            if cell in cells or len(first) != 1 or len(rest) != 1:
                raise Malformed("needs a list in parentheses")
            cells[cell], cell = first[0], rest[0]
        return list(cells.values())

    def step(self, path: str) -> Step:
        """A predicate path, or the inverse of one."""
        inverse = self.objects(path, "inversePath")
        if is_blank(relation := inverse[0] if inverse else path):
            raise Unsupported("a path other than a predicate or its inverse")
        return Step(self.name(relation), bool(inverse))

    def condition(self, shape: str, within: tuple[str, ...] = ()) -> Condition:
        """That a node conforms to a shape. `within` has the shapes that led to it."""
        within, paths = deeper(within, shape), self.objects(shape, "path")
        parts = []
        for key, value in self.components(shape):
            if not paths:
                parts.append(self.on_node(shape, key, value, within))
            elif key in COUNTS:
                parts.append(self.on_count(shape, key, value, within))
            else:
                failing = NoneOf((self.on_node(shape, key, value, within),))
                parts.append(Has(self.step(paths[0]), 0, 0, failing))
        return parts[0] if len(parts) == 1 else AllOf(tuple(parts))

    def on_count(self, shape: str, key: str, value: str, within: tuple[str, ...]) -> Condition:
        """One of the `COUNTS` of a property shape, as a condition on its focus node."""
        step = self.step(self.objects(shape, "path")[0])
        if key == "hasValue":
            return Has(step, where=OneOf((value,), exact=True))
        if key != "qualifiedValueShape":
            return Has(step, count(value)) if key == "minCount" else Has(step, 0, count(value))
        least, most = (self.objects(shape, f"qualified{end}Count") for end in ("Min", "Max"))
        bounds = count(least[0]) if least else 0, count(most[0]) if most else None
        return Has(step, *bounds, self.condition(value, within))

    def on_node(self, shape: str, key: str, value: str, within: tuple[str, ...]) -> Condition:
        """One constraint of a shape, as a condition on each of its value nodes."""
        match key:
            case "class":
                return IsA((self.name(value),))
            case "node" | "property":
                return self.condition(value, within)
            case "not":
                return NoneOf((self.condition(value, within),))
            case "and" | "or" | "xone":
                parts = tuple(self.condition(part, within) for part in self.items(value))
                if key == "or":
                    return _any_of(parts)
                return AllOf(parts) if key == "and" else AnyOf(parts, exactly_one=True)
            case "in" | "hasValue":
                return OneOf(tuple(self.items(value)) if key == "in" else (value,), exact=True)
            case "datatype":
                return Datatype(value.removeprefix(XSD))
            case "nodeKind":
                if not set(kinds := value.removeprefix(SH).split("Or")) <= {BLANK, IRI, LITERAL}:
                    raise Malformed("needs a kind such as sh:IRI or sh:Literal")
                return NodeKind(tuple(kinds))
            case "pattern":
                return _pattern(value, self.objects(shape, "flags"))
            case "minLength" | "maxLength":
                return Length(count(value), is_upper=key == "maxLength")
            case "languageIn":
                return Language(tuple(unquote(tag).text for tag in self.items(value)))
            case "minInclusive" | "maxInclusive" | "minExclusive" | "maxExclusive":
                return _bound(key, value)
        raise Unsupported(f"sh:{key}")


def deeper(within: tuple[str, ...], shape: str) -> tuple[str, ...]:
    """The shapes that lead to those that `shape` refers to."""
    if shape in within or len(within) >= _DEEPEST:
        raise Unsupported("a recursive shape")
    return (*within, shape)


def count(value: str) -> int:
    """The value of a count or a length."""
    if not re.fullmatch(r"\+?[0-9]{1,18}", text := unquote(value).text):
        raise Malformed(f"needs a whole number, not {text!r}")
    return int(text)


def _is_true(value: str) -> bool:
    return unquote(value).text in ("true", "1")


def _any_of(parts: tuple[Condition, ...]) -> Condition:
    """A choice among classes, and perhaps no type at all, is one `IsA`: a domain or a range."""
    typed = [part for part in parts if part != Has(Step(TYPE), 0, 0)]
    plain = [part for part in typed if isinstance(part, IsA) and not part.or_untyped]
    if not plain or len(plain) < len(typed):
        return AnyOf(parts)
    classes = sorted(name for part in plain for name in part.classes)
    return IsA(tuple(classes), or_untyped=len(typed) < len(parts))


def _pattern(value: str, flags: list[str]) -> Pattern:
    letters = unquote(flags[0]).text if flags else ""
    expression = f"(?{letters})" * bool(letters) + literal_text(value)
    try:
        re.compile(expression)
    except re.error as error:
        raise Unsupported(f"a sh:pattern that Python cannot read: {error}") from error
    return Pattern(expression)


def _bound(key: str, value: str) -> Bound:
    text, datatype, _ = unquote(value)
    if datatype not in NUMBER_TYPES | DATE_TYPES:
        raise Unsupported(f"sh:{key} of what is no number or date")
    if datatype in NUMBER_TYPES and not re.fullmatch(
        r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", text
    ):
        raise Malformed(f"needs a number, not {text!r}")
    kind = NUMBER if datatype in NUMBER_TYPES else DATE
    return Bound(text, kind, is_upper=key.startswith("max"), inclusive="Inclusive" in key)
