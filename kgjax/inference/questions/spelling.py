"""Finds the names closest to a misspelled one, without comparing it with them all."""

from collections.abc import Sequence

import numpy as np
from rapidfuzz.distance import Indel

from kgjax.names import fold

_MOST_MATCHES = 3
_LEAST_SIMILARITY = 0.55
# A look-up reads about this many index entries, and compares this many names in full.
_ENTRIES = 20_000
_SHORTLIST = 16
# Longer names are compared by their two ends.
_END = 60


class Speller:
    """An index from each run of three characters to the names that hold it."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._keys = [_key(name) for name in names]
        self._lengths = np.array([len(key) for key in self._keys])
        # An entry has its trigram's hash in the upper half and its name's position in the lower.
        owners = np.repeat(np.arange(len(names), dtype=np.uint64), self._lengths + 2)
        entries = np.sort(_trigrams(self._keys) | owners)
        self._entries = entries[np.append(True, entries[1:] != entries[:-1])]

    def closest(self, name: str) -> list[str]:
        """A few names like `name`, the closest first. Case and accents do not count."""
        key = _key(name)
        matches = []
        for index in self._shortlist(key):
            other = self._keys[index]
            similarity = Indel.normalized_similarity(key, other)
            if similarity >= _LEAST_SIMILARITY or (len(key) > 1 and key in other):
                matches.append((-similarity, self._names[index]))
        return [match for _, match in sorted(matches)[:_MOST_MATCHES]]

    def _shortlist(self, key: str) -> Sequence[int]:
        """The names that share the most of `key`'s rarest trigrams."""
        if len(self._names) <= _SHORTLIST:
            return range(len(self._names))
        trigrams = np.unique(_trigrams([key]))
        starts = np.searchsorted(self._entries, trigrams)
        ends = np.searchsorted(self._entries, trigrams | np.uint64(2**32 - 1))
        spans, size = [self._entries[:0]], 0
        for at in np.argsort(ends - starts, kind="stable"):
            if size and size + ends[at] - starts[at] > _ENTRIES:
                break
            spans.append(self._entries[starts[at] : ends[at]])
            size += len(spans[-1])
        holders = np.concatenate(spans).astype(np.uint32)
        found, shared = np.unique(holders, return_counts=True)
        order = np.lexsort((np.abs(self._lengths[found] - len(key)), -shared))
        return found[order[:_SHORTLIST]].tolist()


def _key(name: str) -> str:
    return fold(name if len(name) <= 2 * _END else name[:_END] + name[-_END:])


def _trigrams(keys: list[str]) -> np.ndarray:
    """Hashes in the upper 32 bits: `len(key) + 2` for each key, whose ends are padded."""
    text = "\0\0".join(["", *keys, ""]).encode("utf-32-le", "surrogatepass")
    codes = np.frombuffer(text, "<u4")
    hashes = codes[:-2] * np.uint32(0x9E3779B1) + codes[1:-1] * np.uint32(0x85EBCA77) + codes[2:]
    return hashes.astype(np.uint64) << np.uint64(32)
