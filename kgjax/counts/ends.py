"""Whether an entity is the kind of thing that has a relation, and whether it lacks an answer.

A *role* is a relation that an entity has. A *rate* is Good and Turing's estimate: if one fact in N
were missing, an entity with k answers would lack 1/N times the facts of the entities with k + 1,
over the number of entities with k.
"""

import math
from typing import NamedTuple

import numpy as np

from kgjax.counts.adjacency import NO_GROUP, Adjacency, find_group, leads_to
from kgjax.counts.kernels import inner, kernel

# Each feature of an end, and its unit. A fit is the share of a role's other
# players that have the relation, and `usual_answers` is how many those have.
END_FEATURES = {
    "answers": 1.0,
    "has_answer": 0.05,
    "degree": 1.0,
    "roles": 1.0,
    "least_fit": 1e-2,
    "mean_fit": 1e-2,
    "best_fit": 1e-2,
    "rate": 1e-2,
    "best_rate": 1e-2,
    "usual_answers": 0.3,
    "answers_by_degree": 0.1,
}
RELATION_FEATURES = {"fan": 1.0, "single": 0.05, "novelty": 0.02, "loops": 0.01}
_MOST_HOLDERS, _MOST_ROLES = 4096, 256
_BANDS = 12
_HOLDERS, _SINGLES, _FACTS, _PER_DEGREE = range(4)


class EndCounts(NamedTuple):
    """The entities that have one relation, in one direction.

    Attributes:
      by_role: [2R, 4] of each role's players: how many have the relation, how many once, their
        facts of it, and the sum of those facts per other edge.
      by_band: [12, 2] for bands of k: the entities with k answers, and the facts of those with one
        more.
      summary: the `RELATION_FEATURES`.
    """

    by_role: np.ndarray
    by_band: np.ndarray
    summary: np.ndarray

    @classmethod
    def of(cls, graph: Adjacency, holders: np.ndarray, relation: int) -> "EndCounts":
        """From the first of the entities that have the relation, which come in a random order."""
        shapes = ((len(graph.holders), 4), (_BANDS, 2), len(RELATION_FEATURES))
        counts = cls(*(np.zeros(shape, np.float32) for shape in shapes))
        _count_ends(graph, holders, relation, counts)
        return counts

    @property
    def novelty(self) -> float:
        """The share of the facts whose entity has no other of this relation."""
        return float(self.summary[2])

    @property
    def has_loops(self) -> bool:
        """Whether some entity has the relation to itself."""
        return bool(self.summary[3])

    @property
    def holders_by_role(self) -> np.ndarray:
        """[2R] how many of each role's players have the relation."""
        return self.by_role[:, _HOLDERS]

    def describe(self, graph: Adjacency, relation: int, entities: np.ndarray) -> np.ndarray:
        """[N, .] the `END_FEATURES` of entities. None counts towards its own."""
        out = np.empty((len(entities), len(END_FEATURES)), np.float32)
        describe_ends(graph, self, relation, entities.astype(np.int32), out)
        return out


@inner
def _band(answers: int) -> int:
    """0 to 3 are bands of their own, and then each is twice as wide."""
    return answers if answers < 4 else min(2 + int(math.log2(answers)), _BANDS - 1)


@inner
def _roles(graph: Adjacency, entity: int) -> range:
    first = graph.first_group[entity]
    return range(first, min(graph.first_group[entity + 1], first + _MOST_ROLES))


@kernel
def _count_ends(graph: Adjacency, holders: np.ndarray, relation: int, counts: EndCounts) -> None:
    weight = max(1.0, graph.holders[relation] / _MOST_HOLDERS)
    seen = facts = singles = novel = loops = 0.0
    for entity in holders:
        group = find_group(graph, entity, relation)
        if group == NO_GROUP or seen >= _MOST_HOLDERS:
            continue
        fan, others = np.int64(graph.size[group]), graph.degree[entity] - graph.size[group]
        seen, facts, singles = seen + 1, facts + fan, singles + (fan == 1)
        # An entity's only fact cannot be missing: the graph would not know of the entity.
        novel += fan == 1 and others > 0
        loops += leads_to(graph, group, entity)
        counts.by_band[_band(fan), 0] += weight
        counts.by_band[_band(fan - 1), 1] += weight * fan
        for other in _roles(graph, entity):
            if other != group and graph.size[other] > 0:
                role = graph.relation_of[other]
                counts.by_role[role, _HOLDERS] += weight
                counts.by_role[role, _SINGLES] += weight * (fan == 1)
                counts.by_role[role, _FACTS] += weight * fan
                counts.by_role[role, _PER_DEGREE] += weight * fan / (others + 2)
    counts.summary[0], counts.summary[1] = facts / max(seen, 1), singles / (seen + 1)
    counts.summary[2], counts.summary[3] = (novel + 0.5) / (facts + 1), loops / (seen + 1)


@kernel
def describe_ends(
    graph: Adjacency, counts: EndCounts, relation: int, entities: np.ndarray, out: np.ndarray
) -> None:
    for at in range(len(entities)):
        entity = entities[at]
        group = find_group(graph, entity, relation)
        fan = np.int64(0 if group == NO_GROUP else graph.size[group])
        has, others = min(fan, 1), graph.degree[entity] - fan
        roles = fits = rates = best = best_rate = usual = per_degree = peers = 0.0
        least = 1.0
        for other in _roles(graph, entity):
            if other != group and graph.size[other] > 0:
                role = graph.relation_of[other]
                players = graph.holders[role] - 1
                holders = min(max(counts.by_role[role, _HOLDERS] - has, 0.0), players)
                fit = (holders + 0.1) / (players + 1)
                rate = (counts.by_role[role, _SINGLES] + 0.05) / (players - holders + 2)
                roles, fits, rates = roles + 1, fits + math.log(fit), rates + math.log(rate)
                least, best, best_rate = min(least, fit), max(best, fit), max(best_rate, rate)
                # A rare role says more of an entity than a common one.
                weight = 1 / (players + 5)
                peers += weight * (holders + 0.5)
                usual += weight * max(counts.by_role[role, _FACTS] - fan, 0.0)
                own_share = fan / (others + 2)
                per_degree += weight * max(counts.by_role[role, _PER_DEGREE] - own_share, 0.0)
        rate = math.exp(rates / roles) if roles else 0.0
        if fan:
            band = _band(fan)
            more = counts.by_band[band, 1] - fan * (_band(fan - 1) == band)
            rate = best_rate = (max(more, 0.0) + 0.3 * fan) / (counts.by_band[band, 0] + 0.5)
        out[at, 0], out[at, 1], out[at, 2], out[at, 3] = fan, has, graph.degree[entity], roles
        out[at, 4], out[at, 5] = (least, math.exp(fits / roles)) if roles else (0.0, 0.0)
        out[at, 6], out[at, 7], out[at, 8] = best, rate, best_rate
        out[at, 9] = usual / peers if roles else 0.0
        out[at, 10] = per_degree / peers * (others + 2) if roles else 0.0
