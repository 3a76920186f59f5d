"""Looks up the known answers of queries. Host side."""

import numpy as np

from kgjax.graph.edge_list import Edges


class AnswerIndex:
    """The targets of every (source, relation) pair of a graph. Host side.

    Attributes:
      targets: [M] as in `Edges`.
    """

    def __init__(self, edges: Edges) -> None:
        self._stride = 2 * edges.num_relations
        self._keys = self._key(edges.source, edges.relation)
        self.targets = np.asarray(edges.target)
        self._num_entities = edges.num_entities

    def _key(self, head: np.ndarray, relation: np.ndarray) -> np.ndarray:
        return np.asarray(head, np.int64) * self._stride + np.asarray(relation)

    def pairs(self) -> np.ndarray:
        """[N, 2] the (head, relation) pairs that have an answer."""
        return np.stack(np.divmod(np.unique(self._keys), self._stride), axis=1).astype(np.int32)

    def spans(self, head: np.ndarray, relation: np.ndarray) -> np.ndarray:
        """[B, 2] where each query's answers start and end in `targets`."""
        keys = self._key(head, relation)
        return np.searchsorted(self._keys, np.stack([keys, keys + 1], -1)).astype(np.int32)

    def of(self, head: int, relation: int) -> np.ndarray:
        """The answers of one query."""
        key = int(head) * self._stride + int(relation)
        return self.targets[slice(*self._keys.searchsorted([key, key + 1]))]

    def mask_of(self, head: int, relation: int) -> np.ndarray:
        """[E] `mask` of one query."""
        return self.mask(np.array([head]), np.array([relation]))[0]

    def mask(self, head: np.ndarray, relation: np.ndarray) -> np.ndarray:
        """[B, E] true where the entity answers the query."""
        mask = np.zeros((len(head), self._num_entities), bool)
        for row, (start, end) in zip(mask, self.spans(head, relation), strict=True):
            row[self.targets[start:end]] = True
        return mask

    def has(self, head: np.ndarray, relation: np.ndarray, tail: np.ndarray) -> np.ndarray:
        """[N] whether each tail answers its query. Quick if equal queries come in runs."""
        is_new = np.diff(self._key(head, relation), prepend=-1) != 0
        return self.mask(head[is_new], relation[is_new])[np.cumsum(is_new) - 1, tail]
