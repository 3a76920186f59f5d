"""Finds where each statement of a Turtle text is spelled. Oxigraph has said what they mean."""

import dataclasses
import re

from kgjax.data.writers.editors.base import Unwritable

_IRI = r"<[^<>]*+>"
_STRING = (
    r'"""(?:[^"\\]++|\\.|"(?!""))*+"""'
    r"|'''(?:[^'\\]++|\\.|'(?!''))*+'''"
    r'|"(?:[^"\\]++|\\.)*+"'
    r"|'(?:[^'\\]++|\\.)*+'"
)
_WORD = r"""(?:[^\s<>"'.,;()\[\]{}\#\\|~]++|\\.|\.++(?=[\w:%\\-]))++"""
_NUMBER = r"[+-]?(?:[0-9]*+\.[0-9]++|[0-9]++(?:\.(?=[eE][+-]?[0-9]))?)(?:[eE][+-]?[0-9]++)?"
_SKIPPED = r"(?:[\s\ufeff\x1a]++|\#[^\r\n]*+)*+"
_LITERAL = rf"(?:{_STRING})(?:\s*+@[A-Za-z][A-Za-z0-9-]*+|\s*+\^\^\s*+(?:{_IRI}|{_WORD}))?"
_TOKEN = re.compile(
    rf"{_SKIPPED}([.,;()\[\]](?![0-9])|{_IRI}|{_LITERAL}|{_NUMBER}|{_WORD}|.|\Z)", re.S
)


@dataclasses.dataclass(eq=False, slots=True)
class Term:
    """A subject or an object. One in square brackets has `verbs`, as does a statement's subject."""

    start: int
    end: int
    is_nested: bool = False  # Whether it is in square or round brackets.
    verbs: list["Verb"] = dataclasses.field(default_factory=list)
    inner: "Term | None" = None  # `[ :p :o ] :q :r .` has verbs inside and after its subject.
    stop: int = 0  # For a statement's subject, the position after its full stop.


@dataclasses.dataclass(eq=False, slots=True)
class Verb:
    """A predicate with its objects."""

    subject: Term
    start: int
    end: int
    objects: list[Term] = dataclasses.field(default_factory=list)


@dataclasses.dataclass(frozen=True)
class Directive:
    """A prefix, or the base if `prefix` is None, and the position where it comes into force."""

    prefix: str | None
    iri: str
    position: int


class Syntax:
    """A parsed text.

    Attributes:
      statements: in the order that Oxigraph gives them. Those of a collection have no verb, and
        only its items have a term.
      directives: in the order written.
    """

    def __init__(self, text: str) -> None:
        self.statements: list[tuple[Verb | None, Term | None]] = []
        self.directives: list[Directive] = []
        self._tokens = _TOKEN.finditer(text)
        self._token, self._start, self._end = "", 0, 0
        self._advance()
        while self._token:
            if self._token.lower().lstrip("@") in ("prefix", "base", "version"):
                self._directive()
            else:
                self._block()

    def _advance(self) -> str:
        """Moves to the next token, and returns the one that it leaves."""
        left, found = self._token, next(self._tokens, None)
        self._token = found[1] if found else ""
        if found:
            self._start, self._end = found.span(1)
        return left

    def _expect(self, token: str) -> int:
        end = self._end
        if (found := self._advance()) != token:
            raise Unwritable(f"it has {found!r} where plain Turtle has {token!r}")
        return end

    def _directive(self) -> None:
        keyword = self._advance()
        prefix = self._advance().removesuffix(":") if keyword.lower().endswith("prefix") else None
        iri = self._advance()[1:-1]
        if keyword.startswith("@"):
            self._expect(".")
        if not keyword.lower().endswith("version"):
            self.directives.append(Directive(prefix, iri, self._start))

    def _block(self) -> None:
        subject = self._term(None)
        if self._token != ".":
            if subject.verbs:
                subject = Term(subject.start, subject.end, is_nested=True, inner=subject)
            self._verbs(subject)
        subject.stop = self._expect(".")

    def _verbs(self, subject: Term) -> None:
        while self._token not in (".", "]", ""):
            subject.verbs.append(verb := Verb(subject, self._start, self._end))
            self._advance()
            verb.objects.append(self._term(verb))
            while self._token == ",":
                self._advance()
                verb.objects.append(self._term(verb))
            if self._token != ";":
                return
            while self._token == ";":
                self._advance()

    def _term(self, verb: Verb | None, is_item: bool = False) -> Term:
        """Reads a term, and records the statement whose object it is."""
        term = Term(self._start, self._end)
        statement = [(verb, term)] if verb or is_item else []
        token = self._advance()
        if token == "[":
            term.is_nested = True
            self._verbs(term)
            term.end = self._expect("]")
        elif token == "(":
            term.is_nested = self._token != ")"
            while self._token not in (")", ""):
                self._term(None, is_item=True)
                self.statements += [*statement, (None, None)]  # After an item comes its rdf:rest.
                statement = []
            term.end = self._expect(")")
        self.statements += statement
        return term
