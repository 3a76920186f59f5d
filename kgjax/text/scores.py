"""Scores of a few entities, and how they pass along the edges that a question sees."""

from typing import NamedTuple

import numpy as np

from kgjax.graph.view import View, best, owners, spans

_VOTES_EACH = 12


class Scores(NamedTuple):
    """[N] entities in rising order, with values from 0. Any other entity has 0."""

    entities: np.ndarray
    values: np.ndarray

    @classmethod
    def summed(cls, entities: np.ndarray, values: np.ndarray) -> "Scores":
        """From entities that may repeat."""
        return cls._reduced(np.add, entities, values)

    @classmethod
    def greatest(cls, entities: np.ndarray, values: np.ndarray) -> "Scores":
        """From entities that may repeat."""
        return cls._reduced(np.maximum, entities, values)

    @classmethod
    def _reduced(cls, function: np.ufunc, entities: np.ndarray, values: np.ndarray) -> "Scores":
        # Sorting keys is several times faster than `argsort`, and as stable.
        keys = entities.astype(np.int64) << 32 | np.arange(len(entities))
        keys.sort()
        starts = run_starts(entities := keys >> 32)
        return cls(entities[starts], function.reduceat(values[keys & 0xFFFFFFFF], starts))

    def of(self, entities: np.ndarray) -> np.ndarray:
        if not len(self.entities):
            return np.zeros(len(entities))
        place = np.minimum(self.entities.searchsorted(entities), len(self.entities) - 1)
        return self.values[place] * (self.entities[place] == entities)

    def best(self, count: int) -> np.ndarray:
        """The entities with the largest values above 0, the largest first."""
        return self.entities[best(self.values, count)]

    def take(self, places: np.ndarray) -> "Scores":
        return Scores(self.entities[places], self.values[places])

    def top(self, count: int) -> "Scores":
        places = self.values.nonzero()[0]
        if len(places) > count:
            places = np.sort(places[(-self.values[places]).argpartition(count)[:count]])
        return self.take(places)


def run_starts(ids: np.ndarray) -> np.ndarray:
    """Where each run of equal ids begins."""
    begins = np.ones(len(ids), bool)
    begins[1:] = ids[1:] != ids[:-1]
    return begins.nonzero()[0]


def _first_edges(
    view: View, starts: np.ndarray, sizes: np.ndarray, most: int
) -> tuple[np.ndarray, np.ndarray]:
    """Of each range of edges, the first `most` that the view has: whose each is, and its target."""
    sizes = np.minimum(sizes, most + len(view.gone))
    owner, edges = owners(sizes), spans(starts, sizes)
    if view.gone:
        is_seen = ~np.isin(edges, view.gone)
        owner, edges = owner[is_seen], edges[is_seen]
        is_early = np.arange(len(owner)) - owner.searchsorted(owner) < most
        owner, edges = owner[is_early], edges[is_early]
    return owner, view.groups.target[edges]


def some_answers(
    view: View, entities: np.ndarray, relation: int, most: int
) -> tuple[np.ndarray, np.ndarray]:
    """`View.step`, at a cost that no hub raises: up to `most` answers of each entity."""
    found, groups = view.groups.find(entities, relation)
    owner, targets = _first_edges(view, view.groups.start[groups], view.groups.sizes[groups], most)
    return found[owner], targets


def some_neighbors(view: View, entities: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """The same, by any relation."""
    return _first_edges(view, view.groups.first[entities], view.groups.degrees[entities], most)


class Votes:
    """Entities that are like the head vote for where their edges lead, each by that likeness."""

    def __init__(self, voters: Scores, owner: np.ndarray, targets: np.ndarray) -> None:
        self._voters, self._owner, self._targets = voters, owner, targets

    @classmethod
    def for_answers(cls, view: View, alike: Scores, relation: int, count: int) -> "Votes":
        """Of the `count` likest that have the relation."""
        found, groups = view.groups.find(alike.entities, relation)
        voters = alike.take(found[view.size(groups) > 0]).top(count)
        return cls(voters, *some_answers(view, voters.entities, relation, _VOTES_EACH))

    @classmethod
    def for_neighbors(cls, view: View, alike: Scores, count: int) -> "Votes":
        """Of the `count` likest, by any relation."""
        voters = alike.top(count)
        return cls(voters, *some_neighbors(view, voters.entities, _VOTES_EACH))

    def total(self) -> Scores:
        """A voter with many votes has less to give to each."""
        shares = self._voters.values[self._owner] ** 2
        return Scores.summed(self._targets, shares / np.sqrt(np.bincount(self._owner)[self._owner]))

    def best(self) -> Scores:
        """The likeness of each entity's likest voter."""
        return Scores.greatest(self._targets, self._voters.values[self._owner])

    def voter_for(self, entity: int) -> int | None:
        """That voter."""
        return next(iter(self._voters.take(self._owner[self._targets == entity]).best(1)), None)
