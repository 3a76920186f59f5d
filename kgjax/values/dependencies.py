"""Columns that others determine, as a city does its country, and the rows that depart from that."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse

from kgjax.data.facts import Triple, numbering
from kgjax.data.literals import source_spelling, unquote
from kgjax.values.findings import natural_exceptions, nearly_always
from kgjax.values.graph import ValueGraph
from kgjax.values.grouped import Groups, evenly, find

_SCREENED = 1000  # How many rows a dependency is tried on before it is counted on all.
_FEWEST_ROWS = 10
_SINGLE_VALUED = 0.95


@dataclasses.dataclass(frozen=True)
class Dependency:
    """Entities with the same `determinant` have the same `dependent`.

    With a `link`, an entity's `dependent` is a copy of the `determinant` of the entity that the
    link leads to, as an order's country is its customer's.

    Attributes:
      cases: how many entities could break it.
      holds: how many of them do not.
    """

    determinant: str
    dependent: str
    link: str | None
    cases: int
    holds: int


class Departure(NamedTuple):
    """A fact that breaks a dependency.

    Attributes:
      fact, determining: the facts of the dependent and of the determinant.
      expected: the tail that the dependency gives for `fact`.
      agreeing: how many other entities have that tail; 1 for a copy.
      other: one of their facts; for a copy, the link.
      odds: how much better a mistake explains it than a true exception.
    """

    dependency: Dependency
    fact: Triple
    determining: Triple
    expected: str
    agreeing: int
    other: Triple
    odds: float


@dataclasses.dataclass(frozen=True, eq=False)
class _Field:
    """A relation that gives its heads one tail each.

    Attributes:
      heads: [N] in ascending order.
      codes: [N] positions in `tails`.
      texts: [N] a number for each tail's text, which all fields share.
      targets: [N] the tails' entity ids, if it is a link.
    """

    name: str
    heads: np.ndarray
    codes: np.ndarray
    tails: Sequence[str]
    texts: np.ndarray
    targets: np.ndarray | None


class Dependencies:
    """The dependencies among a graph's links, categories and codes."""

    def __init__(self, graph: ValueGraph) -> None:
        self._graph = graph
        self._fields = {field.name: field for field in _fields(graph)}
        self.found = [*self._within_rows(), *self._across_links()]

    def departures(self) -> Iterator[Departure]:
        """The facts that break a dependency, as often as they do."""
        for dependency in self.found:
            if dependency.holds < dependency.cases:
                yield from (self._from_copy if dependency.link else self._from_group)(dependency)

    def tail_like(self, relation: str, fact: Triple) -> str:
        """The tail of `relation` that has the same text as the tail of `fact`."""
        text = _text(fact[1], fact[2])
        tails = (tail for tail in self._fields[relation].tails if _text(relation, tail) == text)
        return next(tails, source_spelling(fact[1], fact[2]))

    def _within_rows(self) -> Iterator[Dependency]:
        fields = list(self._fields.values())
        for determinant, shared in zip(fields, self._overlaps(None), strict=True):
            repeated = np.flatnonzero(np.bincount(determinant.codes)[determinant.codes] > 1)
            sample = evenly(repeated, 10 * _SCREENED)
            sample = sample[np.argsort(determinant.codes[sample], kind="stable")[:_SCREENED]]
            for dependent in shared:
                if dependent is determinant or not _Tally(determinant, dependent, sample).may_hold:
                    continue
                tally = _Tally(determinant, dependent, repeated)
                if tally.is_dependency:
                    cases, holds = len(tally.rows), int(tally.most.sum())
                    yield Dependency(determinant.name, dependent.name, None, cases, holds)

    def _across_links(self) -> Iterator[Dependency]:
        links = [field for field in self._fields.values() if field.targets is not None]
        at_heads = dict(zip(self._fields, self._overlaps(None), strict=True))
        for link, at_tails in zip(links, self._overlaps(links), strict=True):
            sample = evenly(np.arange(len(link.heads)), _SCREENED // 10)
            for copy, original in ((a, b) for a in at_heads[link.name] for b in at_tails):
                if copy is link or not _copies(link, copy, original, sample)[2].any():
                    continue
                _, rows, is_equal = _copies(link, copy, original, np.arange(len(link.heads)))
                cases, holds = len(rows), int(is_equal.sum())
                if nearly_always(holds, cases) and _varies(original.codes[rows], cases - holds):
                    yield Dependency(original.name, copy.name, link.name, cases, holds)

    def _overlaps(self, links: list[_Field] | None) -> Iterator[list[_Field]]:
        """The fields that share enough heads with each field, or with the tails of each link."""
        fields = list(self._fields.values())

        def incidence(sets: list) -> scipy.sparse.csr_array:
            entities = np.concatenate([np.zeros(0, np.int64), *sets])
            parts = (np.ones(len(entities)), entities, np.cumsum([0, *map(len, sets)]))
            return scipy.sparse.csr_array(parts, shape=(len(sets), len(self._graph.entities)))

        heads = incidence([field.heads for field in fields])
        shared = (heads if links is None else incidence([f.targets for f in links])) @ heads.T
        for start, end in zip(shared.indptr[:-1], shared.indptr[1:], strict=True):
            enough = shared.indices[start:end][shared.data[start:end] >= _FEWEST_ROWS]
            yield [fields[position] for position in sorted(enough)]

    def _from_group(self, dependency: Dependency) -> Iterator[Departure]:
        determinant, dependent = map(
            self._fields.get, (dependency.determinant, dependency.dependent)
        )
        assert determinant and dependent
        repeated = np.flatnonzero(np.bincount(determinant.codes)[determinant.codes] > 1)
        tally = _Tally(determinant, dependent, repeated)
        # As in a Chinese restaurant process, a true exception is rarer the more others agree.
        rate = natural_exceptions(dependency.cases - dependency.holds, dependency.cases)
        rate /= len(tally.most)
        shares = np.bincount(dependent.codes) / len(dependent.codes)
        agreeing = tally.most[tally.group]
        # The same mistake is rarely made twice in a small group.
        is_odd = (tally.alike < agreeing) & ((tally.alike == 1) | (20 * tally.alike <= agreeing))
        for line in np.flatnonzero(is_odd):
            usual = self._fact(dependent, row := tally.usual_rows[tally.group[line]])
            yield Departure(
                dependency,
                fact=self._fact(dependent, tally.dependent_rows[line]),
                determining=self._fact(determinant, tally.rows[line]),
                expected=usual[2],
                agreeing=int(agreeing[line]),
                other=usual,
                odds=float((1 - shares[dependent.codes[row]]) * (1 + agreeing[line] / rate)),
            )

    def _from_copy(self, dependency: Dependency) -> Iterator[Departure]:
        names = (dependency.link or "", dependency.dependent, dependency.determinant)
        link, copy, original = (self._fields[name] for name in names)
        copy_rows, original_rows, is_equal = _copies(
            link, copy, original, np.arange(len(link.heads))
        )
        # A wrong original breaks all of its copies, and is one exception.
        broken, originals = (
            len(np.unique(rows)) for rows in (original_rows[~is_equal], original_rows)
        )
        odds = originals / natural_exceptions(broken, dependency.cases)
        for row, original_row in zip(copy_rows[~is_equal], original_rows[~is_equal], strict=True):
            fact, determining = self._fact(copy, row), self._fact(original, original_row)
            via = (fact[0], link.name, determining[0])
            yield Departure(dependency, fact, determining, determining[2], 1, via, odds)

    def _fact(self, field: _Field, row: int) -> Triple:
        return self._graph.entities[field.heads[row]], field.name, field.tails[field.codes[row]]


def find_dependencies(graph: ValueGraph) -> list[Dependency]:
    """The dependencies with few exceptions or none."""
    return Dependencies(graph).found


class _Tally:
    """Counts a dependent's tails in each group of two or more rows that share a determinant.

    Attributes:
      rows, dependent_rows: [N] the entities that have both, as rows of each field.
      group: [N] their groups.
      alike: [N] how many of its group have each entity's tail.
      most, usual_rows: [G] how many have the commonest tail, and one of their rows in it.
    """

    def __init__(self, determinant: _Field, dependent: _Field, rows: np.ndarray) -> None:
        found = find(dependent.heads, determinant.heads[rows])
        rows, found = rows[found >= 0], found[found >= 0]
        _, group, sizes = np.unique(
            determinant.codes[rows], return_inverse=True, return_counts=True
        )
        is_shared = sizes[group] > 1
        self.rows, self.dependent_rows = rows[is_shared], found[is_shared]
        self.group = (np.cumsum(sizes > 1) - 1)[group[is_shared]]
        self._codes = dependent.codes[self.dependent_rows]
        pairs = self.group * len(dependent.tails) + self._codes
        _, pair, counts = np.unique(pairs, return_inverse=True, return_counts=True)
        self.alike = counts[pair]
        commonest = Groups.of(self.group, self.alike).row_at(1)
        self.most, self.usual_rows = self.alike[commonest], self.dependent_rows[commonest]

    @property
    def may_hold(self) -> bool:
        return len(self.rows) > 0 and self.most.sum() >= 0.8 * len(self.rows)

    @property
    def is_dependency(self) -> bool:
        # The first row of a group cannot disagree, so it is no evidence.
        holds, cases = int(self.most.sum()) - len(self.most), len(self.rows) - len(self.most)
        return nearly_always(holds, cases) and _varies(self._codes, cases - holds)


def _varies(codes: np.ndarray, exceptions: int) -> bool:
    """Whether a dependency errs far less often than guessing the commonest tail does."""
    return len(codes) - np.bincount(codes).max() > 4 * (exceptions + 1)


def _copies(
    link: _Field, copy: _Field, original: _Field, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For the links whose ends have both fields: the rows of each, and whether the texts agree."""
    assert link.targets is not None
    copies, originals = find(copy.heads, link.heads[rows]), find(original.heads, link.targets[rows])
    copies, originals = (side[(copies >= 0) & (originals >= 0)] for side in (copies, originals))
    return copies, originals, copy.texts[copies] == original.texts[originals]


def _text(relation: str, tail: str) -> str:
    return unquote(source_spelling(relation, tail)).text


def _fields(graph: ValueGraph) -> Iterator[_Field]:
    text_ids = numbering()

    def field(name: str, heads: np.ndarray, ids: np.ndarray, names: Sequence[str]) -> _Field | None:
        distinct, firsts, counts = np.unique(heads, return_index=True, return_counts=True)
        if (counts == 1).sum() < max(_FEWEST_ROWS, _SINGLE_VALUED * len(distinct)):
            return None
        ids = ids[firsts[counts == 1]]
        used, codes = np.unique(ids, return_inverse=True)
        tails = [names[number] for number in used.tolist()]
        texts = np.array([text_ids[_text(name, tail)] for tail in tails])[codes]
        targets = ids if names is graph.entities else None
        return _Field(name, distinct[counts == 1], codes, tails, texts, targets)

    links = graph.links[np.argsort(graph.links[:, 1], kind="stable")]
    for part in np.split(links, np.flatnonzero(np.diff(links[:, 1])) + 1) if len(links) else ():
        name = graph.dataset.relations[part[0, 1]]
        if found := field(name, part[:, 0], part[:, 2], graph.entities):
            yield found
    for name, (heads, tails) in graph.codes.items():
        ids = numbering()
        if found := field(name, heads, np.array([ids[tail] for tail in tails]), list(ids)):
            yield found
