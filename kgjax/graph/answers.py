"""Looks up the known answers of queries. Host side."""

import numpy as np

from kgjax.graph.edges import Edges


class AnswerIndex:
    """The targets of every (source, relation) pair of a graph."""

    def __init__(self, edges: Edges) -> None:
        self._stride = 2 * edges.num_relations
        self._keys = self._key(edges.source, edges.relation)
        self._targets = np.asarray(edges.target)
        self._num_entities = edges.num_entities

    def _key(self, head: np.ndarray, relation: np.ndarray) -> np.ndarray:
        return np.asarray(head, np.int64) * self._stride + np.asarray(relation)

    def pairs(self) -> np.ndarray:
        """[N, 2] the (head, relation) pairs that have an answer."""
        return np.stack(np.divmod(np.unique(self._keys), self._stride), axis=1).astype(np.int32)

    def mask(self, head: np.ndarray, relation: np.ndarray) -> np.ndarray:
        """[B, E] true where the entity answers the query."""
        keys = self._key(head, relation)
        starts, ends = np.searchsorted(self._keys, keys), np.searchsorted(self._keys, keys, "right")
        mask = np.zeros((len(keys), self._num_entities), bool)
        for row, start, end in zip(mask, starts, ends, strict=True):
            row[self._targets[start:end]] = True
        return mask
