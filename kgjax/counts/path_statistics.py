"""Sampled statistics of the paths from one relation's heads, by their sequence of relations.

They guide the search and are inputs of the ranker, so saved weights rest on these very numbers.
They count paths, not pairs, and are never shown: a rule's `Record` is what a reader can check.

A sequence is entered once it leads from some head to one of its answers. Its *cases* here are the
paths that follow it from the relation's heads, and its *hits* are those that end on an answer. Both
are counted twice: each path as one, and each by its probability for a random walker.
"""

import math
from typing import NamedTuple

import numpy as np

from kgjax.counts.kernels import inner, kernel

# The columns of `PathStatistics.counts`. `SEEN` are the cases before a sample's weights.
HITS, CASES, WALK_HITS, WALK_CASES, SEEN, HEADS, LAST_HEAD = range(7)
COUNT_COLUMNS = 7
# Those of its `precision`. `AHEAD` is the best precision of the sequences that begin this way.
BY_PATHS, BY_WALKS, AHEAD = range(3)
_KEY_BASE = 1_000_003
# A rule with this much evidence keeps half of its precision.
_PSEUDOCOUNT = 2.0


class PathStatistics(NamedTuple):
    """A hash table of sequences and their beginnings: at most half full, with free slots zero.

    Attributes:
      keys, shorter: [slots] from `longer_key`: each sequence's, and that without its last step.
      counts: [slots, 7]
      precision: [slots, 3] from the counts, lowered where few heads or cases vouch for a rule.
    """

    keys: np.ndarray
    shorter: np.ndarray
    counts: np.ndarray
    precision: np.ndarray

    @classmethod
    def empty(cls, slots: int) -> "PathStatistics":
        """`slots` is a power of two."""
        keys, shorter = np.zeros((2, slots), np.int64)
        floats = (np.zeros((slots, columns), np.float32) for columns in (COUNT_COLUMNS, 3))
        return cls(keys, shorter, *floats)

    def sequences(self, slots: np.ndarray, longest: int) -> tuple[np.ndarray, np.ndarray]:
        """[N, longest] the relations of some slots' sequences, last step first; [N] how many."""
        steps, lengths = np.empty((len(slots), longest), np.int64), np.zeros(len(slots), np.int64)
        _spell(self, slots, steps, lengths)
        return steps, lengths

    def compacted(self) -> "PathStatistics":
        """The same sequences in a table of their size, with nothing counted."""
        used = np.flatnonzero(self.keys)
        table = PathStatistics.empty(2 << len(used).bit_length())
        _insert_all(table, self.keys[used], self.shorter[used])
        return table


@inner
def longer_key(key: int, relation: int) -> int:
    """The key of a sequence with one more relation. No step is 0, and four or more are a hash."""
    return key * _KEY_BASE + relation + 1


@inner
def slot_for(table: PathStatistics, key: int) -> int:
    """The slot that holds the key, or the free one where it belongs."""
    last = len(table.keys) - 1
    slot = ((key * 0x1E3779B97F4A7C15) >> 40) & last
    while table.keys[slot] != key and table.keys[slot] != 0:
        slot = (slot + 1) & last
    return slot


@kernel
def _spell(
    table: PathStatistics, slots: np.ndarray, steps: np.ndarray, lengths: np.ndarray
) -> None:
    """Undoes `longer_key` a step at a time."""
    for row in range(len(slots)):
        slot = slots[row]
        while table.keys[slot] != 0 and lengths[row] < steps.shape[1]:
            steps[row, lengths[row]] = table.keys[slot] - table.shorter[slot] * _KEY_BASE - 1
            lengths[row] += 1
            slot = slot_for(table, table.shorter[slot])


@kernel
def _insert_all(table: PathStatistics, keys: np.ndarray, shorter: np.ndarray) -> None:
    for at in range(len(keys)):
        slot = slot_for(table, keys[at])
        table.keys[slot], table.shorter[slot] = keys[at], shorter[at]


@kernel
def derive_precision(table: PathStatistics) -> None:
    """Fills `precision`, which is zero, from the counts."""
    counts, precision = table.counts, table.precision
    for slot in range(len(table.keys)):
        counts[slot, LAST_HEAD] = 0
        if counts[slot, HEADS] < 0.5 or counts[slot, HITS] < 0.01:
            continue
        evidence = math.sqrt(counts[slot, HEADS] * max(counts[slot, SEEN], 0.0))
        trust = evidence / (evidence + _PSEUDOCOUNT)
        by_paths = trust * min(counts[slot, HITS] / max(counts[slot, CASES], 1.0), 1.0)
        by_walks = max(counts[slot, WALK_HITS], 0.0) / max(counts[slot, WALK_CASES], 1e-12)
        precision[slot, BY_PATHS], precision[slot, BY_WALKS] = by_paths, trust * min(by_walks, 1.0)
        key = table.shorter[slot]
        while key != 0:
            start = slot_for(table, key)
            precision[start, AHEAD] = max(precision[start, AHEAD], by_paths)
            key = table.shorter[start]
