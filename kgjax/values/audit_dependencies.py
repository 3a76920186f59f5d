"""Blames each broken dependency on one fact, and says why."""

import collections
from collections.abc import Iterator, Sequence

from kgjax.data.facts import Triple
from kgjax.data.literals import source_spelling
from kgjax.values.dependencies import Departure, Dependencies
from kgjax.values.findings import CONFLICT, Finding, Reason
from kgjax.values.graph import ValueGraph
from kgjax.values.wording import readable, relation_word

_MOST_REASONS = 2


def audit_dependencies(graph: ValueGraph) -> Iterator[Finding]:
    """A wrong fact breaks several dependencies, so the one that most departures share is blamed."""
    dependencies = Dependencies(graph)
    departures = list(dependencies.departures())
    involvement = collections.Counter(fact for each in departures for fact in _suspects(each))
    blamed: dict[Triple, list[Departure]] = collections.defaultdict(list)
    for departure in departures:
        blamed[max(_suspects(departure), key=involvement.__getitem__)].append(departure)
    for fact, against in blamed.items():
        against.sort(key=lambda departure: (departure.fact != fact, -departure.odds))
        kinds = collections.defaultdict(list)
        for departure in against:
            kinds[departure.dependency].append(departure)
        reasons = [_reason(graph, fact, alike) for alike in list(kinds.values())[:_MOST_REASONS]]
        odds = max(departure.odds for departure in against)
        instead = _instead(dependencies, fact, against)
        yield Finding(fact, CONFLICT, odds, tuple(reasons), instead, f"{CONFLICT}: {fact[1]}")


def _suspects(departure: Departure) -> tuple[Triple, ...]:
    """The facts of which one must be wrong, the likeliest first."""
    link = (departure.other,) if departure.dependency.link else ()
    return (departure.fact, departure.determining, *link)


def _instead(dependencies: Dependencies, fact: Triple, against: Sequence[Departure]) -> str | None:
    """The tail that would mend most of the departures that call for one, if there is such."""
    proposed: collections.Counter[str] = collections.Counter()
    for departure in against:
        if not departure.dependency.link:
            proposed.update([departure.expected] if departure.fact == fact else [])
        elif fact != departure.other:
            other_end = departure.determining if fact == departure.fact else departure.fact
            proposed[dependencies.tail_like(fact[1], other_end)] += 1
    return next((tail for tail, count in proposed.items() if 2 * count > proposed.total()), None)


def _reason(graph: ValueGraph, fact: Triple, alike: Sequence[Departure]) -> Reason:
    first, dependency = alike[0], alike[0].dependency
    determinant, dependent = (
        relation_word(graph, r) for r in (first.determining[1], first.fact[1])
    )
    if determinant == dependent and not dependency.link:
        determinant, dependent = dependency.determinant, dependency.dependent
    record = f"in {dependency.holds:,} of {dependency.cases:,} cases"

    def tail(of: Triple) -> str:
        return readable(graph, of[2] if of[2] in graph.ids else source_spelling(*of[1:]))

    if not dependency.link:
        text = (
            f"{first.agreeing:,} others with {determinant} {tail(first.determining)} have "
            f"{dependent} {tail(first.other)}, and this one has {tail(first.fact)}; the one "
            f"determines the other {record}"
        )
        quoted = (first.determining, first.fact, first.other)
    else:
        link, source = relation_word(graph, dependency.link), readable(graph, first.determining[0])
        if fact == first.determining:
            count = sum(departure.fact[2] == first.fact[2] for departure in alike)
            more = f" (as do {count - 1:,} more)" if count > 1 else ""
            holder = readable(graph, first.fact[0])
            text = f"{holder}, whose {link} it is, has {dependent} {tail(first.fact)}{more}"
        else:
            text = (
                f"its {dependent} is {tail(first.fact)}, but its {link}, {source}, has "
                f"{determinant} {tail(first.determining)}"
            )
        text += f"; the two are the same {record}"
        quoted = (first.fact, first.other, first.determining)
    return Reason(text, tuple(other for other in quoted if other != fact))
