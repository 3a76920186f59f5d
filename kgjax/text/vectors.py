"""An encoder's vectors of the entities, and a search among them whose cost is bounded."""

from typing import NamedTuple

import numpy as np

from kgjax.data.splits import random_keys
from kgjax.graph.view import spans
from kgjax.lazy import cached_property

# A search reads about this many vectors for each direction, from the clusters nearest to it.
_SCANNED = 1024
_CLUSTER_SIZE, _MOST_CLUSTERS = 96, 2048
_SAMPLE_PER_CLUSTER, _ROUNDS = 32, 5
_ASSIGNED_AT_ONCE = 8192
# A product of this many rows stays in one thread of BLAS, whose others would spin beside ours.
_ROWS = 32


class _Clusters(NamedTuple):
    """[K, D] centers, and the entities `members[first[k]:first[k + 1]]` of each."""

    centers: np.ndarray
    first: np.ndarray
    members: np.ndarray


class Vectors:
    """[E, D] directions in 8 bits. An entity with no text has zeros."""

    def __init__(self, table: np.ndarray) -> None:
        self._table, self.size = table, table.shape[1]
        lengths = np.sqrt(np.einsum("ed,ed->e", table, table, dtype=np.float32, casting="unsafe"))
        self._scale = (lengths > 0) / np.maximum(lengths, 1)

    def of(self, entities: np.ndarray) -> np.ndarray:
        """[N, D] with length 1."""
        return self._table[entities] * self._scale[entities, None]

    def products(self, entities: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """[N, K] with [K, D] directions."""
        return _products(self._table[entities], directions) * self._scale[entities, None]

    def compare_pairs(self, heads: np.ndarray, tails: np.ndarray) -> np.ndarray:
        """[N] the cosine of each head with its tail."""
        return np.einsum("nd,nd->n", self.of(heads), self.of(tails))

    def near(self, directions: np.ndarray) -> np.ndarray:
        """In rising order, the entities around any of [K, D] directions."""
        if len(self._table) <= 2 * _SCANNED:
            return np.arange(len(self._table))
        centers, first, members = self._clusters
        nearest = np.argsort(-_products(centers, directions).T, axis=1)
        sizes = np.minimum(np.diff(first), 2 * _SCANNED)
        chosen = np.unique(nearest[np.cumsum(sizes[nearest], axis=1) - sizes[nearest] < _SCANNED])
        return np.sort(members[spans(first[chosen], sizes[chosen])])

    @cached_property
    def _clusters(self) -> _Clusters:
        """By k-means on the sphere, from a sample."""
        entities = np.flatnonzero(self._scale)
        count = min(len(entities) // _CLUSTER_SIZE + 1, _MOST_CLUSTERS)
        sample = self.of(
            entities[np.argsort(random_keys(0, entities))[: _SAMPLE_PER_CLUSTER * count]]
        )
        centers = sample[:count].copy()
        for _ in range(_ROUNDS):
            np.add.at(centers, _nearest(sample, centers), sample)
            centers /= np.linalg.norm(centers, axis=1, keepdims=True) + 1e-30
        cluster = _nearest(self._table[entities], centers)
        first = np.append(0, np.cumsum(np.bincount(cluster, minlength=count)))
        return _Clusters(centers, first, entities[np.argsort(cluster, kind="stable")])


def _nearest(rows: np.ndarray, centers: np.ndarray) -> np.ndarray:
    parts = np.split(rows, range(_ASSIGNED_AT_ONCE, len(rows), _ASSIGNED_AT_ONCE))
    return np.concatenate([(part.astype(np.float32) @ centers.T).argmax(1) for part in parts])


def _products(rows: np.ndarray, directions: np.ndarray) -> np.ndarray:
    padded = np.empty((-(-len(rows) // _ROWS), _ROWS, rows.shape[1]), np.float32)
    flat = padded.reshape(-1, rows.shape[1])
    flat[: len(rows)], flat[len(rows) :] = rows, 0
    return (padded @ directions.astype(np.float32).T).reshape(-1, len(directions))[: len(rows)]


class Regression(NamedTuple):
    """A ridge regression from a relation's heads to its tails.

    Attributes:
      weights: [D + 1, D] of which the last row is the intercept.
      inverse: [D + 1, D + 1] that of the heads' second moments, with the penalty.
    """

    weights: np.ndarray
    inverse: np.ndarray

    @classmethod
    def fit(cls, heads: np.ndarray, tails: np.ndarray) -> "Regression":
        """To [N, D] vectors of each."""
        heads = _with_one(heads)
        inverse = np.linalg.inv(heads.T @ heads + np.eye(heads.shape[1]))
        return cls((inverse @ (heads.T @ tails)).astype(np.float32), inverse.astype(np.float32))

    def without(self, heads: np.ndarray, tails: np.ndarray) -> "Regression":
        """As if fitted without a few of its pairs, by the formula of Sherman and Morrison."""
        weights, inverse = self
        for head, tail in zip(_with_one(heads), tails, strict=True):
            lever = inverse @ head
            gain = lever / (1 - head @ lever)
            weights = weights - np.outer(gain, tail - head @ weights)
            inverse = inverse + np.outer(gain, lever)
        return Regression(weights, inverse)

    def tail_of(self, head: np.ndarray) -> np.ndarray:
        """[D] the direction in which to expect the tails of a head."""
        expected = np.einsum("d,de->e", head, self.weights[:-1]) + self.weights[-1]
        return expected / (np.linalg.norm(expected) + 1e-9)

    def heads_of(self, tail: np.ndarray) -> np.ndarray:
        """[D] whose product with a head says how far that head moves its expected tail to this."""
        return np.einsum("de,e->d", self.weights[:-1], tail)


def _with_one(rows: np.ndarray) -> np.ndarray:
    return np.pad(rows, ((0, 0), (0, 1)), constant_values=1)
