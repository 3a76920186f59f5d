"""Finds entities by a part of their name or label, quickly enough for each key that is typed."""

from collections.abc import Mapping, Sequence

import numpy as np

from kgjax.inference.questions.spelling import Speller
from kgjax.lazy import cached_property
from kgjax.names import fold, folded_words

_MOST_WORDS = 8


def _key(text: str) -> str:
    """Its folded words, with a space before each. A text with no words keeps its symbols."""
    words = folded_words(text) or fold(text).encode("ascii", "namereplace").decode().split()
    return "".join(f" {word}" for word in words)


class NameSearch:
    """Case, accents and punctuation do not count, and words may come in any order."""

    def __init__(self, names: Sequence[str], labels: Mapping[str, str]) -> None:
        labelled = [at for at, name in enumerate(names) if name in labels]
        self._texts = [*names, *(labels[names[at]] for at in labelled)]
        self._owners = np.array([*range(len(names)), *labelled])
        self._keys = np.array(list(map(_key, self._texts)), np.dtypes.StringDType())

    @cached_property
    def _speller(self) -> Speller:
        return Speller(self._texts)

    def find(self, text: str, weights: np.ndarray, allowed: np.ndarray, limit: int) -> list[int]:
        """The best matches among the [E] `allowed` entities; of equal ones, those of most weight.

        The whole of a name comes first, then its start, the starts of its words, and any part of
        them. If nothing has those, a few names that are spelled alike are given.
        """
        key, rows = _key(text), np.flatnonzero(allowed[self._owners])
        words, keys = key.split()[:_MOST_WORDS], self._keys[rows]
        for word in words:
            has_word = np.strings.find(keys, word) >= 0
            rows, keys = rows[has_word], keys[has_word]
        if not len(rows):
            alike = self._owners[list(map(self._texts.index, self._speller.closest(text)))]
            return list(dict.fromkeys(alike[allowed[alike]].tolist()))[:limit]
        merit = (keys == key) * 1 + np.strings.startswith(keys, key)
        merit += np.all([np.strings.find(keys, f" {word}") >= 0 for word in words], axis=0)
        for at in np.flatnonzero(keys == key).tolist():
            merit[at] += self._texts[rows[at]] == text
        entities = self._owners[rows]
        # An entity has at most two rows.
        best = entities[np.lexsort((entities, -weights[entities], -merit))[: 2 * limit]]
        return list(dict.fromkeys(best.tolist()))[:limit]
