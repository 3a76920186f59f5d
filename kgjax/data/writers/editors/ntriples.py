"""Edits N-Triples, as a table whose columns are subject, predicate and object."""

import re

from kgjax.data.readers.formats.rdf import STATEMENT, term_name
from kgjax.data.writers import rdf_terms
from kgjax.data.writers.editors.base import Cells, Copy, Encoding, Unwritable
from kgjax.data.writers.editors.lines import LineEditor
from kgjax.data.writers.editors.splices import spliced
from kgjax.lazy import cached_property

SUBJECT, PREDICATE, OBJECT = range(3)


def term_objection(column: int, name: str) -> str:
    """Why a name cannot stand in this place of a statement; empty if it can."""
    if column != OBJECT and rdf_terms.is_literal(name):
        return f"in RDF the literal {name} can only be an object"
    return ""


def spelled_term(column: int, name: str, known: set[str], encoding: Encoding) -> str:
    """A name as a term. One that the file has, `known`, stays the IRI that it is there."""
    term = (rdf_terms.subject_term, rdf_terms.iri_term, rdf_terms.object_term)[column](name)
    if name in known and term.startswith("<"):
        term = f"<{name}>"
    return "".join(
        f"\\U{ord(character):08X}" if encoding.objection(character) else character
        for character in term
    )


def loose_iris(text: str) -> set[str]:
    """The IRIs of a text that are relative or otherwise not valid, and were read all the same."""
    return {iri for iri in set(re.findall("<([^<>\r\n]*)>", text)) if not rdf_terms.is_iri(iri)}


class NTriplesEditor(LineEditor):
    """A term that does not change keeps its spelling, and a line its spacing and comment."""

    def cells(self, row: int) -> list[str]:
        return [term_name(term, f"line {row}") for term in self._match(self.read(row)[0]).groups()]

    def objection(self, column: int, text: str) -> str:
        return term_objection(column, text)

    def rewritten(self, text: str, cells: Cells) -> str:
        found = self._match(text)
        spans = {column: found.span(column + 1) for column in cells}
        return spliced(text, [(*spans[at], self._spell(at, cell)) for at, cell in cells.items()])

    def new_row(self, model: int, cells: Cells) -> str:
        text = self.read(model)[0].lstrip("\ufeff")
        found = self._match(text)
        gaps = [text[found.end(at) : found.start(at + 1)] or " " for at in (1, 2)]
        gaps.append(text[found.end(3) : text.index(".", found.end(3)) + 1])
        return "".join(self._spell(at, cells[at]) + gap for at, gap in enumerate(gaps))

    @cached_property
    def _loose_iris(self) -> set[str]:
        return loose_iris("".join(self.document.lines))

    def _spell(self, column: int, cell: str | Copy) -> str:
        name = self.cells(cell.row)[column] if isinstance(cell, Copy) else cell
        is_plain = rdf_terms.is_iri(name) or rdf_terms.is_literal(name)
        known = set() if is_plain else self._loose_iris
        return spelled_term(column, name, known, self.document.encoding)

    def _match(self, text: str) -> re.Match[str]:
        found = STATEMENT.fullmatch(text, len(text) - len(text.lstrip("\ufeff")))
        if found is None:
            raise Unwritable("a line is no longer the statement that was read")
        return found
