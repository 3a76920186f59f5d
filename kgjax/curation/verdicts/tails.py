"""Writes the tails that a person gave as a graph writes those of their relation.

So `253` finds `"253"^^<...#integer>`, `12.5` finds `12,50`, and the category `3` of the column
`clerk` finds `clerk:3`, or the other way round.
"""

import collections
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence

from kgjax.curation.verdicts.named_graph import NamedGraph
from kgjax.data.facts import Triple
from kgjax.data.literals import read_values, source_spelling, unquote
from kgjax.data.literals.cells import is_literal, requote
from kgjax.data.literals.kinds import ATTRIBUTES

# So many of a column's cells settle its decimal mark, and the order of day and month.
_SAMPLE = 500

# The tails that each head has for one relation.
_Tails = Mapping[str, Sequence[str]]


def spelled_as_in(graph: NamedGraph, facts: Iterable[Triple]) -> list[Triple]:
    """The same facts in order. One that the graph has, in any spelling, gets the graph's."""
    facts, places = list(facts), collections.defaultdict(list)
    for at, (_, relation, _) in enumerate(facts):
        if relation in graph.kinds:
            places[relation].append(at)
    for relation, rows in places.items():
        column: dict[str, list[str]] = {}
        for head, _, tail in graph.facts_of(relation):
            column.setdefault(head, []).append(tail)
        rows = [at for at in rows if facts[at][2] not in column.get(facts[at][0], ())]
        if not (column and rows):
            continue
        given, kind = [facts[at] for at in rows], graph.kinds[relation]
        tails = _values(given, column, kind) if kind in ATTRIBUTES else _words(given, column)
        for at, tail in zip(rows, tails, strict=True):
            facts[at] = (*facts[at][:2], tail)
    return facts


def _words(facts: Sequence[Triple], column: _Tails) -> list[str]:
    """The tails of facts of one relation of categories, names or text."""
    relation = facts[0][1]

    def text(tail: str) -> str:
        return unquote(source_spelling(relation, tail)).text

    tails = dict.fromkeys(itertools.chain.from_iterable(column.values()))
    by_text, typical = {text(tail): tail for tail in tails}, next(iter(tails))
    like = source_spelling(relation, typical)
    id_space = typical.removesuffix(like)

    def spelled(head: str, tail: str) -> str:
        bare = source_spelling(relation, tail)
        if tail in tails or is_literal(bare):
            return tail if tail in tails else id_space + bare
        of_head = (other for other in column.get(head, ()) if text(other) == bare)
        return next(of_head, by_text.get(bare)) or id_space + requote(bare, like)

    return [spelled(head, tail) for head, _, tail in facts]


def _values(facts: Sequence[Triple], column: _Tails, kind: str) -> list[str]:
    """The tails of facts of one attribute. None is rounded to fit the column's form."""
    sample = [tails[0] for tails in itertools.islice(column.values(), _SAMPLE)]
    of_heads = [tail for head, _, _ in facts for tail in column.get(head, ())]
    cells = [*sample, *of_heads, *(tail for _, _, tail in facts)]
    form, meaning = read_values(sample, kind), _meanings(cells, kind)
    typical = next((cell for cell in sample if not math.isnan(meaning[cell][0])), sample[0])

    def is_same(one: str, other: str) -> bool:
        return meaning[one] == meaning[other] or unquote(one).text == unquote(other).text

    def spelled(head: str, tail: str) -> str:
        if is_literal(tail):
            return tail
        if held := [other for other in column.get(head, ()) if is_same(tail, other)]:
            return held[0]
        value, _ = meaning[tail]
        return requote(tail, typical) if math.isnan(value) else form.spell(value, typical)

    tails = [spelled(head, tail) for head, _, tail in facts]
    meaning |= _meanings([*cells, *tails], kind)
    return [
        tail if is_same(tail, given) else requote(given, typical)
        for tail, (_, _, given) in zip(tails, facts, strict=True)
    ]


def _meanings(cells: Sequence[str], kind: str) -> dict[str, tuple[float, float]]:
    """Each cell's value and span. A day equals its midnight, and a year is not its first day."""
    read = read_values(cells, kind)
    meanings = zip(read.values.tolist(), read.spans.clip(1).tolist(), strict=True)
    return dict(zip(cells, meanings, strict=True))
