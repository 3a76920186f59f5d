"""What the training facts say about a relation's answers, whatever the head. Host side."""

import functools

import numpy as np

from kgjax.graph.view import NO_EDGES, Groups, View

PRIORS = ("type", "popularity", "novelty", "degree")
# A type that never answered a relation gets this share of one fact.
TYPE_SMOOTHING = 0.01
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
    """Each relation's `Prior`, as a question sees it.

    Attributes:
      answers: the targets of the counted edges, by relation.
      degree: [E] how many of those leave each entity.
    """

    def __init__(self, groups: Groups, type_of: np.ndarray, held: np.ndarray = NO_EDGES) -> None:
        """Counts every edge but those of the [N, 3] `held` facts."""
        self._groups, self._type_of = groups, type_of
        counted = self._counted = np.ones(len(groups.source), bool)
        counted[groups.numbers(held)] = False
        relation = groups.relation[counted]
        self.answers = groups.target[counted][np.argsort(relation, kind="stable")].astype(np.int32)
        self.degree = np.bincount(groups.source[counted], minlength=len(type_of)).astype(np.int32)
        sizes = np.bincount(relation, minlength=2 * groups.num_relations)
        self._first = np.append(0, np.cumsum(sizes)).astype(np.int32)
        capacity = max(1, _CACHED_VALUES // (len(PRIORS) * len(type_of)))
        self._whole = functools.lru_cache(capacity)(self._count)

    def spans(self, relation: np.ndarray) -> np.ndarray:
        """[..., 2] where each relation's `answers` start and end."""
        return np.stack([self._first[relation], self._first[relation + 1]], -1)

    def of(self, relation: int, view: View) -> Prior:
        """The prior of a graph that lacks the edges that `view` hides."""
        if not view.hidden or not self._counted[view.hidden].any():
            return self._whole(relation)
        return self._count(relation, self.discount(relation, view))

    def discount(self, relation: int, view: View) -> np.ndarray:
        """[3, 2] the two ends of the hidden edges, and the answers and edges that each loses."""
        edges = [edge for edge in view.hidden if self._counted[edge]]
        ends, end = np.unique(self._groups.target[edges], return_inverse=True)
        table = np.zeros((3, 2), np.int32)
        # Each edge's inverse is hidden with it, so as many enter an end as leave it.
        answers = np.bincount(end, self._groups.relation[edges] == relation)
        table[:, : len(ends)] = ends, answers, np.bincount(end)
        return table

    def _count(self, relation: int, discount: np.ndarray | None = None) -> Prior:
        of_relation = self.answers[self._first[relation] : self._first[relation + 1]]
        answered, degree = (
            np.bincount(of_relation, minlength=len(self._type_of)),
            self.degree.copy(),
        )
        if discount is not None:
            np.subtract.at(answered, discount[0], discount[1])
            np.subtract.at(degree, discount[0], discount[2])
        by_type = np.bincount(self._type_of, answered) + TYPE_SMOOTHING
        type_prior = np.log(by_type / by_type.sum())[self._type_of]
        rows = [type_prior, np.log1p(answered), answered == 0, np.log1p(degree)]
        return Prior(np.array(rows, np.float32))
