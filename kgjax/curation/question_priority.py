"""Which questions are likeliest to have a new answer, by counts alone."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from kgjax.progress import Progress
from kgjax.runtime.workers import in_rounds

if TYPE_CHECKING:
    from kgjax.counts.facts import FactCounts

# What a head's rate of missing answers promises, beside a rule's precision.
_BY_RATE = 0.15
_RELATIONS_AT_ONCE = 64


def promise_of(counts: "FactCounts", relation: int, heads: np.ndarray) -> np.ndarray:
    """[N] from 0 to about 1. It rises with the confidence to expect of each head's best answer."""
    precision, rate = counts.gaps(relation, heads)
    return precision + _BY_RATE * rate / (rate + 1) * (1 - precision)


def promising_questions(
    counts: "FactCounts", relations: Sequence[int], count: int, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """At most `count` heads and relations, [N, 2], and their promise, the best first."""

    def best_of(relation: int) -> np.ndarray:
        heads = counts.possible_heads(relation)
        promise = promise_of(counts, relation, heads)
        rows = np.column_stack([heads, np.full(len(heads), relation), promise])
        return rows[np.argsort(-promise, kind="stable")[:count]]

    kept = np.zeros((0, 3))
    for part in in_rounds(best_of, relations, "counting", progress, _RELATIONS_AT_ONCE):
        kept = np.concatenate([kept, *part])
        kept = kept[np.argsort(-kept[:, 2], kind="stable")[:count]]
    return kept[:, :2].astype(np.intp), kept[:, 2]
