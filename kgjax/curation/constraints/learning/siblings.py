"""Finds two features that each mostly come with a third, and yet nearly never with each other.

Sons and daughters are such siblings: both have a father, and no one is both. Four daughters who are
no sons would be a coincidence among all entities. Among children, mostly sons, they are not.
"""

import collections
from typing import NamedTuple

import numpy as np
import scipy.sparse

from kgjax.curation.constraints.record import is_rare

# Only a third feature's largest children are compared, which keeps the search near linear.
_MOST_CHILDREN = 64


class Siblings(NamedTuple):
    """Candidates for exclusion.

    Attributes:
      shares: for a feature and its sibling, the share of its items that would have both by chance.
      tried: how many pairs were looked at.
    """

    shares: dict[int, dict[int, float]]
    tried: int


def siblings(has: scipy.sparse.csc_array) -> Siblings:
    """Searches an [items, features] matrix of ones. The items are entities, or pairs of them."""
    together = (has.T @ has).tocsr()
    sizes, tried = together.diagonal(), 0
    shares: dict[int, dict[int, float]] = collections.defaultdict(dict)
    for parent in range(len(sizes)):
        row = slice(*together.indptr[parent : parent + 2])
        children, within = together.indices[row], together.data[row]
        is_child = (2 * within > sizes[children]) & (children != parent)
        largest = np.argsort(-within[is_child], kind="stable")[:_MOST_CHILDREN]
        children, within = children[is_child][largest], within[is_child][largest]
        if len(children) < 2:
            continue
        tried += len(children) * (len(children) - 1)
        # One is added so that a feature of a few items is never sure to come with the parent.
        expected = np.outer(within, within) / (sizes[parent] + 1)
        cases = sizes[children][:, None]
        is_apart = is_rare(together[children][:, children].toarray(), cases, expected)
        for one, other in np.argwhere(is_apart & (expected >= 1)).tolist():
            known, sibling = shares[int(children[one])], int(children[other])
            known[sibling] = max(known.get(sibling, 0), expected[one, other] / cases[one, 0])
    return Siblings(dict(shares), tried)
