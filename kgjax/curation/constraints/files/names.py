"""Finds the relation or the class that a file of rules means by a name."""

import collections
from collections.abc import Iterable

from kgjax.curation.constraints.graph import FactGraph, Step, local_name, prefixed
from kgjax.inference.questions.spelling import Speller


class EntryError(Exception):
    """A mistake in one entry of a file. Whoever reads the file adds the place."""


class Names:
    """A name may be written in full, without its namespace, or as its label."""

    def __init__(self, graph: FactGraph) -> None:
        self.graph = graph
        self._relations, self._classes = map(self._by_alias, (graph.relations, graph.classes))

    def relation(self, given: str) -> str:
        """The full name of a relation."""
        return _only(given, self._relations, "relation")

    def step(self, given: str) -> Step:
        """A relation, which runs backwards after `^`."""
        is_inverse = given.startswith("^") and given not in self._relations
        return Step(self.relation(given[is_inverse:]), is_inverse)

    def role(self, given: str) -> Step:
        """One end of a relation, as in "head of maker"."""
        end, _, relation = given.partition(" of ")
        if end not in ("head", "heads", "tail", "tails"):
            raise EntryError(f'{given!r} is no role. Write "head of {given}" or "tail of {given}".')
        return Step(self.relation(relation), end.startswith("tail"))

    def class_name(self, given: str) -> str:
        """The full name of a class."""
        if not self._classes:
            raise EntryError(
                f"this graph states no types, and so has no class {given!r}. State them with "
                "--types, or use heads_never and tails_never."
            )
        return _only(given, self._classes, "class")

    def _by_alias(self, names: Iterable[str]) -> dict[str, set[str]]:
        aliases, labels = collections.defaultdict(set), self.graph.dataset.labels
        for name in names:
            for alias in (local_name(name), prefixed(name), labels.get(name, name)):
                aliases[alias].add(name)
        return {**aliases, **{name: {name} for name in names}}


def closest(given: str, known: Iterable[str]) -> str:
    """A sentence that offers the known names that are most like this one, or else the first few."""
    known = sorted(known, key=lambda name: ("://" in name, name))
    if close := Speller(known).closest(given):
        return f"Did you mean {close[0]!r}?"
    return f"Choose one such as {', '.join(map(repr, known[:5]))}."


def _only(given: str, aliases: dict[str, set[str]], what: str) -> str:
    if given not in aliases:
        raise EntryError(f"the graph has no {what} {given!r}. {closest(given, aliases)}")
    if len(names := sorted(aliases[given])) > 1:
        raise EntryError(f"{given!r} could be {' or '.join(names)}. Write it in full.")
    return names[0]
