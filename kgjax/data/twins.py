"""Finds relations that repeat each other, so that one fact gives another away.

A *directed* relation id is `r`, or `r + R` for its inverse. Two directed relations are *twins*
when they link nearly the same pairs of entities: `spouse` and its own inverse, `parent_of` and the
inverse of `child_of`, or `works_for` and `employed_by`.
"""

import math
from collections.abc import Iterator

import numpy as np

# Of the pairs that chance does not explain, twins share more than this, on both sides.
_LEAST_SHARE = 0.5
# The evidence needed, in nats: chance gives as much less than once in a thousand times.
_LEAST_EVIDENCE = 7.0
# A pair with more relations than this says little about any two, and costs their number squared.
_MOST_LINKS = 128


def find_twins(facts: np.ndarray, num_relations: int) -> np.ndarray:
    """The directed relations that are near-copies of each other, well above chance.

    Chance is the overlap to expect if a relation's edges were dealt out anew, with each entity
    keeping their number. So two dense relations over the same few entities are no twins.

    Args:
      facts: [N, 3] distinct (head, relation, tail) ids, with relations below R.
      num_relations: R.

    Returns:
      [P, 2] int32, sorted. A row (a, b) says that an edge (x, a, y) mostly comes with (x, b, y).
      With it come (b, a) and the same two rows for the inverses, so the twins of `a` are the rows
      that start with it. A symmetric relation gives (r, r + R) and (r + R, r).
    """
    facts = facts[facts[:, 0] != facts[:, 2]].astype(np.int64)
    sizes = np.bincount(facts[:, 1], minlength=num_relations)
    found = []
    candidates = list(_candidates(facts, sizes))
    if candidates:
        ordered = facts[np.argsort(facts[:, 1], kind="stable")][:, [0, 2]]
        edges = np.split(ordered, np.cumsum(sizes)[:-1])
        edges += [pairs[:, ::-1] for pairs in edges]
        unproven = []
        for one, other, shared in candidates:
            size = max(len(edges[one]), len(edges[other]))
            expected = (_chance(edges[one], edges[other]) + _chance(edges[other], edges[one])) / 2
            is_mirror = other == one + num_relations
            if _is_proven(shared, expected, size, is_mirror):
                found.append((one, other))
            elif is_mirror:
                unproven.append((one, shared, expected))
        found += _small_mirrors(unproven, found, sizes)
    pairs = np.array(found, np.int32).reshape(-1, 2)
    pairs = np.concatenate([pairs, (pairs + num_relations) % (2 * num_relations)])
    return np.unique(np.concatenate([pairs, pairs[:, ::-1]]), axis=0)


def twin_groups(facts: np.ndarray, twins: np.ndarray, num_relations: int) -> np.ndarray:
    """[N] a number for each of `facts`, which it shares with the facts that repeat it."""
    groups = np.arange(len(facts))
    rows = np.flatnonzero(np.isin(facts[:, 1], twins) & (facts[:, 0] != facts[:, 2]))
    if len(rows):
        from scipy.sparse import coo_array, csgraph

        links = coo_array((np.ones(len(twins)), tuple(twins.T)), shape=(2 * num_relations,) * 2)
        _, family = csgraph.connected_components(links, directed=False)
        pair, directed = _undirected(facts[rows].astype(np.int64), num_relations)
        keys = pair * 2 * num_relations + family[directed]
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        groups[rows] = rows[first][group]
    return groups


def _undirected(facts: np.ndarray, num_relations: int) -> tuple[np.ndarray, np.ndarray]:
    """Numbers each fact's two ends, and gives its directed relation from the lower end."""
    heads, relations, tails = facts.T
    low, high = np.minimum(heads, tails), np.maximum(heads, tails)
    _, pair = np.unique(low * (high.max() + 1) + high, return_inverse=True)
    return pair, relations + num_relations * (heads > tails)


def _candidates(facts: np.ndarray, sizes: np.ndarray) -> Iterator[tuple[int, int, int]]:
    """Yields a relation, a directed relation that shares most of its pairs, and how many."""
    if not len(facts):
        return
    count = len(sizes)
    pair, directed = _undirected(facts, count)
    links = np.bincount(pair)[pair]
    kept = (links > 1) & (links <= _MOST_LINKS)
    if not kept.any():
        return
    from scipy.sparse import csr_array

    ones = np.ones(kept.sum(), np.int32)
    linked = csr_array((ones, (pair[kept], directed[kept])), shape=(pair.max() + 1, 2 * count))
    both = (linked.T @ linked).tocsr()
    # An edge seen from its higher end counts for the two inverses.
    overlap = (both[:count] + both[count:][:, np.roll(np.arange(2 * count), count)]).tocoo()
    one, other, shared = overlap.row, overlap.col, overlap.data
    large = shared > np.maximum(1, _LEAST_SHARE * np.maximum(sizes[one], sizes[other % count]))
    chosen = large & (one <= other % count) & (one != other)
    yield from zip(*(column[chosen].tolist() for column in (one, other, shared)), strict=True)


def _chance(pairs: np.ndarray, edges: np.ndarray) -> float:
    """How many of `pairs` to expect among `edges` if those were dealt out anew."""
    odds = np.full(len(pairs), 1 / len(edges))
    for end in (0, 1):
        ends, asked = np.sort(edges[:, end]), pairs[:, end]
        odds *= np.searchsorted(ends, asked, "right") - np.searchsorted(ends, asked)
    return float(np.minimum(odds, 1).sum())


def _is_proven(shared: float, expected: float, size: float, is_mirror: bool) -> bool:
    """Judges an overlap by its size and by the Chernoff bound on its probability."""
    if shared - expected <= _LEAST_SHARE * (size - expected):
        return False
    evidence = shared * math.log(shared / expected)
    if shared < size:
        evidence += (size - shared) * math.log((size - shared) / (size - expected))
    # A fact and its mirror are one coincidence, counted twice.
    return evidence / (1 + is_mirror) >= _LEAST_EVIDENCE


def _small_mirrors(
    unproven: list[tuple[int, int, float]], found: list[tuple[int, int]], sizes: np.ndarray
) -> list[tuple[int, int]]:
    """Relations too small to judge alone are symmetric if the graph's relations are as a rule."""
    count = len(sizes)
    mirrors = {one for one, other in found if other == one + count}
    mirrors.update(one for one, _, _ in unproven)
    if not unproven or len(mirrors) <= _LEAST_SHARE * np.count_nonzero(sizes):
        return []
    relations, shared, expected = map(list, zip(*unproven, strict=True))
    if not _is_proven(sum(shared), sum(expected), sizes[relations].sum(), is_mirror=True):
        return []
    return [(relation, relation + count) for relation in relations]
