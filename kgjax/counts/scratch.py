"""The arrays that one thread's kernels write. Only the rows that a question visits are touched."""

from typing import NamedTuple

import numpy as np

from kgjax.counts.adjacency import BUCKETS, Adjacency
from kgjax.counts.kernels import inner, kernel

# The columns of `Scratch.of_entity`: what speaks for an entity as an answer, then working values.
BY_WALK, BY_RULE, BY_KIN, POPULAR = 0, 1, 2, 3
LIKE_VOTE, NEAREST_VOTE, RARE_VOTE = 4, 5, 6
BEST_TRAIT, CUBED_TRAITS, MEAN_TRAIT, ANY_TRAIT = 7, 8, 9, 10
LIKENESS, RARITY, TALLY, IS_ANSWER, IS_SEEN = 11, 12, 13, 14, 15
_ENTITY_COLUMNS = 16


class Scratch(NamedTuple):
    """Each table is zero between questions.

    Attributes:
      of_entity, of_group: [E, 16] and [G, 2] working values.
      marks: [E] bits for one kernel's own use.
      entities, groups: [E] and [G] the rows of those that are not zero.
      used: [2] how many of each there are.
      items, values, costs: [max(E, G)] a list for one kernel's own use.
      buckets: for `least_within`.
    """

    of_entity: np.ndarray
    of_group: np.ndarray
    marks: np.ndarray
    entities: np.ndarray
    groups: np.ndarray
    used: np.ndarray
    items: np.ndarray
    values: np.ndarray
    costs: np.ndarray
    buckets: np.ndarray

    @classmethod
    def beside(cls, graph: Adjacency) -> "Scratch":
        entities, groups = len(graph.degree), len(graph.size)
        return cls(
            np.zeros((entities, _ENTITY_COLUMNS), np.float32),
            np.zeros((groups, 2), np.float32),
            np.zeros(entities, np.uint8),
            np.empty(entities, np.int32),
            np.empty(groups, np.int32),
            np.zeros(2, np.int64),
            np.empty(max(entities, groups), np.int32),
            np.empty(max(entities, groups), np.float32),
            np.empty(max(entities, groups), np.float32),
            np.empty(BUCKETS),
        )


@inner
def visit(scratch: Scratch, entity: int) -> None:
    """Call it before writing to an entity's row."""
    if scratch.of_entity[entity, IS_SEEN] == 0:
        scratch.of_entity[entity, IS_SEEN] = 1
        scratch.entities[scratch.used[0]] = entity
        scratch.used[0] += 1


@inner
def add_to_group(scratch: Scratch, group: int, positive: float) -> None:
    """Adds to the first column of a group's row. Call it before writing to the second."""
    if scratch.of_group[group, 0] == 0:
        scratch.groups[scratch.used[1]] = group
        scratch.used[1] += 1
    scratch.of_group[group, 0] += max(positive, 1e-30)


@inner
def clear_groups(scratch: Scratch) -> None:
    for at in range(scratch.used[1]):
        scratch.of_group[scratch.groups[at], 0] = scratch.of_group[scratch.groups[at], 1] = 0
    scratch.used[1] = 0


@kernel
def clear(scratch: Scratch) -> None:
    """Makes both tables zero again."""
    for at in range(scratch.used[0]):
        for column in range(_ENTITY_COLUMNS):
            scratch.of_entity[scratch.entities[at], column] = 0
    scratch.used[0] = 0
    clear_groups(scratch)
