"""One query's paths as flat lists, and the support that they give its answers. Host side."""

import dataclasses
from typing import NamedTuple

import numpy as np

from kgjax.graph.view import distinct, places_of

# The two counts of the ways to an answer.
ROUTES = ("first_steps", "last_steps")


class Paths(NamedTuple):
    """P paths, which share S beginnings.

    Attributes:
      relation, entity: [S, H - 1] the actions before the last.
      beginning: [P] which of those each path continues.
      last_relation, last_entity: [P] the last action.
      probability: [P] of the whole path; never 0.
    """

    relation: np.ndarray
    entity: np.ndarray
    beginning: np.ndarray
    last_relation: np.ndarray
    last_entity: np.ndarray
    probability: np.ndarray

    def steps(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[K, H] the relations and the entities of some paths."""
        beginning = self.beginning[chosen]
        return (
            np.column_stack([self.relation[beginning], self.last_relation[chosen]]),
            np.column_stack([self.entity[beginning], self.last_entity[chosen]]),
        )

    def count_to(self, answer: int, stay: int) -> int:
        """The paths to `answer`. Those that differ only in where they stay count as one."""
        relation, entity = self.steps(np.flatnonzero(self.last_entity == answer))
        steps = np.where(relation == stay, -1, entity.astype(np.int64) * stay + relation)
        order = np.argsort(steps < 0, axis=1, kind="stable")
        return len(set(map(bytes, np.take_along_axis(steps, order, axis=1))))


@dataclasses.dataclass(frozen=True)
class Support:
    """What a search says about the C entities that it has anything to say about.

    Attributes:
      entities: [C] their ids; or a slice of all.
      probability: [C] of the paths to each; a trace if only the ranker found a path.
      belief: [C] the ranker's probability of each, or without a ranker that of its paths.
      floor: the belief in each other entity.
      routes: [2, C] from `count_routes`, or None.
    """

    entities: np.ndarray | slice
    probability: np.ndarray
    belief: np.ndarray
    floor: float = 0.0
    routes: np.ndarray | None = None


def support_of(paths: Paths, num_entities: int, path_score: str, with_routes: bool) -> Support:
    """The summed, or best, probability of the paths to each entity that one reaches."""
    entities = np.sort(distinct(paths.last_entity, num_entities)[0])
    answer = places_of(entities, num_entities)[paths.last_entity].astype(np.intp) - 1
    if path_score == "sum":
        probability = np.bincount(answer, paths.probability, len(entities)).astype(np.float32)
    else:
        probability = np.zeros(len(entities), np.float32)
        np.maximum.at(probability, answer, paths.probability)
    routes = _count_routes(paths, answer, len(entities), num_entities) if with_routes else None
    return Support(entities, probability, probability, routes=routes)


def _count_routes(paths: Paths, answer: np.ndarray, count: int, limit: int) -> np.ndarray:
    counts = np.zeros((2, count), np.float32)
    if not paths.entity.shape[1]:
        return counts
    shift = len(paths.entity).bit_length()
    # Narrow keys sort twice as fast.
    keys = (answer << shift).astype(np.promote_types(np.int32, np.min_scalar_type(-count << shift)))
    for row, hop in zip(counts, (0, -1), strict=True):
        via = distinct(paths.entity[:, hop], limit)[1].astype(keys.dtype)
        pairs = np.sort(keys | via[paths.beginning])
        is_new = np.ones(len(pairs), bool)
        is_new[1:] = pairs[1:] != pairs[:-1]
        row[:] = np.bincount(pairs[is_new] >> shift, minlength=count)
    return np.log1p(counts)
