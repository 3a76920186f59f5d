"""Sets of integer tokens, compared by the rare tokens that they share.

Names, descriptions, values and neighbors all become such sets. A pair is two ids, the lower first.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

# Sparse products and gathers are cut into pieces of about this many entries, to bound memory.
_ENTRIES_AT_ONCE = 2_000_000
# In blocking, a set looks up its rarest tokens until it has met a budget of other sets. The sets
# share a total, within a least and a greatest budget for each.
_ALL_LOOKUPS, _LOOKUP_BUDGETS = 8_000_000, (100, 1000)


class Pool(NamedTuple):
    """Who takes part in blocking.

    Attributes:
      choosers, partners: the owners that look for partners, and those that can be found.
      side: [E] if given, a partner must be on another side than its chooser.
    """

    choosers: np.ndarray
    partners: np.ndarray
    side: np.ndarray | None = None


class Overlap(NamedTuple):
    """What each of N pairs of sets has in common. Each field is [N].

    Attributes:
      size: how many tokens they share.
      rarity: the sum over those of 1 / (sets that hold it - 1). A token that only the two hold
        adds 1.
      cosine: with tokens weighted by inverse document frequency.
      containment: the shared part of the lighter set's weight.
    """

    size: np.ndarray
    rarity: np.ndarray
    cosine: np.ndarray
    containment: np.ndarray


class TokenSets:
    """A set of tokens for each of E owners.

    Attributes:
      sizes: [E] how many tokens each has.
    """

    def __init__(
        self, owners: np.ndarray, tokens: np.ndarray, num_owners: int, longest: int | None = 256
    ) -> None:
        """`owners[i]` holds `tokens[i]`. Only a set's `longest` rarest tokens are compared."""
        matrix = incidence(owners, np.unique(tokens, return_inverse=True)[1], num_owners)
        holders = np.bincount(matrix.indices, minlength=matrix.shape[1])
        self.sizes = np.diff(matrix.indptr)
        weights = np.log1p(num_owners / np.maximum(holders, 1)).astype(np.float32)
        self._norms, self._totals = np.sqrt(matrix @ weights**2), matrix @ weights

        # A token with one holder is never shared. The others are renumbered from the rarest.
        rarest_first = np.argsort(holders, kind="stable")[np.count_nonzero(holders < 2) :]
        self._holders, self._weights = holders[rarest_first], weights[rarest_first]
        self._matrix = matrix[:, rarest_first]
        self._matrix.sort_indices()
        if longest is not None:
            self._matrix = _row_starts(self._matrix, np.ones_like(self._holders), longest)

    def compare(self, pairs: np.ndarray) -> Overlap:
        """The overlap of [N, 2] pairs of owners."""
        columns: list[np.ndarray] = [
            np.ones_like(self._weights),
            1 / (self._holders - 1),
            self._weights,
        ]
        per_token = np.column_stack([*columns, self._weights**2]).astype(np.float32)
        sums = [shared @ per_token for _, shared in shared_columns(self._matrix, pairs)]
        size, rarity, weight, product = np.concatenate(sums).T
        cosine = product / np.maximum(self._norms[pairs].prod(1), 1e-9)
        containment = weight / np.maximum(self._totals[pairs].min(1), 1e-9)
        return Overlap(size, rarity, cosine, containment)

    def candidates(self, per_owner: int, pool: Pool | None = None) -> np.ndarray:
        """[N, 2] pairs of each owner with the few that share the most of its rarest tokens.

        The cost for an owner is bounded, however many hold its other tokens.

        Args:
          per_owner: most partners that an owner chooses.
          pool: who chooses, and among whom; all owners if None.
        """
        everyone = np.arange(len(self.sizes))
        choosers, partners, side = pool or Pool(everyone, everyone)
        index = self._matrix[partners].T.tocsr()
        index.data /= self._norms[partners][index.indices]
        holders = np.diff(index.indptr)
        least, most = _LOOKUP_BUDGETS
        budget = int(np.clip(_ALL_LOOKUPS // (len(choosers) + 1), least, most))
        queries = _row_starts(self._matrix[choosers], holders, budget)
        costs = queries @ holders
        queries.data *= self._weights[queries.indices] ** 2
        found = []
        for rows in _pieces(costs):
            scores = (queries[rows] @ index).tocoo()
            chooser, partner = choosers[rows][scores.row], partners[scores.col]
            allowed = chooser != partner if side is None else side[chooser] != side[partner]
            kept = np.flatnonzero(allowed)
            best = kept[best_in_each_row(scores.row[kept], scores.data[kept], per_owner)]
            found.append(np.column_stack([chooser[best], partner[best]]))
        return distinct_pairs(*found)


def incidence(rows: np.ndarray, columns: np.ndarray, num_rows: int) -> sparse.csr_array:
    """The matrix that is 1 at each (row, column), however often that is given."""
    shape = (num_rows, int(columns.max(initial=0)) + 1)
    places = (rows.astype(np.int32), columns.astype(np.int32))
    matrix = sparse.csr_array((np.ones(len(rows), np.float32), places), shape)
    matrix.data[:] = 1
    return matrix


def shared_columns(
    matrix: sparse.csr_array, pairs: np.ndarray
) -> Iterator[tuple[slice, sparse.csr_array]]:
    """Piece by piece, the elementwise product of the two rows of each pair."""
    for piece in _pieces(np.diff(matrix.indptr)[pairs].sum(1)):
        yield piece, matrix[pairs[piece, 0]].multiply(matrix[pairs[piece, 1]])


def best_in_each_row(rows: np.ndarray, scores: np.ndarray, count: int) -> np.ndarray:
    """The positions of the `count` highest scores of each row. No score is negative."""
    # The bits of a float that is not negative sort as the float does, so one sort is enough.
    keys = (rows.astype(np.int64) << 32) - scores.astype(np.float32).view(np.int32)
    order = np.argsort(keys, kind="stable")
    sizes = np.bincount(rows)
    rank = np.arange(len(rows)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return order[rank < count]


def pair_keys(pairs: np.ndarray) -> np.ndarray:
    """[N] one integer for each of [N, 2] pairs, whichever way round it is given."""
    first, second = pairs.T
    return np.minimum(first, second).astype(np.int64) << 32 | np.maximum(first, second)


def distinct_pairs(*parts: np.ndarray) -> np.ndarray:
    """[N, 2] the pairs of different ids in any of `parts`, in the order of their keys."""
    keys = np.sort(np.concatenate([pair_keys(part) for part in parts]))
    keys = keys[np.diff(keys, prepend=-1) != 0]
    pairs = np.column_stack([keys >> 32, keys & 0xFFFFFFFF]).astype(np.int32)
    return pairs[pairs[:, 0] != pairs[:, 1]]


def positions_in(sorted_keys: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """Where each of `keys` is in `sorted_keys`, or -1."""
    if not len(sorted_keys):
        return np.full(keys.shape, -1)
    places = np.minimum(np.searchsorted(sorted_keys, keys), len(sorted_keys) - 1)
    return np.where(sorted_keys[places] == keys, places, -1)


def _row_starts(matrix: sparse.csr_array, costs: np.ndarray, budget: int) -> sparse.csr_array:
    """The first entries of each row, for as long as their columns' costs fit in the budget."""
    spent = np.append(0, np.cumsum(costs[matrix.indices]))
    limits = np.repeat(spent[matrix.indptr[:-1]] + budget, np.diff(matrix.indptr))
    kept = matrix.copy()
    kept.data[spent[1:] > limits] = 0
    kept.eliminate_zeros()
    return kept


def _pieces(costs: np.ndarray) -> list[slice]:
    """At least one slice, and as many as keep the summed costs of each near the limit."""
    starts = np.flatnonzero(np.diff(np.cumsum(costs + 1) // _ENTRIES_AT_ONCE)) + 1
    bounds = [0, *starts.tolist(), len(costs)]
    return [slice(start, stop) for start, stop in itertools.pairwise(bounds)]
