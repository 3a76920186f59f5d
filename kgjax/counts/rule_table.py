"""One relation's rules, in a hash table.

A *rule* is a sequence of relations that leads from some head of the relation to one of its
answers. Its *cases* are the paths that follow it from such heads, and its *hits* are those that end
on an answer. Both are counted twice: each path as one, and each by its probability for a walker.
"""

import math
from typing import NamedTuple

import numpy as np

from kgjax.counts.kernels import inner, kernel

# The columns of `Rules.counts`. `SEEN` are the cases before a sample's weights.
HITS, CASES, WALK_HITS, WALK_CASES, SEEN, HEADS, LAST_HEAD = range(7)
COUNT_COLUMNS = 7
# Those of `Rules.precision`. `AHEAD` is the best precision of the rules that begin this way.
BY_PATHS, BY_WALKS, AHEAD = range(3)
_KEY_BASE = 1_000_003
# A rule with this much evidence keeps half of its precision.
_DOUBT = 2.0


class Rules(NamedTuple):
    """The rules and their beginnings. The table is at most half full, and a free slot is all zero.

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
    def empty(cls, slots: int) -> "Rules":
        """`slots` is a power of two."""
        keys, shorter = np.zeros((2, slots), np.int64)
        floats = (np.zeros((slots, columns), np.float32) for columns in (COUNT_COLUMNS, 3))
        return cls(keys, shorter, *floats)

    def spelled(self, longest: int, relations: int) -> tuple[np.ndarray, np.ndarray]:
        """The slots of the rules of up to `longest` steps, at most 3, and [., longest] their steps.

        A step is below `relations`, and a shorter rule's are followed by -1.
        """
        slots = np.flatnonzero((self.precision[:, BY_PATHS] > 0) & (self.keys > 0))
        keys, steps = self.keys[slots], np.full((len(slots), longest), -1)
        for _ in range(longest):
            goes_on = keys > 0
            steps[goes_on] = np.column_stack([keys % _KEY_BASE - 1, steps[:, :-1]])[goes_on]
            keys = keys // _KEY_BASE
        is_whole = (keys == 0) & (steps < relations).all(1)
        return slots[is_whole], steps[is_whole]

    def compacted(self) -> "Rules":
        """The same sequences in a table of their size, with nothing counted."""
        used = np.flatnonzero(self.keys)
        rules = Rules.empty(2 << len(used).bit_length())
        _insert_all(rules, self.keys[used], self.shorter[used])
        return rules


@inner
def longer_key(key: int, relation: int) -> int:
    """The key of a sequence with one more relation. No step is 0, and four or more are a hash."""
    return key * _KEY_BASE + relation + 1


@inner
def slot_for(rules: Rules, key: int) -> int:
    """The slot that holds the key, or the free one where it belongs."""
    last = len(rules.keys) - 1
    slot = ((key * 0x1E3779B97F4A7C15) >> 40) & last
    while rules.keys[slot] != key and rules.keys[slot] != 0:
        slot = (slot + 1) & last
    return slot


@kernel
def _insert_all(rules: Rules, keys: np.ndarray, shorter: np.ndarray) -> None:
    for at in range(len(keys)):
        slot = slot_for(rules, keys[at])
        rules.keys[slot], rules.shorter[slot] = keys[at], shorter[at]


@kernel
def derive_precision(rules: Rules) -> None:
    """Fills `precision`, which is zero, from the counts."""
    counts, precision = rules.counts, rules.precision
    for slot in range(len(rules.keys)):
        counts[slot, LAST_HEAD] = 0
        if counts[slot, HEADS] < 0.5 or counts[slot, HITS] < 0.01:
            continue
        evidence = math.sqrt(counts[slot, HEADS] * max(counts[slot, SEEN], 0.0))
        trust = evidence / (evidence + _DOUBT)
        by_paths = trust * min(counts[slot, HITS] / max(counts[slot, CASES], 1.0), 1.0)
        by_walks = max(counts[slot, WALK_HITS], 0.0) / max(counts[slot, WALK_CASES], 1e-12)
        precision[slot, BY_PATHS], precision[slot, BY_WALKS] = by_paths, trust * min(by_walks, 1.0)
        key = rules.shorter[slot]
        while key != 0:
            start = slot_for(rules, key)
            precision[start, AHEAD] = max(precision[start, AHEAD], by_paths)
            key = rules.shorter[start]
