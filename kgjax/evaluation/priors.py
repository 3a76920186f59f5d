"""What the training facts say about a relation's answers, whatever the head."""

import functools

import jax.numpy as jnp
import numpy as np
from jax import Array

from kgjax.graph.edges import Edges

PRIORS = ("type", "popularity", "novelty", "degree")
# A type that never answered a relation gets this share of one fact.
_TYPE_SMOOTHING = 0.01
_CACHED_VALUES = 2**23
# One for each of a model's two rankings.
_CACHED_SUMS = 2


class Prior:
    """One relation's [len(PRIORS), E] `rows`.

    type: log P(the entity's type | the relation).
    popularity: log(1 + the facts of this relation that the entity answers).
    novelty: 1 if it answers none.
    degree: log(1 + its edges).
    """

    def __init__(self, rows: np.ndarray) -> None:
        self.rows, self._sums = rows, dict[bytes, np.ndarray]()

    def weighed(self, weights: np.ndarray) -> np.ndarray:
        """[E] the weighted sum of the rows. It is kept, so the caller must not change it."""
        sums, key = self._sums, weights.tobytes()
        if key not in sums:
            latest = list(sums.items())[1 - _CACHED_SUMS :]
            sums = self._sums = dict([*latest, (key, np.einsum("f,fe->e", weights, self.rows))])
        return sums[key]


class Priors:
    """Each relation's `Prior`. Host side.

    Attributes:
      answers: [M] the targets of the edges, by relation.
    """

    def __init__(self, edges: Edges, type_of: np.ndarray) -> None:
        self.answers = edges.target[np.argsort(edges.relation, kind="stable")]
        sizes = np.bincount(edges.relation, minlength=2 * edges.num_relations)
        self._first = np.append(0, np.cumsum(sizes)).astype(np.int32)
        self._type_of = type_of
        self._log_degree = np.log1p(edges.degree)
        capacity = max(1, _CACHED_VALUES // (len(PRIORS) * len(type_of)))
        self.of = functools.lru_cache(capacity)(self._of)

    def spans(self, relation: np.ndarray) -> np.ndarray:
        """[..., 2] where each relation's `answers` start and end."""
        return np.stack([self._first[relation], self._first[relation + 1]], -1)

    def _of(self, relation: int) -> Prior:
        return self._prior(self._answered(relation), self._log_degree)

    def without(self, head: int, relation: int, tail: int) -> Prior:
        """`of(relation)` as it would be if the graph lacked this fact of its own."""
        answered, log_degree = self._answered(relation), self._log_degree.copy()
        answered[tail] -= 1
        for end in (head, tail):
            log_degree[end] = np.log1p(np.rint(np.expm1(log_degree[end])) - 1)
        return self._prior(answered, log_degree)

    def _answered(self, relation: int) -> np.ndarray:
        own = self.answers[self._first[relation] : self._first[relation + 1]]
        return np.bincount(own, minlength=len(self._type_of))

    def _prior(self, answered: np.ndarray, log_degree: np.ndarray) -> Prior:
        by_type = np.bincount(self._type_of, answered) + _TYPE_SMOOTHING
        type_prior = np.log(by_type / by_type.sum())[self._type_of]
        return Prior(np.array([type_prior, np.log1p(answered), answered == 0, log_degree], "f"))


def priors_on_device(answered: Array, type_of: Array, degree: Array) -> dict[str, Array]:
    """[B, E] each row of `Prior`, from how often each entity answers each query's relation."""
    # In training, there are no more types than entities.
    by_type = jnp.zeros_like(answered).at[:, type_of].add(answered)[:, type_of] + _TYPE_SMOOTHING
    total = answered.sum(1, keepdims=True) + _TYPE_SMOOTHING * (type_of.max() + 1)
    rows = (jnp.log(by_type / total), jnp.log1p(answered), answered == 0, jnp.log1p(degree)[None])
    return dict(zip(PRIORS, rows, strict=True))
