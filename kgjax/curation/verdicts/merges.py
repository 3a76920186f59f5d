"""Follows chains of accepted merges to the one name that each group keeps."""

import collections
from collections.abc import Container, Sequence
from typing import NamedTuple

from kgjax.curation.verdicts.verdict import ACCEPTED, INVERSE, Verdict


class Merged(NamedTuple):
    """What some verdicts on pairs of names come to.

    Attributes:
      kept: for each dropped name, the kept one, and whether the one is the inverse of the other.
      stale: the verdicts that do nothing, since a name is gone.
      refused: the accepted ones that do nothing, since other verdicts contradict them.
    """

    kept: dict[str, tuple[str, bool]]
    stale: list[Verdict]
    refused: list[Verdict]


class _Groups:
    """Disjoint sets of names. Each name knows its group's kept name, and if it is its inverse."""

    def __init__(self) -> None:
        self._kept: dict[str, tuple[str, bool]] = {}
        self.members: dict[str, list[str]] = {}

    def find(self, name: str) -> tuple[str, bool]:
        return self._kept.get(name, (name, False))

    def link(self, dropped: str, kept: str) -> tuple[str, str, bool]:
        """The kept names of two names' groups, and whether just one of the two is an inverse."""
        (first, first_inverse), (second, second_inverse) = self.find(dropped), self.find(kept)
        return first, second, first_inverse != second_inverse

    def join(self, dropped: str, kept: str, inverts: bool) -> None:
        """Moves the group that keeps `dropped` into the one that keeps `kept`."""
        moved = self.members.pop(dropped, [dropped])
        for name in moved:
            self._kept[name] = kept, self.find(name)[1] != inverts
        self.members.setdefault(kept, [kept]).extend(moved)


def merge_names(verdicts: Sequence[Verdict], present: Container[str]) -> Merged:
    """Carries out verdicts on entities, or on relations, in their order.

    An accepted pair merges the whole group of its head into that of its tail. It is refused if
    that would join a rejected pair, or make a relation its own inverse.

    Args:
      verdicts: of the kind entity, or of the kinds relation and inverse.
      present: the names that the graph has.
    """
    alive = _alive(verdicts, present)
    apart = collections.defaultdict(list)
    stale, refused, groups = [], [], _Groups()
    for verdict in verdicts:
        if verdict.tail not in alive or (verdict.verdict != ACCEPTED and verdict.head not in alive):
            stale.append(verdict)
        elif verdict.verdict != ACCEPTED:
            apart[verdict.head].append((verdict.tail, verdict.kind == INVERSE))
            apart[verdict.tail].append((verdict.head, verdict.kind == INVERSE))
    for verdict in verdicts:
        if verdict.verdict != ACCEPTED or verdict.tail not in alive:
            continue
        dropped, kept, inverts = groups.link(verdict.head, verdict.tail)
        inverts ^= verdict.kind == INVERSE
        would_join = (
            groups.link(name, other) == (dropped, kept, inverts != is_inverse)
            for name in groups.members.get(dropped, [dropped])
            for other, is_inverse in apart.get(name, ())
        )
        if dropped == kept and not inverts:
            continue
        if dropped == kept or any(would_join):
            refused.append(verdict)
        else:
            groups.join(dropped, kept, inverts)
    return Merged(_kept_names(groups, present), stale, refused)


def _alive(verdicts: Sequence[Verdict], present: Container[str]) -> set[str]:
    """The names that the graph has, and those that were merged into one that is alive."""
    merged_into = collections.defaultdict(list)
    for verdict in verdicts:
        if verdict.verdict == ACCEPTED:
            merged_into[verdict.tail].append(verdict.head)
    waiting = [name for verdict in verdicts for name in verdict.fact[::2] if name in present]
    alive = set(waiting)
    while waiting:
        found = set(merged_into.get(waiting.pop(), ())) - alive
        alive |= found
        waiting += found
    return alive


def _kept_names(groups: _Groups, present: Container[str]) -> dict[str, tuple[str, bool]]:
    """A group whose kept name has left the graph keeps one that is there."""
    result = {}
    for members in groups.members.values():
        kept = next(name for name in members if name in present)
        for name in members:
            if name != kept:
                result[name] = kept, groups.link(name, kept)[2]
    return result
