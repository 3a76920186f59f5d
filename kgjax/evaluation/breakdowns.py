"""Sorts a split's queries into the groups of the paper's Tables 3 and 4, and more. Host side."""

import functools
from collections.abc import Sequence

import numpy as np

from kgjax.evaluation.metrics import Group, metrics_of

_TO_MANY_ANSWERS = 1.5
_DEGREES = {"0": 0, "1-3": 1, "4-15": 4, "16-63": 16, "64-255": 64, "256+": 256}


def breakdowns_of(
    queries: np.ndarray, ranks: np.ndarray, facts: np.ndarray, relations: Sequence[str]
) -> dict[str, dict[str, Group]]:
    """The metrics of each group, by each way of grouping.

    Args:
      queries: [N + D, 3] a split's facts: the N that were ranked, then the discarded ones.
      ranks: [N] from `filtered_ranks`.
      facts: [M, 3] the training facts, without those of `queries`.
      relations: the name of each relation id.
    """
    count = len(relations)
    pairs = np.unique(facts[:, 0].astype(np.int64) * count + facts[:, 1])
    head, relation = queries[:, 0], queries[:, 1]
    seen = np.isin(head.astype(np.int64) * count + relation, pairs)
    heads = np.bincount(pairs % count, minlength=count)
    to_many = (np.bincount(facts[:, 1], minlength=count) > _TO_MANY_ANSWERS * heads)[relation]
    degree = np.bincount(facts[:, [0, 2]].ravel(), minlength=head.max(initial=0) + 1)[head]
    band = np.searchsorted(list(_DEGREES.values()), degree, "right") - 1
    bands = list(_DEGREES)

    group = functools.partial(_group, ranks)
    return {
        "seen": {"seen": group(seen), "unseen": group(~seen)},
        "cardinality": {"to_many": group(to_many), "to_one": group(~to_many)},
        "relation": {relations[at]: group(relation == at) for at in np.unique(relation)},
        "head_degree": {bands[at]: group(band == at) for at in np.unique(band)},
    }


def by_ends(
    queries: np.ndarray, ranks: np.ndarray, facts: np.ndarray
) -> dict[str, dict[str, Group]]:
    """The queries with an end that has no edge, and the rest; nothing if no such one was ranked.

    The arguments are those of `breakdowns_of`.
    """
    is_linked = np.logical_and(*np.isin(queries[:, ::2], facts[:, ::2]).T)
    if is_linked[: len(ranks)].all():
        return {}
    return {"ends": {"linked": _group(ranks, is_linked), "edgeless": _group(ranks, ~is_linked)}}


def _group(ranks: np.ndarray, members: np.ndarray) -> Group:
    member_ranks = ranks[members[: len(ranks)]]
    metrics, size = metrics_of(member_ranks), int(members.sum())
    return Group(
        metrics.mrr,
        metrics.hits,
        len(member_ranks),
        size - len(member_ranks),
        size / max(len(members), 1),
    )
