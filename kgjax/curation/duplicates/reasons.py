"""Says in plain words what speaks for a pair of entities, and what against."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from kgjax.curation.duplicates.entity_names import align_words
from kgjax.curation.duplicates.graph_evidence import Edges, alias_relations, single_valued_shares
from kgjax.curation.duplicates.records import UNSTATED, Alignment
from kgjax.curation.duplicates.rounds import Evidence
from kgjax.data.facts import Triple
from kgjax.inference.answers import Objection
from kgjax.names import fold

_VARIANT_CLAUSES = {
    "ending": "{short!r} and {long!r} differ in their ending",
    "spacing": "{short!r} and {long!r} differ in spacing",
    "acronym": "{short!r} abbreviates {long!r}",
    "typo": "{short!r} and {long!r} may differ by a typo",
    "abbreviation": "{short!r} is short for {long!r}",
    "initial": "{short!r} is the initial of {long!r}",
}
# Different answers are an objection in a role in which this share of the players has only one.
_SINGLE_VALUED = 0.8
_ALIKE = 0.5
_MOST_QUOTED, _LONGEST_QUOTE = 3, 60


class EntityReasons:
    """Reads single pairs closely, which is too slow for all that are scored."""

    def __init__(self, evidence: Evidence, alignment: Alignment) -> None:
        self._records = records = evidence.records
        self._text, self._size = evidence.text, len(records.entities)
        given = Edges.of(records, Alignment.identity(records))
        self._edges = Edges(*(column[np.argsort(given.owner, kind="stable")] for column in given))
        self._starts = np.append(0, np.cumsum(evidence.fixed.degrees))
        self._is_alias = alias_relations(records)
        self._holders = np.bincount(given.answer)
        self._merged_answer = np.append(
            alignment.entity, np.arange(len(records.spellings)) + self._size
        )
        head_role = 2 * alignment.relation + alignment.is_inverted
        self._merged_role = np.column_stack([head_role, head_role ^ 1]).ravel()
        aligned = Edges.of(records, alignment)
        self._single_valued = single_valued_shares(aligned, self._size, len(self._merged_role))
        self._answers = functools.lru_cache(1024)(self._read_answers)

    def reasons(self, pairs: np.ndarray) -> list[list[str]]:
        """What speaks for each of [N, 2] pairs."""
        described, encoded = self._text.description_cosine(pairs), self._text.vector_cosine(pairs)
        found = []
        for (first, second), by_words, by_vectors in zip(
            pairs.tolist(), described, encoded, strict=True
        ):
            reasons = [*self._by_names(first, second), *self._by_answers(first, second)]
            reasons += (
                f"The graph says so: {link}."
                for link, _ in self._links(first, second, as_alias=True)
            )
            if by_words >= _ALIKE:
                reasons.append(f"Their descriptions share words (cosine {by_words:.2f}).")
            if by_vectors >= _ALIKE:
                reasons.append(f"The encoder finds their texts alike (cosine {by_vectors:.2f}).")
            found.append(reasons or ["They have like places in the graph."])
        return found

    def objections(self, first: int, second: int) -> Iterator[Objection]:
        """What makes two entities unlikely to be one, the quickest to find first."""
        records, text = self._records, self._text
        one, other = text.names[first], text.names[second]
        if not text.is_code[[first, second]].any():
            aligned = align_words(one, other)
            if one.has_other_numerals(other):
                numerals = (" ".join(name.numerals) for name in (one, other))
                yield Objection("Their names have different numerals: {} and {}.".format(*numerals))
            elif aligned.only_first and aligned.only_second:
                words = (" ".join(rest) for rest in (aligned.only_first, aligned.only_second))
                yield Objection("One name has {!r} where the other has {!r}.".format(*words))
            elif one.qualifier and other.qualifier and one.qualifier != other.qualifier:
                words = (" ".join(name.qualifier) for name in (one, other))
                yield Objection("One is marked ({}) and the other ({}).".format(*words))
        types = records.type_of[[first, second]].tolist()
        if UNSTATED not in types and types[0] != types[1]:
            kinds = (records.shown_name(records.types[kind]) for kind in types)
            yield Objection("They are of different kinds: {} and {}.".format(*kinds))
        for link, fact in self._links(first, second, as_alias=False):
            yield Objection(f"A fact links the two: {link}.", (fact,))
        yield from self._conflicts(first, second)

    def _links(self, first: int, second: int, as_alias: bool) -> Iterator[tuple[str, Triple]]:
        """One fact between the two, if there is any: as it is shown, and by name."""
        span = self._span(first)
        edges = span.start + np.flatnonzero(self._edges.answer[span] == second)
        for edge in edges[self._is_alias[self._edges.role[edges] // 2] == as_alias][:1].tolist():
            fact = self._fact(edge)
            yield "{} -{}-> {}".format(*map(self._records.shown_name, fact)), fact

    def _conflicts(self, first: int, second: int) -> Iterator[Objection]:
        ones, others = self._answers(first), self._answers(second)
        for role in sorted(ones.keys() & others.keys()):
            share = self._single_valued[role]
            is_date = role % 2 == 0 and self._records.is_date[role // 2]
            if share >= (_ALIKE if is_date else _SINGLE_VALUED) and ones[role].keys().isdisjoint(
                others[role]
            ):
                edges = [next(iter(answers[role].values())) for answers in (ones, others)]
                answers = " and ".join(self._answer(edge) for edge in edges)
                relation = self._records.shown_relation(role // 2)
                what = (
                    f"{'heads' if role % 2 else 'values' if self._is_value(edges[0]) else 'tails'}"
                )
                sentence = (
                    f"They have different {what} of {relation}, where one is usual: {answers}."
                )
                yield Objection(sentence, tuple(map(self._fact, edges)))

    def _by_names(self, first: int, second: int) -> Iterator[str]:
        text = self._text
        one, other = text.names[first], text.names[second]
        if text.texts[first] == text.texts[second]:
            yield "They have the same name."
        elif fold(text.texts[first]) == fold(text.texts[second]):
            yield "Their names differ only in case, accents or spacing."
        elif text.key_of[first] == text.key_of[second]:
            parts = {"a legal form": one.legal_form != other.legal_form}
            parts["a note in parentheses"] = one.qualifier != other.qualifier
            aside = " and ".join(part for part, differs in parts.items() if differs)
            aside = aside or "punctuation, the form of a numeral or a leading word"
            yield f"Their names are the same but for {aside}."
        elif not text.is_code[[first, second]].all():
            aligned, clauses = align_words(one, other), []
            if aligned.shared:
                clauses.append(f"both have {' '.join(aligned.shared)!r}")
            for kind, *words in aligned.variants:
                short, long = sorted(words, key=len)
                clauses.append(_VARIANT_CLAUSES[kind].format(short=short, long=long))
            if clauses and bool(aligned.only_first) != bool(aligned.only_second):
                clauses.append(f"one adds {' '.join(aligned.only_first + aligned.only_second)!r}")
            if clauses:
                yield f"Their names are alike: {', and '.join(clauses)}."

    def _by_answers(self, first: int, second: int) -> Iterator[str]:
        ones, others = (self._by_answer(entity) for entity in (first, second))
        shared = sorted(
            ones.keys() & others.keys(), key=lambda key: (self._holders[ones[key][1]], key)
        )
        values = [ones[key][0] for key in shared if key >= self._size]
        if values:
            relations = (
                self._records.shown_relation(self._edges.role[edge] // 2) for edge in values
            )
            quoted = [
                f"{r} {self._answer(edge)}" for r, edge in zip(relations, values, strict=True)
            ]
            yield f"They have equal values: {_listed(quoted)}."
        links = [key for key in shared if key < self._size]
        if same := [self._answer(ones[key][0]) for key in links if ones[key][1] == others[key][1]]:
            yield f"Both are linked to {_listed(same)}."
        alike = [
            f"{self._answer(ones[key][0])} = {self._answer(others[key][0])}"
            for key in links
            if ones[key][1] != others[key][1]
        ]
        if alike:
            yield f"Their neighbors are likely duplicates too: {_listed(alike)}."

    def _by_answer(self, entity: int) -> dict[int, tuple[int, int]]:
        """For each answer as merged, one edge to it and the answer as given."""
        span = self._span(entity)
        answers = self._edges.answer[span]
        edges = zip(range(span.start, span.stop), answers.tolist(), strict=True)
        found = dict(zip(self._merged_answer[answers].tolist(), edges, strict=True))
        found.pop(self._merged_answer[entity], None)
        return found

    def _read_answers(self, entity: int) -> dict[int, dict[int, int]]:
        """For each role and answer, both as merged, one edge that has them."""
        span, found = self._span(entity), dict[int, dict[int, int]]()
        roles = self._merged_role[self._edges.role[span]].tolist()
        answers = self._merged_answer[self._edges.answer[span]].tolist()
        for edge, (role, answer) in enumerate(zip(roles, answers, strict=True), span.start):
            found.setdefault(role, {})[answer] = edge
        return found

    def _span(self, entity: int) -> slice:
        return slice(*self._starts[entity : entity + 2].tolist())

    def _is_value(self, edge: int) -> bool:
        return self._edges.answer[edge] >= self._size

    def _answer(self, edge: int) -> str:
        answer, records = self._edges.answer[edge], self._records
        text = (
            records.spellings[answer - self._size]
            if self._is_value(edge)
            else records.shown(answer)
        )
        return text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}..."

    def _fact(self, edge: int) -> Triple:
        (owner, role, answer), records = (column[edge] for column in self._edges), self._records
        names = records.spellings if self._is_value(edge) else records.entities
        ends = records.entities[owner], names[answer - self._size * self._is_value(edge)]
        return ends[role % 2], records.relations[role // 2], ends[1 - role % 2]


def _listed(items: Sequence[str]) -> str:
    rest = len(items) - _MOST_QUOTED
    return "; ".join(items[:_MOST_QUOTED]) + (f"; and {rest:,} more" if rest > 0 else "")
