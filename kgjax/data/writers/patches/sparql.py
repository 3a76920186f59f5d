"""The changes as one SPARQL 1.1 Update request on a store's default graph."""

import re

from kgjax.data.facts import Triple
from kgjax.data.readers.formats import rdf
from kgjax.data.readers.io.streams import read_bytes
from kgjax.data.writers import rdf_terms
from kgjax.data.writers.outcome import Applied
from kgjax.data.writers.plan import Plan, statements
from kgjax.errors import DataError
from kgjax.lazy import cached_property

_BACKSLASH_U = re.compile(r"\\\\([uU])?")


def sparql_patch(plan: Plan) -> tuple[str, Applied]:
    """Merges are patterns, so they also reach the statements about blank nodes."""
    terms, changes = _Terms(plan), plan.changes
    operations: list[str] = []
    for dropped, kept in changes.merged_entities.items():
        operations += _entity_merge(*terms.merged(dropped, kept))
    for dropped, merge in changes.merged_relations.items():
        old, new = terms.merged(dropped, merge.kept)
        result = f"?o {new} ?s" if merge.inverted else f"?s {new} ?o"
        # The inverse of a statement about a literal is no RDF, so that statement has to stay.
        operations.append(_move(f"?s {old} ?o", result, " FILTER(!isLiteral(?o))" * merge.inverted))
    failed: dict[Triple, str] = {}
    for keyword, facts in (
        ("DELETE", [*changes.removed, *changes.replaced]),
        ("INSERT", list(dict.fromkeys([*changes.replaced.values(), *changes.added]))),
    ):
        failed |= {fact: why for fact in facts if (why := terms.objection(*fact))}
        if lines := [f"  {terms.statement(fact)} .\n" for fact in facts if fact not in failed]:
            operations.append(f"{keyword} DATA {{\n{''.join(lines)}}}")
    summary = plan.summary.without(failed)
    if not terms.is_rdf:
        summary = summary.noting("Names are spelled as in the graph's conversion to .nt or .ttl.")
    if any(file.format in ("N-Quads", "TriG") for file in plan.source.files):
        summary = summary.noting("The patch changes the default graph, and no named graph.")
    return " ;\n".join(operations) + "\n", summary


def _entity_merge(dropped: str, kept: str) -> list[str]:
    if dropped.startswith('"') or kept.startswith('"'):  # A literal is never a subject.
        return [_move(f"?s ?p {dropped}", f"?s ?p {kept}")]
    return [
        f"DELETE WHERE {{ {dropped} ?p {kept} }}",
        f"DELETE WHERE {{ {kept} ?p {dropped} }}",
        _move(f"{dropped} ?p ?o", f"{kept} ?p ?o"),
        _move(f"?s ?p {dropped}", f"?s ?p {kept}"),
    ]


def _move(old: str, new: str, condition: str = "") -> str:
    return f"DELETE {{ {old} }}\nINSERT {{ {new} }}\nWHERE {{ {old}{condition} }}"


class _Terms:
    """Spells names as the store has them."""

    def __init__(self, plan: Plan) -> None:
        self._plan, parts = plan, statements(plan.source)
        self.is_rdf = any(file.format in rdf.FORMATS for file in plan.source.files)
        self._subjects = {head for part in parts for head in part.heads if head[0] == '"'}

    @cached_property
    def _names(self) -> set[str]:
        parts = [part.numbered for part in statements(self._plan.source)]
        return {name for part in parts for name in (*part.entities, *part.relations)}

    @cached_property
    def _content(self) -> bytes:
        return b"".join(read_bytes(file.location) for file in self._plan.source.files)

    def _is_loose(self, name: str) -> bool:
        """Whether RDF has this name as an IRI that is relative or not valid."""
        if not self.is_rdf or rdf_terms.is_iri(name) or rdf_terms.is_literal(name):
            return False
        is_converted = rdf.NAME_PREFIX.encode() in self._content
        return name in self._names and (not is_converted or f"<{name}>".encode() in self._content)

    def objection(self, *names: str) -> str:
        """Why a patch cannot speak of these names; empty if it can."""
        for name in names:
            if rdf_terms.is_blank(name):
                return f"a patch cannot name the blank node {name}"
            if self._is_loose(name):
                return f"{name!r} is no absolute IRI, so its name in the store is unknown"
        return ""

    def merged(self, dropped: str, kept: str) -> tuple[str, str]:
        """The terms of a merge, on which the rest of the patch depends."""
        if why := self.objection(dropped, kept):
            raise DataError(
                f"Cannot merge {dropped!r} into {kept!r} by SPARQL Update: {why}.\n"
                "Undo that merge, or write the whole graph with --output=NAME.ttl."
            )
        return self._object(dropped), self._object(kept)

    def statement(self, fact: Triple) -> str:
        head, relation, tail = fact
        if relation in self._plan.properties:
            tail = rdf_terms.value_name(tail, self._plan.source.kinds.get(relation))
        return f"{rdf_terms.iri_term(head)} {rdf_terms.iri_term(relation)} {self._object(tail)}"

    def _object(self, name: str) -> str:
        term = rdf_terms.iri_term(name) if name in self._subjects else rdf_terms.object_term(name)
        # SPARQL replaces \uXXXX before it parses, even after a backslash. Escaping the `u` itself
        # keeps such text from becoming a quote.
        return _BACKSLASH_U.sub(lambda m: rf"\\\u{ord(m[1]):04X}" if m[1] else m[0], term)
