"""Each entity's terms with their weights, and each term's best entities.

A *term* is the stem of a word, or its first few letters.
"""

import array
import collections
import contextlib
import functools
import itertools
import threading
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kgjax.graph.view import best, owners, spans
from kgjax.text.scores import Scores, run_starts
from kgjax.text.wording import Wording, stem_of, words_of

# What a term is to an entity. TF_IDF is over its whole text and SPELLING over its name, and both
# have length 1. SHARE is its part of the name. EARLY falls with its place in the description, and
# so does PHRASE_END, which only the last word before a very common one has.
TF_IDF, SPELLING, SHARE, IN_NAME, IN_DESCRIPTION, EARLY, PHRASE_END = range(7)
# How two entities' texts compare: a sum over their common terms, of the head's weight times the
# tail's.
COMPARISONS = {
    "cosine": (TF_IDF, TF_IDF),
    "spelling": (SPELLING, SPELLING),
    "tail_in_name": (IN_NAME, SHARE),
    "head_in_name": (SHARE, IN_NAME),
    "tail_named": (IN_DESCRIPTION, SHARE),
    "tail_named_early": (EARLY, SHARE),
    "tail_ends_phrase": (PHRASE_END, SHARE),
    "head_named": (SHARE, IN_DESCRIPTION),
    "head_named_early": (SHARE, EARLY),
    "head_ends_phrase": (SHARE, PHRASE_END),
}
_OF_HEAD, _OF_TAIL = (list(side) for side in zip(*COMPARISONS.values(), strict=True))

# The beginnings of a stem that are terms. Descriptions have only the first.
_BEGINNINGS = (4, 3, 6)
_BEGINNING_WEIGHT = 0.6
_MOST_WORDS = 160
_COMMON_SHARE, _LEAST_COMMON = 0.03, 30
_MOST_SEARCHED_TERMS = 48


class Rows(NamedTuple):
    """The K terms of N entities.

    Attributes:
      count: N.
      owner, term: [K] whose each is, in rising order, and which.
      place: [K] its row of `Terms.weights`.
    """

    count: int  # type: ignore[assignment]
    owner: np.ndarray
    term: np.ndarray
    place: np.ndarray

    def total(self, values: np.ndarray) -> np.ndarray:
        """[N] each entity's sum of [K] values."""
        return np.bincount(self.owner, values, self.count)


class _Postings(NamedTuple):
    """Each term's entities and their weights, the heaviest first."""

    first: np.ndarray
    entity: np.ndarray
    weight: np.ndarray


class _Table(threading.local):
    def __init__(self, size: int) -> None:
        self.values = np.zeros(size, np.float32)


class Terms:
    """The terms of E entities. No question's cost grows with E.

    Attributes:
      weights: [M, 7] of each entity's terms, end to end.
      frequency: [V] the share of the entities that have each term.
      is_described: [E] whether an entity has a description.
    """

    def __init__(self, wording: Wording) -> None:
        count = len(wording.names)
        entity, term, self.weights, holders = _weigh(*_read(wording), count)
        self._first, self._term = entity.searchsorted(np.arange(count + 1)), term.astype(np.int32)
        self.frequency, self._table = (holders / count).astype(np.float32), _Table(len(holders))
        self.is_described = np.bincount(entity, self.weights[:, IN_DESCRIPTION], count) > 0
        self._postings = functools.cache(self._invert)

    def _invert(self, column: int) -> _Postings:
        places = np.flatnonzero(self.weights[:, column])
        term, weight = self._term[places], self.weights[places, column]
        # A weight's bits rise with it, so one integer orders by term and then by falling weight.
        order = np.argsort((term.astype(np.int64) << 32) - weight.view(np.int32), kind="stable")
        entity = owners(np.diff(self._first))[places[order]].astype(np.int32)
        first = term[order].searchsorted(np.arange(len(self.frequency) + 1))
        return _Postings(first, entity, weight[order])

    def rows(self, entities: np.ndarray) -> Rows:
        starts = self._first[entities]
        sizes = self._first[entities + 1] - starts
        places = spans(starts, sizes)
        return Rows(len(entities), owners(sizes), self._term.take(places).astype(np.intp), places)

    def search(self, terms: np.ndarray, weights: np.ndarray, column: int, each: int) -> Scores:
        """Products of weighted terms with entities' `column`, from `each` entities for a term."""
        postings, chosen = self._postings(column), weights.nonzero()[0]
        if len(chosen) > _MOST_SEARCHED_TERMS:
            chosen = best(weights, _MOST_SEARCHED_TERMS)
        starts = postings.first[terms[chosen]]
        sizes = np.minimum(postings.first[terms[chosen] + 1] - starts, each)
        places = spans(starts, sizes)
        products = postings.weight[places] * np.repeat(weights[chosen], sizes)
        return Scores.summed(postings.entity[places], products)

    @contextlib.contextmanager
    def _spread(self, terms: np.ndarray, values: np.ndarray) -> Iterator[np.ndarray]:
        table = self._table.values
        try:
            np.add.at(table, terms, values.astype(np.float32))
            yield table
        finally:
            table[terms] = 0

    def look_up(self, terms: np.ndarray, values: np.ndarray, rows: Rows) -> np.ndarray:
        """[K] for each term of `rows`, the sum of the `values` that it has among `terms`."""
        with self._spread(terms, values) as table:
            return table.take(rows.term)

    def compare(self, head: Rows, tails: Rows) -> np.ndarray:
        """[N, len(COMPARISONS)] of one head with N tails."""
        at = self.look_up(head.term, np.arange(1, len(head.term) + 1), tails)
        shared = np.flatnonzero(at > 0)
        return self._products(head.place[at[shared].astype(int) - 1], tails, shared)

    def compare_pairs(self, heads: np.ndarray, tails: np.ndarray) -> np.ndarray:
        """[N, len(COMPARISONS)] of N heads, each with its tail."""
        left, right = self.rows(heads), self.rows(tails)
        keys = (rows.owner * len(self.frequency) + rows.term for rows in (left, right))
        _, at, shared = np.intersect1d(next(keys), next(keys), True, return_indices=True)
        return self._products(left.place[at], right, shared)

    def _products(self, places: np.ndarray, tails: Rows, shared: np.ndarray) -> np.ndarray:
        products = self.weights.take(places, axis=0)[:, _OF_HEAD]
        products *= self.weights.take(tails.place[shared], axis=0)[:, _OF_TAIL]
        totals, owner = np.zeros((tails.count, len(COMPARISONS)), np.float32), tails.owner[shared]
        starts = run_starts(owner)
        totals[owner[starts]] = np.add.reduceat(products, starts)
        return totals


def _read(wording: Wording) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The words of all texts, end to end; [E, 2] how many each has; and [W, 4] their terms."""
    ids = collections.defaultdict[str, int](itertools.count().__next__)
    words, sizes = array.array("i"), array.array("i")
    for name, description in zip(*wording, strict=True):
        in_name = words_of(name)[:_MOST_WORDS] if name else []
        rest = words_of(description)[:_MOST_WORDS] if description else []
        rest = rest[len(in_name) :] if rest[: len(in_name)] == in_name else rest
        words.extend(map(ids.__getitem__, in_name + rest))
        sizes.extend((len(in_name), len(rest)))
    terms, forms = collections.defaultdict[str, int](itertools.count().__next__), array.array("i")
    for stem in map(stem_of, ids):
        letters = 0 if stem[0].isdigit() else len(stem)
        forms.append(terms[stem])
        forms.extend(terms[stem[:n] + "-"] if letters >= n else -1 for n in _BEGINNINGS)
    return np.array(words), np.reshape(sizes, (-1, 2)), np.array(forms).reshape(-1, 4)


def _weigh(
    words: np.ndarray, sizes: np.ndarray, forms: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """[M] entities and their distinct terms, [M, 7] the weights, and [V] each term's holders."""
    text, size = owners(sizes.ravel()), int(forms.max(initial=0)) + 1
    is_name, start = text % 2 == 0, (np.cumsum(sizes) - sizes.ravel())[text]
    uses = np.bincount(words[~is_name], minlength=len(forms))
    is_common = uses[words] > max(_COMMON_SHARE * np.count_nonzero(sizes[:, 1]), _LEAST_COMMON)
    is_end = ~is_common & (np.append(is_common[1:], True) | (np.diff(text, append=-1) != 0))
    ends_before = np.cumsum(is_end) - is_end
    early = ~is_name * (1 + (np.arange(len(words)) - start) / 3) ** -1.0
    phrase_end = (~is_name & is_end) / (1 + ends_before - ends_before[start])

    word, form = np.nonzero((forms[words] >= 0) & (is_name[:, None] | (np.arange(4) < 2)))
    keys = text[word] // 2 * size + forms[words[word], form]
    order = np.argsort(keys, kind="stable")
    word, form, keys = word[order], form[order], keys[order]
    firsts = run_starts(keys)
    (entity, term), form = np.divmod(keys[firsts], size), form[firsts]
    holders, weights = np.bincount(term, minlength=size), np.zeros((len(firsts), 7), np.float32)
    if not len(firsts):
        return entity, term, weights, holders
    for column, values in ((IN_NAME, is_name), (EARLY, early), (PHRASE_END, phrase_end)):
        weights[:, column] = np.maximum.reduceat(values[word], firsts)
    repeats = np.add.reduceat(~is_name[word], firsts, dtype=np.int32)
    weights[:, IN_DESCRIPTION] = repeats > 0

    rarity = np.log((count + 1) / holders[term])
    plain = rarity * np.array([1, _BEGINNING_WEIGHT, 0, 0])[form]
    for column, values, power in (
        (TF_IDF, plain * (1.5 * weights[:, IN_NAME] + np.sqrt(repeats)), 2),
        (SPELLING, rarity * weights[:, IN_NAME], 2),
        (SHARE, plain * weights[:, IN_NAME], 1),
    ):
        lengths = np.bincount(entity, values**power) ** (1 / power)
        weights[:, column] = values / np.maximum(lengths[entity], 1e-9)
    return entity, term, weights, holders
