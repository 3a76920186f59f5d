"""Finds where each statement of a Turtle text is spelled. Oxigraph has said what they mean."""

import bisect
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
_END = re.compile(rf"{_SKIPPED}\Z")
_DIRECTIVE = re.compile(rf"{_SKIPPED}(?:@|(?i:prefix|base|version)[\s<#])")
_OPAQUE = rf"{_IRI}|{_STRING}|\#[^\r\n]*+|\\."  # A mark in one of these separates nothing.
_INNER_DOT = r"(?<=[\w:%-])\.++(?=[\w:%\\-])|\.(?=[0-9])"
_BLOCK = re.compile(rf"""(?:[^<"'#\\.]++|{_OPAQUE}|{_INNER_DOT})*+\.""", re.S)
_COMMENT_OR_QUOTED = re.compile(_OPAQUE, re.S)
# Brackets hold statements of their own, and a semicolon need not be followed by one.
_NOT_PLAIN = re.compile(r"[\[({~>]|;\s*+[;.]")
_LAST_SEMICOLON = re.compile(rf";{_SKIPPED}[;.]")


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


# A statement's verb and object. Those of a collection have no verb, and only its items a term.
Statement = tuple[Verb | None, Term | None]


class Syntax:
    """A text as blocks, which each end in a full stop. A plain block is parsed only when needed.

    Attributes:
      directives: in the order written.
      count: how many statements the text has.
      number_of: the number of the statement whose object a term is, for the blocks parsed so far.
    """

    def __init__(self, text: str) -> None:
        self.directives: list[Directive] = []
        self.count = 0
        self.number_of: dict[Term, int] = {}
        self._text = text
        self._starts: list[int] = []  # Of each block.
        self._before: list[int] = []  # How many statements come before each block.
        self._parsed: dict[int, list[Statement]] = {}
        position = 0
        while not _END.match(text, position):
            if _DIRECTIVE.match(text, position):
                parser = _Parser(text, position)
                self.directives += parser.directive()
                position = parser.position
            else:
                position = self._skim(position)

    def _skim(self, start: int) -> int:
        """Counts a block's statements, by its separators if it is plain. Returns its end."""
        block = _BLOCK.match(self._text, start)
        if block is None:
            raise Unwritable("a statement lacks its full stop")
        self._starts.append(start)
        self._before.append(self.count)
        bare = _COMMENT_OR_QUOTED.sub("x", block[0])
        if _NOT_PLAIN.search(bare) or ("#" in block[0] and _LAST_SEMICOLON.search(block[0])):
            self.count += len(self._block(len(self._starts) - 1))
        else:
            self.count += 1 + bare.count(",") + bare.count(";")
        return block.end()

    def statement(self, number: int) -> Statement:
        """A statement, counted from 1 in the order that Oxigraph gives them."""
        block = bisect.bisect_left(self._before, number) - 1
        return self._block(block)[number - 1 - self._before[block]]

    def _block(self, index: int) -> list[Statement]:
        if index not in self._parsed:
            self._parsed[index] = _Parser(self._text, self._starts[index]).block()
            numbered = enumerate(self._parsed[index], self._before[index] + 1)
            self.number_of |= {term: number for number, (_, term) in numbered if term is not None}
        return self._parsed[index]


class _Parser:
    """Reads one directive or block. `position` is where the last token that it took ends."""

    def __init__(self, text: str, position: int) -> None:
        self.statements: list[Statement] = []
        self._tokens = _TOKEN.finditer(text, position)
        self._token, self._start, self._end, self.position = "", position, position, position
        self._advance()

    def _advance(self) -> str:
        """Moves to the next token, and returns the one that it leaves."""
        self.position = self._end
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

    def directive(self) -> list[Directive]:
        keyword = self._advance()
        prefix = self._advance().removesuffix(":") if keyword.lower().endswith("prefix") else None
        iri = self._advance()[1:-1]
        if keyword.startswith("@"):
            self._expect(".")
        is_version = keyword.lower().endswith("version")
        return [] if is_version else [Directive(prefix, iri, self.position)]

    def block(self) -> list[Statement]:
        subject = self._term(None)
        if self._token != ".":
            if subject.verbs:
                subject = Term(subject.start, subject.end, is_nested=True, inner=subject)
            self._verbs(subject)
        subject.stop = self._expect(".")
        return self.statements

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
