"""What the training facts say about a relation's answers, whatever the head. Host side."""

import functools

import numpy as np

from kgjax.graph.edges import Edges

PRIORS = ("type", "popularity", "novelty", "degree")
# A type that never answered a relation gets this share of one fact.
_TYPE_SMOOTHING = 0.01
_CACHED_VALUES = 2**23


class Priors:
    """Per relation, a row for each name in `PRIORS` and a column for each entity.

    type: log P(the entity's type | the relation).
    popularity: log(1 + the facts of this relation that the entity answers).
    novelty: 1 if it answers none.
    degree: log(1 + its edges).
    """

    def __init__(self, edges: Edges, type_of: np.ndarray) -> None:
        order = np.argsort(edges.relation, kind="stable")
        sizes = np.bincount(edges.relation, minlength=2 * edges.num_relations)
        self._answers = np.split(edges.target[order], np.cumsum(sizes)[:-1])
        self._type_of = type_of
        self._log_degree = np.log1p(edges.degree)
        capacity = max(1, _CACHED_VALUES // (len(PRIORS) * len(type_of)))
        self.of = functools.lru_cache(capacity)(self._of)

    def _of(self, relation: int) -> np.ndarray:
        return self._rows(self._answered(relation), self._log_degree)

    def without(self, head: int, relation: int, tail: int) -> np.ndarray:
        """`of(relation)` as it would be if the graph lacked this fact of its own."""
        answered, log_degree = self._answered(relation), self._log_degree.copy()
        answered[tail] -= 1
        for end in (head, tail):
            log_degree[end] = np.log1p(np.rint(np.expm1(log_degree[end])) - 1)
        return self._rows(answered, log_degree)

    def _answered(self, relation: int) -> np.ndarray:
        return np.bincount(self._answers[relation], minlength=len(self._type_of))

    def _rows(self, answered: np.ndarray, log_degree: np.ndarray) -> np.ndarray:
        by_type = np.bincount(self._type_of, answered) + _TYPE_SMOOTHING
        type_prior = np.log(by_type / by_type.sum())[self._type_of]
        return np.array([type_prior, np.log1p(answered), answered == 0, log_degree], "f")
