"""Every fact as two directed edges, sorted so that an entity's edges lie together. Host side.

This module needs no JAX. `kgjax.graph.edges` makes its `Edges` a pytree.
"""

import dataclasses
from typing import Any

import numpy as np

NO_ENTITY = -1


@dataclasses.dataclass(frozen=True)
class Edges:
    """Directed edges, sorted by source, relation and target.

    Relation `r < R` follows a fact forwards and `r + R` follows it backwards.

    Attributes:
      source: [M] entity ids.
      relation: [M] relation ids below 2R.
      target: [M] entity ids.
      first: [E + 1] the edges of entity `e` are `first[e]:first[e + 1]`.
      num_relations: R.
    """

    source: Any
    relation: Any
    target: Any
    first: Any
    num_relations: int

    def replace(self, **changes: Any) -> "Edges":
        """A copy with other values in some fields."""
        return dataclasses.replace(self, **changes)

    @property
    def num_entities(self) -> int:
        return self.first.shape[-1] - 1

    @property
    def degree(self) -> Any:
        """[E] edges that leave each entity."""
        return self.first[1:] - self.first[:-1]


def invert(relation: Any, num_relations: int) -> Any:
    """The id of the relation that runs the other way."""
    return (relation + num_relations) % (2 * num_relations)


def stay_relation(num_relations: int) -> int:
    """The relation id of the action that stays in place."""
    return 2 * num_relations


def with_inverses(facts: np.ndarray, num_relations: int) -> np.ndarray:
    """[N, 3] facts followed by their inverses, [2N, 3]."""
    head, relation, tail = facts.T
    return np.concatenate([facts, np.stack([tail, relation + num_relations, head], axis=1)])


def build_edges(facts: np.ndarray, num_entities: int, num_relations: int) -> Edges:
    """Turns [N, 3] distinct (head, relation, tail) ids into `Edges`."""
    facts = np.asarray(facts).reshape(-1, 3)
    # On the device an id out of range would be clamped without an error.
    if ((facts < 0) | (facts >= [num_entities, num_relations, num_entities])).any():
        raise ValueError(
            f"Ids run from {facts.min(0)} to {facts.max(0)}, but there are "
            f"{num_entities} entities and {num_relations} relations."
        )
    source, relation, target = with_inverses(facts.astype(np.int32), num_relations).T
    first = np.append(0, np.cumsum(np.bincount(source, minlength=num_entities)))
    shape = (num_entities, 2 * num_relations, num_entities)
    keys = np.sort(np.ravel_multi_index((source, relation, target), shape))
    source, relation, target = (ids.astype(np.int32) for ids in np.unravel_index(keys, shape))
    return Edges(source, relation, target, first.astype(np.int32), num_relations)
