"""Edits Turtle in place, as a table of statements. Prefixes, comments and layout stay."""

import collections
import re
from collections.abc import Iterator, Sequence

from kgjax.data.facts import Facts
from kgjax.data.writers import rdf_terms
from kgjax.data.writers.editors.base import (
    Cells,
    Copy,
    Document,
    Encoding,
    TableEditor,
    TablePlace,
    Unwritable,
)
from kgjax.data.writers.editors.ntriples import (
    OBJECT,
    PREDICATE,
    SUBJECT,
    loose_iris,
    spelled_term,
    term_objection,
)
from kgjax.data.writers.editors.splices import (
    Span,
    Splice,
    leading_space,
    line_ending,
    removals,
    spliced,
)
from kgjax.data.writers.editors.turtle_syntax import Syntax, Term, Verb
from kgjax.data.writers.lookup import fact_at
from kgjax.lazy import cached_property

_COMMENT_OR_SEPARATOR = re.compile(r"(#[^\r\n]*)|[ \t]*[,;]")
_BROKEN_COLLECTION = "a change would break a collection in round brackets"
_REST_OF_LINE = re.compile(r"[ \t]*(?:\r\n?|\n|\Z)")


class TurtleEditor(TableEditor):
    """Row n is the file's n-th statement."""

    def __init__(self, place: TablePlace, facts: Facts) -> None:
        super().__init__(place)
        self._facts = facts

    def cells(self, row: int) -> list[str]:
        return list(fact_at(self._facts, row - 1))

    def objection(self, column: int, text: str) -> str:
        if column == OBJECT and rdf_terms.is_anonymous(text):
            return f"the blank node {text} has no label that another statement could use"
        return term_objection(column, text)

    def names(self, row: int, cells: Cells) -> list[str]:
        """The names of a statement with these cells changed."""
        merged: Cells = {**dict(enumerate(self.cells(row))), **cells}
        return [self.cells(c.row)[at] if isinstance(c, Copy) else c for at, c in merged.items()]


class TurtleDocument(Document):
    """A Turtle file with its `facts`, one for each statement."""

    def __init__(self, data: bytes, encoding: Encoding, facts: Facts) -> None:
        super().__init__()
        self._text, self._encoding, self._facts = encoding.decode(data), encoding, facts
        self._editors: list[TurtleEditor] = []

    def table(self, place: TablePlace) -> TableEditor:
        self._editors.append(TurtleEditor(place, self._facts))
        return self._editors[-1]

    def render(self) -> bytes:
        (editor,) = self._editors
        return self._encoding.encode(
            _Rewrite(self._text, self._encoding, self._facts, editor).text()
        )


class _Rewrite:
    """Turns edits of statements into splices.

    A term is replaced where all the statements that share it agree. Otherwise a statement leaves
    its place, and joins its new subject's block or gets one at the end.
    """

    def __init__(self, text: str, encoding: Encoding, facts: Facts, editor: TurtleEditor) -> None:
        self._text, self._encoding, self._editor = text, encoding, editor
        self._syntax, self._newline = Syntax(text), line_ending(text)
        if self._syntax.count != len(facts):
            raise Unwritable("it uses syntax beyond Turtle 1.1")
        self._facts, self._row_of = facts, self._syntax.number_of
        self._splices: list[Splice] = []
        self._gone: set[Term] = set()  # The objects of the statements that leave their place.
        self._new = [editor.names(model, cells) for model, cells in editor.appended]
        self._nested: list[tuple[Term, list[str] | None]] = []  # Brackets that move, and where to.

    def text(self) -> str:
        """The text with all edits."""
        editor, subjects = self._editor, dict[Term, None]()
        for row in sorted(editor.dropped | editor.updated.keys()):
            verb, term = self._syntax.statement(row)
            if verb is not None:
                subjects[verb.subject] = None
            elif term is None or row in editor.dropped or set(editor.updated[row]) != {OBJECT}:
                raise Unwritable(_BROKEN_COLLECTION)
            else:
                self._replace(term, OBJECT, self._wanted(term)[OBJECT])
        for subject in subjects:
            self._edit_block(subject)
        for subject in subjects:
            self._remove(subject)
        blocks = self._add()
        for term, names in self._nested:
            inner = [
                splice
                for splice in self._splices
                if term.start < splice[0] and splice[1] < term.end
            ]
            nested = spliced(self._text, inner, (term.start, term.end))
            if names is not None:
                start = f"{self._spell(SUBJECT, names[0])} {self._spell(PREDICATE, names[1])}"
                blocks.append(f"{start} {nested} .")
            elif nested.startswith("("):
                raise Unwritable(_BROKEN_COLLECTION)
            elif any(map(self._staying, term.verbs)):  # What the brackets say is still true.
                blocks.append(f"{nested} .")
        result = spliced(self._text, self._splices)
        if blocks and not result.endswith(("\n", "\r")):
            result += self._newline
        return result + "".join(f"{self._newline}{block}{self._newline}" for block in blocks)

    def _old(self, term: Term) -> list[str]:
        return self._editor.cells(self._row_of[term])

    def _wanted(self, term: Term) -> list[str]:
        row = self._row_of[term]
        return self._editor.names(row, self._editor.updated.get(row, {}))

    def _staying(self, verb: Verb) -> list[Term]:
        return [term for term in verb.objects if term not in self._gone]

    def _edit_block(self, subject: Term) -> None:
        for term in (term for verb in subject.verbs for term in verb.objects):
            if self._row_of[term] in self._editor.dropped:
                self._leave(term, None)
        objects = [term for verb in subject.verbs for term in self._staying(verb)]
        self._settle(objects, SUBJECT, None if subject.is_nested else subject)
        for verb in subject.verbs:
            self._settle(self._staying(verb), PREDICATE, verb)
            for term in self._staying(verb):
                if (name := self._wanted(term)[OBJECT]) != self._old(term)[OBJECT]:
                    if term.is_nested:
                        self._leave(term, self._wanted(term))
                    else:
                        self._replace(term, OBJECT, name)

    def _settle(self, objects: Sequence[Term], column: int, shared: Term | Verb | None) -> None:
        """Gives a shared subject or predicate its new name, or moves the statements that differ."""
        if not objects:
            return
        names, old = {self._wanted(term)[column] for term in objects}, self._old(objects[0])[column]
        if shared is not None and len(names) == 1 and not rdf_terms.is_anonymous(min(names)):
            if old not in names:
                self._replace(shared, column, min(names))
            return
        for term in objects:
            if self._wanted(term)[column] != old:
                self._leave(term, self._wanted(term))

    def _leave(self, term: Term, names: list[str] | None) -> None:
        self._gone.add(term)
        moves_whole = (
            term.is_nested and names is not None and names[OBJECT] == self._old(term)[OBJECT]
        )
        if term.is_nested:
            self._nested.append((term, names if moves_whole else None))
        if names is not None and not moves_whole:
            self._new.append(names)

    def _replace(self, term: Term | Verb, column: int, name: str) -> None:
        self._splices.append((term.start, term.end, self._spell(column, name, term.start)))

    def _remove(self, subject: Term) -> None:
        emptied = {at for at, verb in enumerate(subject.verbs) if not self._staying(verb)}
        spans = [(verb.start, verb.objects[-1].end) for verb in subject.verbs]
        if len(emptied) == len(spans):
            return self._remove_all(subject)
        self._cut(spans, emptied)
        for verb in filter(self._staying, subject.verbs):
            gone = {at for at, term in enumerate(verb.objects) if term in self._gone}
            self._cut([(term.start, term.end) for term in verb.objects], gone)

    def _remove_all(self, subject: Term) -> None:
        if not subject.stop:  # These brackets are part of another statement.
            self._splices.append((subject.start + 1, subject.end - 1, ""))
        elif subject.is_nested and self._text[subject.start] == "(":
            raise Unwritable(_BROKEN_COLLECTION)
        elif subject.inner is not None and any(map(self._staying, subject.inner.verbs)):
            self._splices.append((subject.end, subject.stop, " ."))
        else:
            end = subject.stop
            for _ in range(2):  # The end of its line, and a blank line after it.
                rest = _REST_OF_LINE.match(self._text, end)
                end = rest.end() if rest else end
            self._splices.append((subject.start, end, ""))

    def _cut(self, spans: list[Span], dropped: set[int]) -> None:
        for item, (start, end) in removals(spans, dropped):
            gap = self._text[start:end]
            kept = (
                _COMMENT_OR_SEPARATOR.sub(lambda found: found[1] or "", gap) if "#" in gap else ""
            )
            self._splices += [(*item, ""), (start, end, kept)]

    def _add(self) -> list[str]:
        """Adds statements to the blocks of their subjects, and returns blocks for the others."""
        grouped: dict[str, dict[str, list[str]]] = collections.defaultdict(dict)
        for subject, predicate, name in self._new:
            grouped[subject].setdefault(predicate, []).append(name)
        homes = dict(self._homes(set(grouped)))
        blocks = []
        for subject, verbs in grouped.items():
            if subject in homes:
                self._extend(homes[subject], verbs)
            elif rdf_terms.is_anonymous(subject):
                raise Unwritable(f"the blank node {subject} has no label for a new statement")
            else:
                body = f" ;{self._newline}    ".join(self._verb(*pair) for pair in verbs.items())
                blocks.append(f"{self._spell(SUBJECT, subject)} {body} .")
        return blocks

    def _homes(self, subjects: set[str]) -> Iterator[tuple[str, Term]]:
        """The first block about each of these subjects, once the edits are made."""
        unchanged = (at + 1 for at, head in enumerate(self._facts.heads) if head in subjects)
        homeless = set(subjects)
        for row in sorted({*unchanged, *self._editor.updated}):
            name = self._editor.current(row, SUBJECT)
            verb, term = self._syntax.statement(row) if name in homeless else (None, None)
            if verb and term and term not in self._gone:
                homeless.remove(name)
                yield name, verb.subject

    def _extend(self, subject: Term, verbs: dict[str, list[str]]) -> None:
        staying = list(filter(self._staying, subject.verbs))
        by_name = {self._wanted(self._staying(verb)[0])[PREDICATE]: verb for verb in staying}
        for predicate in (predicate for predicate in verbs if predicate in by_name):
            objects = by_name[predicate].objects
            comma = self._gap(objects[0].end, objects[1].start) if len(objects) > 1 else ""
            end = self._staying(by_name[predicate])[-1].end
            added = (self._spell(OBJECT, name, end) for name in verbs[predicate])
            self._splices.append((end, end, "".join((comma or " , ") + term for term in added)))
        end = self._staying(staying[-1])[-1].end
        indent = leading_space(self._text, subject.verbs[-1].start)
        semicolon = " ;" + (indent if indent[:1] in "\r\n" else f"{self._newline}    ")
        for predicate in (predicate for predicate in verbs if predicate not in by_name):
            self._splices.append(
                (end, end, semicolon + self._verb(predicate, verbs[predicate], end))
            )

    def _gap(self, start: int, end: int) -> str:
        return "" if "#" in self._text[start:end] else self._text[start:end]

    def _verb(self, predicate: str, objects: list[str], position: int | None = None) -> str:
        spelled = " , ".join(self._spell(OBJECT, name, position) for name in objects)
        return f"{self._spell(PREDICATE, predicate, position)} {spelled}"

    @cached_property
    def _loose_iris(self) -> set[str]:
        return loose_iris(self._text)

    def _spell(self, column: int, name: str, position: int | None = None) -> str:
        """A name with the prefixes that are in force at a position; by default, at the end."""
        position = len(self._text) if position is None else position
        directives = (
            directive for directive in self._syntax.directives if directive.position <= position
        )
        in_force = {directive.prefix: directive.iri for directive in directives}
        prefixes = {iri: prefix for prefix, iri in in_force.items() if prefix is not None}
        known = set[str]()
        if not (rdf_terms.is_iri(name) or rdf_terms.is_literal(name) or None in in_force):
            is_relative = any(
                name.startswith(iri) and not rdf_terms.is_iri(iri) for iri in prefixes
            )
            known = {name} if is_relative else self._loose_iris
        term = spelled_term(column, name, known, self._encoding)
        if column == PREDICATE:
            return rdf_terms.abbreviated_predicate(term, prefixes)
        return rdf_terms.abbreviated(term, prefixes)
