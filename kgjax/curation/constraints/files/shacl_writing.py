"""Writes constraints as shapes of SHACL Core, in Turtle."""

import collections
import re
from collections.abc import Collection, Sequence

from kgjax.curation.constraints.conditions import AllOf, AnyOf, Condition, Has, IsA, NoneOf
from kgjax.curation.constraints.constraint import Constraint
from kgjax.curation.constraints.files.shapes import SH
from kgjax.curation.constraints.graph import TYPE, FactGraph, Step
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
)
from kgjax.curation.constraints.pair_requirements import Acyclic, Exclusive, Irreflexive, Paired
from kgjax.curation.constraints.requirements import AtMost, Ends, Members, Requirement, Starts
from kgjax.curation.constraints.value_requirements import Ordered
from kgjax.data.literals.kinds import DATE
from kgjax.data.writers import rdf_terms as terms
from kgjax.escapes import printable

_HEADER = """\
# Constraints as SHACL Core, from `kgjax rules`. `kgjax audit --strict --rules=FILE` checks them.
# Those with exceptions that may well be true are deactivated.
"""


class _Inexpressible(Exception):
    """SHACL Core cannot say this."""


def shacl_text(
    graph: FactGraph, constraints: Sequence[Constraint], unstated: Collection[Constraint]
) -> tuple[str, list[Constraint]]:
    """The file, and the constraints that it cannot express. The `unstated` are deactivated."""
    writer, shapes, skipped = _Writer(graph), [], []
    uses: collections.Counter[str] = collections.Counter()
    for constraint in constraints:
        try:
            parts = writer.shape(constraint.requirement)
        except _Inexpressible:
            skipped.append(constraint)
            continue
        name = re.sub(r"[^A-Za-z0-9_]+", "-", constraint.name).strip("-")
        uses[name] += 1
        subject = f"shape:{name}{f'--{uses[name]}' * (uses[name] > 1)} a sh:NodeShape"
        described = f"rdfs:comment {_text(f'{constraint.sentence} ({constraint.record})')}"
        parts += ["sh:deactivated true"] * (constraint in unstated)
        label = f"rdfs:label {_text(constraint.name)}"
        shapes.append(" ;\n    ".join([subject, label, described, *parts]) + " .\n")
    prefixes = [f"@prefix {short}: <{full}> ." for full, short in writer.prefixes.items()]
    notes = [f"# Skipped: {printable(each.sentence)}" for each in skipped]
    return "\n".join([_HEADER, *prefixes, "", *shapes, *notes, ""]), skipped


class _Writer:
    """Each method gives the predicates and objects of one shape."""

    def __init__(self, graph: FactGraph) -> None:
        self._graph = graph
        self.prefixes = {SH: "sh", terms.RDF: "rdf", terms.RDFS: "rdfs", terms.XSD: "xsd"}
        self.prefixes["urn:kgjax-shape:"] = "shape"
        named = filter(terms.is_iri, graph.own_relations)
        namespaces = collections.Counter(re.sub(r"[^/#:]*$", "", name) for name in named)
        for namespace, _ in namespaces.most_common(1):
            self.prefixes.setdefault(namespace, "")

    def shape(self, requirement: Requirement) -> list[str]:
        """A node shape with its targets."""
        step, scope = requirement.steps[0], requirement.scope
        targets = self._targets(scope or Has(step))
        match requirement:
            case Starts(_, condition) if scope is None:
                return [*targets, *self._node(condition)]
            case Starts(_, condition):
                return [*targets, *self._node(AnyOf((Has(step, 0, 0), condition)))]
            case Members(name, condition):
                return [*self._targets(IsA((name,))), *self._node(condition)]
            case Ends(_, Has() as condition):  # Else a report would name the end as its focus.
                test = f"sh:node [ {self._inline(condition)} ]"
                return [*targets, self._property(self._path(step), test)]
            case Ends(_, condition):
                return [*targets, self._property(self._path(step), *self._node(condition))]
            case AtMost(_, limit):
                return [*targets, self._property(self._path(step), f"sh:maxCount {limit}")]
            case Paired(relation, other):
                targets += [] if scope else self._targets(Has(other))
                test = f"sh:equals {self._iri(relation)}"
                return [*targets, self._property(self._path(other), test)]
            case Exclusive(relation, other):
                test = f"sh:disjoint {self._iri(relation)}"
                return [*targets, self._property(self._path(other), test)]
            case Irreflexive(relation):
                return [*targets, f"sh:disjoint {self._iri(relation)}"]
            case Acyclic(relation):
                path = f"[ sh:oneOrMorePath {self._path(step.back)} ]"
                return [*targets, self._property(path, f"sh:disjoint {self._iri(relation)}")]
            case Ordered(_, other, link, strict) if not (link and scope):
                test = f"sh:{'lessThan' if strict else 'lessThanOrEquals'} {self._iri(other)}"
                if link is None:
                    return [*targets, self._property(self._path(step), test)]
                # Only the lower value may be at the end of a path, so start from the upper one.
                path = f"( {self._path(link.back)} {self._path(step)} )"
                return [*self._targets(Has(Step(other))), self._property(path, test)]
        raise _Inexpressible

    def _targets(self, scope: Condition) -> list[str]:
        match scope:
            case IsA(classes):
                return [f"sh:targetClass {self._iri(name)}" for name in classes]
            case Has(step):
                target = "targetObjectsOf" if step.inverse else "targetSubjectsOf"
                return [f"sh:{target} {self._iri(step.relation)}"]
            case OneOf(names):
                return [f"sh:targetNode {self._term(name)}" for name in names]
            case AnyOf(parts):
                return [target for part in parts for target in self._targets(part)]
        raise _Inexpressible

    def _node(self, condition: Condition) -> list[str]:
        match condition:
            case IsA(classes, or_untyped):
                options = [f"sh:class {self._iri(name)}" for name in classes]
                options += [f"sh:path {self._iri(TYPE)} ; sh:maxCount 0"] * or_untyped
                return options if len(options) == 1 else [f"sh:or {_shapes(options)}"]
            case Has(step, least, most, where):
                names = ("qualifiedMin", "qualifiedMax") if where else ("min", "max")
                bounds = zip(names, (least or None, most), strict=True)
                tests = [f"sh:{name}Count {count}" for name, count in bounds if count is not None]
                tests += [f"sh:qualifiedValueShape [ {self._inline(where)} ]"] if where else []
                return [self._property(self._path(step), *tests)]
            case NoneOf(parts):
                return [f"sh:not [ {self._inline(part)} ]" for part in parts]
            case AllOf(parts):
                return [f"sh:and {_shapes(list(map(self._inline, parts)))}"]
            case AnyOf(parts, exactly_one):
                options = list(map(self._inline, parts))
                return [f"sh:{'xone' if exactly_one else 'or'} {_shapes(options)}"]
        return [self._literal(condition)]

    def _literal(self, condition: Condition) -> str:
        match condition:
            case Datatype(name):
                return f"sh:datatype {self._iri(name if '://' in name else terms.XSD + name)}"
            case NodeKind(kinds):
                ordered = (kind for kind in (BLANK, IRI, LITERAL) if kind in kinds)
                return f"sh:nodeKind sh:{'Or'.join(ordered)}"
            case OneOf(names, exact):
                listed = names if exact else self._matching(condition)
                return f"sh:in ( {' '.join(map(self._term, listed))} )"
            case Pattern(expression):
                return f"sh:pattern {_text(expression)}"
            case Length(limit, is_upper):
                return f"sh:{'max' if is_upper else 'min'}Length {limit}"
            case Language(tags):
                return f"sh:languageIn ( {' '.join(map(_text, tags))} )"
            case Bound(limit, kind, is_upper, inclusive):
                datatype = "double" if re.search("[eEn]", limit) else "decimal"
                datatype = datatype if kind != DATE else "dateTime" if "T" in limit else "date"
                key = f"{'max' if is_upper else 'min'}{'Inclusive' if inclusive else 'Exclusive'}"
                return f"sh:{key} {_text(limit)}^^xsd:{datatype}"
        raise _Inexpressible

    def _matching(self, condition: OneOf) -> list[str]:
        """The terms of the graph that a list of plain names stands for."""
        graph = self._graph
        nodes = (node for node in range(len(graph.nodes)) if condition.accepts(graph, node))
        return sorted({*map(graph.term, nodes), *map(terms.literal_name, condition.names)})

    def _inline(self, condition: Condition) -> str:
        return " ; ".join(self._node(condition))

    def _property(self, path: str, *tests: str) -> str:
        return f"sh:property [ {' ; '.join([f'sh:path {path}', *tests])} ]"

    def _path(self, step: Step) -> str:
        relation = self._iri(step.relation)
        return f"[ sh:inversePath {relation} ]" if step.inverse else relation

    def _iri(self, name: str) -> str:
        return terms.abbreviated(terms.iri_term(name), self.prefixes)

    def _term(self, name: str) -> str:
        return terms.abbreviated(terms.object_term(name), self.prefixes)


def _shapes(bodies: list[str]) -> str:
    return f"( {' '.join(f'[ {body} ]' for body in bodies)} )"


def _text(text: str) -> str:
    return terms.object_term(terms.literal_name(text))
