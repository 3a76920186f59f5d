"""A graph as N-Triples or Turtle. Types, labels and descriptions become statements."""

import collections
import re

from kgjax.data.facts import Triple
from kgjax.data.readers.formats.rdf import NAME_PREFIX
from kgjax.data.writers import rdf_terms
from kgjax.data.writers.conversions.graph import Graph
from kgjax.data.writers.outcome import Applied
from kgjax.data.writers.rdf_terms import RDF, RDFS, XSD

_USUAL_PREFIXES = {RDF: "rdf", RDFS: "rdfs", XSD: "xsd", NAME_PREFIX: "kg"}
_NAMESPACE = re.compile(r"<([^>]*[/#:])[^>]*>$")


def ntriples(graph: Graph) -> tuple[bytes, Applied]:
    """One statement a line."""
    statements, terms, summary = _statements(graph)
    lines = [f"{terms[s]} {predicate} {terms[o]} .\n" for s, predicate, o in statements]
    return "".join(lines).encode(), summary


def turtle(graph: Graph) -> tuple[bytes, Applied]:
    """Statements grouped by subject and predicate, with a prefix for each shared namespace."""
    statements, terms, summary = _statements(graph)
    predicates = {predicate for _, predicate, _ in statements}
    namespaces = {term: _NAMESPACE.search(term) for term in (*terms.values(), *sorted(predicates))}
    uses = collections.Counter(found[1] for found in namespaces.values() if found)
    shared = [name for name, count in uses.items() if count > 1 and rdf_terms.is_iri(name)]
    prefixes = {name: f"ns{number}" for number, name in enumerate(shared, 1)}
    prefixes |= {name: prefix for name, prefix in _USUAL_PREFIXES.items() if name in uses}
    short = {}
    for term, found in namespaces.items():
        usable = {found[1]: prefixes[found[1]]} if found and found[1] in prefixes else {}
        short[term] = rdf_terms.abbreviated(term, usable)
    verbs = short | {f"<{RDF}type>": "a"}
    grouped: dict[str, dict[str, list[str]]] = collections.defaultdict(dict)
    for subject, predicate, tail in statements:
        grouped[subject].setdefault(predicate, []).append(short[terms[tail]])
    lines = [f"@prefix {prefix}: <{name}> .\n" for name, prefix in prefixes.items()]
    for subject, objects in grouped.items():
        body = " ;\n    ".join([f"{verbs[p]} {' , '.join(o)}" for p, o in objects.items()])
        lines.append(f"\n{short[terms[subject]]} {body} .\n")
    return "".join(lines).encode(), summary


def _statements(graph: Graph) -> tuple[list[Triple], dict[str, str], Applied]:
    """Statements whose predicates are terms and whose ends are names, and each name's term."""
    about = [(name, f"{RDF}type", kind) for name, types in graph.types.items() for kind in types]
    for predicate, texts in (("label", graph.labels), ("comment", graph.descriptions)):
        about += [(k, RDFS + predicate, rdf_terms.literal_name(v)) for k, v in texts.items()]
    statements, kinds = [*graph.facts, *about], graph.properties
    names = dict.fromkeys([*graph.entities, *(name for fact in about for name in fact[::2])])
    if kinds:
        statements = [
            (
                head,
                relation,
                rdf_terms.value_name(tail, kinds[relation]) if relation in kinds else tail,
            )
            for head, relation, tail in statements
        ]
        names = dict.fromkeys(name for fact in statements for name in fact[::2])
    terms = {name: rdf_terms.object_term(name) for name in names}
    # A name in quotes that is also a subject cannot be a literal.
    if any(term.startswith('"') for term in terms.values()):
        subjects = {head for head, _, _ in statements if head.startswith('"')}
        terms |= {name: rdf_terms.subject_term(name) for name in subjects}
    relations = {*graph.relations, *(fact[1] for fact in about)}
    predicates = {name: rdf_terms.iri_term(name) for name in relations}
    summary = graph.summary
    if minted := sum(
        t.startswith(f"<{NAME_PREFIX}") for t in (*terms.values(), *predicates.values())
    ):
        summary = summary.noting(f"Names that are no IRIs became {NAME_PREFIX}NAME: {minted:,}.")
    return [(head, predicates[name], tail) for head, name, tail in statements], terms, summary
