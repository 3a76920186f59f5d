"""One decision about a fact, or about two names."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

from kgjax.data.facts import Triple
from kgjax.errors import DataError, VerdictConflictError

ACCEPTED, REJECTED = "accepted", "rejected"
# As the `expected` verdict: that there is none yet.
NONE = "none"
FACT, ENTITY, RELATION, INVERSE = KINDS = ("fact", "entity", "relation", "inverse")

# What a verdict is about: its kind and three names. A later verdict on it replaces an earlier one.
Subject = tuple[str, str, str, str]


@dataclasses.dataclass(frozen=True)
class Verdict:
    """A decision about a fact, or about whether two names mean one thing.

    Attributes:
      head, relation, tail: the fact. For two names, `head` is the one to drop, `tail` the one to
        keep, and `relation` is empty.
      verdict: "accepted" or "rejected". None takes an earlier verdict back.
      kind: "fact"; "entity" or "relation" for two names of one thing; or "inverse" for a relation
        that is another one read backwards.
      by, at, note: who decided, when, and why. A log fills in `at` if it is missing.
      expected: the verdict that its author last saw on this subject, or "none". If another one is
        there by now, this one is refused. With None, it replaces whatever is there.
      known: whether the graph had the fact when it was decided; None if nobody recorded that.
      overwritten: in a log's history, the verdict that this one replaced.
    """

    head: str
    relation: str
    tail: str
    verdict: str | None
    kind: str = FACT
    _: dataclasses.KW_ONLY
    by: str | None = None
    at: str | None = None
    note: str | None = None
    expected: str | None = None
    known: bool | None = None
    overwritten: str | None = None

    def __post_init__(self) -> None:
        _check_choice("kind", self.kind, KINDS)
        _check_choice("verdict", self.verdict, (ACCEPTED, REJECTED, None))
        _check_choice("expected verdict", self.expected, (ACCEPTED, REJECTED, NONE, None))
        if not all(isinstance(name, str) for name in self.fact):
            raise DataError(f"The names of a verdict must be text, and these are {self.fact!r}.")
        if not (self.head and self.tail and (self.relation or self.kind != FACT)):
            missing = "head" if not self.head else "tail" if not self.tail else "relation"
            raise DataError(f"The {missing} is empty. Fill it in, or leave the verdict out.")
        if self.kind != FACT and self.relation:
            raise DataError(
                f"A verdict of kind {self.kind} is about the two names in head and tail. "
                f"Leave its relation empty, or give the kind {FACT}."
            )
        if self.kind != FACT and self.head == self.tail:
            raise DataError(f"{self.head!r} cannot be merged with itself. Name two different ones.")

    @property
    def fact(self) -> Triple:
        """Its head, relation and tail."""
        return self.head, self.relation, self.tail

    @property
    def subject(self) -> Subject:
        """What it is about."""
        return subject_of(self.fact, self.kind)

    def __str__(self) -> str:
        links = {FACT: f"-{self.relation}->", INVERSE: "is the inverse of"}
        about = f"{self.head} {links.get(self.kind, 'is another name of')} {self.tail}"
        return f"{self.verdict or 'taken back'}: {about}"

    def to_json(self) -> dict[str, Any]:
        """The verdict as the server lists it."""
        always = ("head", "relation", "tail", "verdict", "kind")
        optional = {name: getattr(self, name) for name in ("by", "at", "note", "overwritten")}
        return {name: getattr(self, name) for name in always} | {
            name: value for name, value in optional.items() if value is not None
        }


def subject_of(names: Triple, kind: str = FACT) -> Subject:
    """Two names are the same subject whichever of them is to be kept."""
    head, relation, tail = names
    return (kind, *names) if kind == FACT else (kind, min(head, tail), relation, max(head, tail))


def check_expected(verdict: Verdict, stored: Verdict | None) -> None:
    """Raises if `verdict` expects to replace another verdict than the `stored` one."""
    found = stored.verdict if stored and stored.verdict else NONE
    if verdict.expected in (None, found):
        return
    who = f" by {stored.by}" if stored and stored.by else ""
    when = f" at {stored.at}" if stored and stored.at else ""
    now = "there is none" if found == NONE else f"it was {found}{who}{when}"
    raise VerdictConflictError(
        f"Refused ({verdict}): it expected the verdict {verdict.expected}, but {now}.\n"
        "Nothing was changed. Look at the verdict that is there, and decide again."
    )


def after(standing: Mapping[Subject, Verdict], later: Iterable[Verdict]) -> dict[Subject, Verdict]:
    """The verdicts that stand once `later` ones are given, the oldest first."""
    result = dict(standing)
    for verdict in later:
        check_expected(verdict, result.pop(verdict.subject, None))
        if verdict.verdict:
            result[verdict.subject] = verdict
    return result


def _check_choice(what: str, value: Any, choices: tuple[str | None, ...]) -> None:
    if value not in choices:
        *others, last = filter(None, choices)
        raise DataError(f"{value!r} is no {what}. Write {', '.join(others)} or {last}.")
