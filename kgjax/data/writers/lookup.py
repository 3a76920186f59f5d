"""Finds a few facts among many, by their numbers rather than by their names."""

from collections.abc import Collection, Iterable, Iterator, Sequence

import numpy as np

from kgjax.data.facts import Facts, Triple


def fact_at(facts: Facts, position: int) -> Triple:
    """One of the facts."""
    return facts.heads[position], facts.relations[position], facts.tails[position]


def find(
    facts: Facts,
    wanted: Iterable[Triple] = (),
    entities: Collection[str] = (),
    relations: Collection[str] = (),
) -> Iterator[tuple[int, Triple]]:
    """The facts that are `wanted` or have one of these names, each with its position."""
    wanted, numbered = set(wanted), facts.numbered
    heads, kinds, tails = numbered.ids.T
    found = np.zeros(len(facts), bool)
    if wanted:
        found |= _among(numbered.entities, {fact[0] for fact in wanted})[heads]
        found &= _among(numbered.entities, {fact[2] for fact in wanted})[tails]
        for position in np.flatnonzero(found).tolist():
            found[position] = fact_at(facts, position) in wanted
    if entities:
        is_named = _among(numbered.entities, set(entities))
        found |= is_named[heads] | is_named[tails]
    if relations:
        found |= _among(numbered.relations, set(relations))[kinds]
    return ((position, fact_at(facts, position)) for position in np.flatnonzero(found).tolist())


def _among(names: Sequence[str], chosen: set[str]) -> np.ndarray:
    return np.fromiter(map(chosen.__contains__, names), bool, len(names))
