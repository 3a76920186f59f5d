"""Keeps groups consistent: no chain of likely pairs may join two things that conflict."""

import collections
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kgjax.curation.duplicates.rounds import LIKELY, Scored

# Each member of a group is checked against this many of the other's. Verdicts are always checked.
_MOST_COMPARED = 50


class Clash(NamedTuple):
    """Two things that a pair would join by way of surer pairs, and whether a verdict parts them."""

    first: int
    second: int
    by_verdict: bool


def make_consistent(
    scored: Scored, apart: np.ndarray, conflict: Callable[[int, int], bool]
) -> tuple[np.ndarray, dict[int, Clash]]:
    """Joins the likely pairs, the surest first, and demotes each that would cause a clash.

    Args:
      scored: N pairs.
      apart: [M, 2] pairs that verdicts keep apart.
      conflict: whether two things cannot be one. It is not asked about a pair that is likely
        itself, whose confidence has weighed that already.

    Returns:
      [N] confidences, which are below `LIKELY` for the demoted pairs, and the clash of each of
      those by its position.
    """
    confidence = scored.confidence.astype(float)
    order = np.argsort(-confidence, kind="stable")[: np.count_nonzero(confidence >= LIKELY)]
    pairs = scored.pairs[order].tolist()
    likely = {frozenset(pair) for pair in pairs}
    groups = _Groups(apart)
    clashes = {}
    for at, (first, second) in zip(order.tolist(), pairs, strict=True):
        ones, others = groups.members(first), groups.members(second)
        if ones is others:
            continue
        conflicts = (
            Clash(one, other, False)
            for one in ones[:_MOST_COMPARED]
            for other in others[:_MOST_COMPARED]
            if frozenset((one, other)) not in likely and conflict(one, other)
        )
        if clash := groups.parted_by_verdict(ones, others) or next(conflicts, None):
            clashes[at] = clash
            chain = min(groups.weakest_link(first), groups.weakest_link(second))
            confidence[at] = _given_not_both(confidence[at], chain)
        else:
            groups.join(first, second, confidence[at])
    return confidence, clashes


def _given_not_both(chance: float, surer: float) -> float:
    """The chance of a pair, if it and a surer chain cannot both be right. It is below 0.5."""
    return chance * (1 - surer) / (1 - chance * surer + 1e-6)


class _Groups:
    """Disjoint sets. All members of one share the list of its members."""

    def __init__(self, apart: np.ndarray) -> None:
        self._members: dict[int, list[int]] = {}
        self._weakest: dict[int, float] = {}
        self._apart: dict[int, list[int]] = collections.defaultdict(list)
        for first, second in apart.tolist():
            self._apart[first].append(second)
            self._apart[second].append(first)

    def members(self, thing: int) -> list[int]:
        return self._members.setdefault(thing, [thing])

    def weakest_link(self, thing: int) -> float:
        """The least confidence among the pairs that made its group; 1 if it is alone."""
        return self._weakest.get(self.members(thing)[0], 1.0)

    def parted_by_verdict(self, ones: list[int], others: list[int]) -> Clash | None:
        fewer, more = sorted((ones, others), key=len)
        parted = ((one, other) for one in fewer for other in self._apart.get(one, ()))
        return next((Clash(a, b, True) for a, b in parted if self.members(b) is more), None)

    def join(self, first: int, second: int, confidence: float) -> None:
        fewer, more = sorted((self.members(first), self.members(second)), key=len)
        more += fewer
        self._members.update(dict.fromkeys(fewer, more))
        self._weakest[more[0]] = confidence
