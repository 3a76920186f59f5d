"""The constraints that a graph states about itself, in RDFS and OWL."""

from collections.abc import Iterator

from kgjax.curation.constraints.conditions import Condition, IsA, NoneOf
from kgjax.curation.constraints.graph import OWL, TYPE, FactGraph, Step, prefixed
from kgjax.curation.constraints.literal_conditions import LITERAL, Datatype, NodeKind
from kgjax.curation.constraints.pair_requirements import Exclusive, Irreflexive, Paired
from kgjax.curation.constraints.requirements import AtMost, Members, Requirement, Starts
from kgjax.data.writers.rdf_terms import RDF, RDFS, XSD, is_blank


def stated_requirements(graph: FactGraph) -> Iterator[Requirement]:
    """Those about relations that the graph uses, and about classes."""
    used = set(graph.own_relations)
    for relation in graph.own_relations:
        step, types = Step(relation), set(map(prefixed, _tails(graph, Step(TYPE), relation)))
        by_type = {
            "owl:FunctionalProperty": AtMost(step, 1),
            "owl:InverseFunctionalProperty": AtMost(step.back, 1),
            "owl:SymmetricProperty": Paired(relation, step.back),
            "owl:AsymmetricProperty": Exclusive(relation, step.back),
            "owl:IrreflexiveProperty": Irreflexive(relation),
        }
        yield from (requirement for name, requirement in by_type.items() if name in types)
        for role, predicate in ((step, "domain"), (step.back, "range")):
            for name in _tails(graph, graph.vocabulary(f"{RDFS}{predicate}"), relation):
                if condition := _membership(graph, name):
                    yield Starts(role, condition)
    for one, other in _unordered_pairs(graph, "inverseOf"):
        if {one, other} <= used:
            yield Paired(one, Step(other, inverse=True))
    for one, other in _unordered_pairs(graph, "propertyDisjointWith"):
        if {one, other} <= used:
            yield Exclusive(one, Step(other))
    for one, other in _unordered_pairs(graph, "disjointWith"):
        if graph.members((one,)).any() and graph.members((other,)).any():
            yield Members(one, NoneOf((IsA((other,)),)))


def _membership(graph: FactGraph, name: str) -> Condition | None:
    """What a domain or a range asks for. An entity of no stated type may well be a member."""
    if name.startswith((XSD, "xsd:")):
        return Datatype(name.removeprefix(XSD).removeprefix("xsd:"))
    if prefixed(name) in ("rdfs:Literal", "rdf:langString", "rdf:PlainLiteral"):
        return NodeKind((LITERAL,))
    classes = _union(graph, name) if is_blank(name) else [name]
    if not classes or any(prefixed(one) in ("owl:Thing", "rdfs:Resource") for one in classes):
        return None
    return IsA(tuple(sorted(classes)), or_untyped=True)


def _union(graph: FactGraph, name: str) -> list[str]:
    """The classes of an `owl:unionOf`; none for any other class expression."""
    classes, seen, cells = [], set(), _tails(graph, graph.vocabulary(f"{OWL}unionOf"), name)
    while cells and cells[0] not in seen:
        seen.add(cells[0])
        classes += _tails(graph, graph.vocabulary(f"{RDF}first"), cells[0])
        cells = _tails(graph, graph.vocabulary(f"{RDF}rest"), cells[0])
    return [] if any(map(is_blank, classes)) else classes


def _tails(graph: FactGraph, step: Step, head: str) -> list[str]:
    facts = graph.facts_from(step, graph.ids[head]) if head in graph.ids else []
    return [graph.nodes[tail] for *_, tail in facts]


def _unordered_pairs(graph: FactGraph, predicate: str) -> list[tuple[str, str]]:
    heads, tails, _ = graph.pairs(graph.vocabulary(f"{OWL}{predicate}"))
    names = (
        (graph.nodes[head], graph.nodes[tail]) for head, tail in zip(heads, tails, strict=True)
    )
    return sorted({(min(pair), max(pair)) for pair in names})
