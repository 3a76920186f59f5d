"""Every fact as two directed edges, sorted so that an entity's edges lie together."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from flax import struct
from jax import Array

NO_ENTITY = -1


@struct.dataclass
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
    num_relations: int = struct.field(pytree_node=False)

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


def with_inverses(facts: np.ndarray, num_relations: int) -> np.ndarray:
    """[N, 3] facts followed by their inverses, [2N, 3]. Host side."""
    head, relation, tail = facts.T
    return np.concatenate([facts, np.stack([tail, relation + num_relations, head], axis=1)])


def build_edges(facts: np.ndarray, num_entities: int, num_relations: int) -> Edges:
    """Turns [N, 3] distinct (head, relation, tail) ids into `Edges`. Host side."""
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


def has_edge(edges: Edges, source: Array, relation: Array, target: Array) -> Array:
    """Whether each (source, relation, target) is an edge, by bisection. Shapes broadcast."""
    source, relation, target = jnp.broadcast_arrays(source, relation, target)
    relations, targets, first = map(jnp.asarray, (edges.relation, edges.target, edges.first))
    end = first[source + 1]

    def halve(span: tuple[Array, Array]) -> tuple[Array, Array]:
        low, high = span
        middle = (low + high) // 2
        found = relations[middle]
        before = (found < relation) | ((found == relation) & (targets[middle] < target))
        before &= low < high
        return jnp.where(before, middle + 1, low), jnp.where(before, high, middle)

    span = (first[source], end)
    if jax.default_backend() == "cpu":
        low, _ = jax.lax.while_loop(lambda span: (span[0] < span[1]).any(), halve, span)
    else:  # A loop of unknown length would wait for the host on each turn.
        low, _ = jax.lax.fori_loop(0, len(targets).bit_length(), lambda _, own: halve(own), span)
    return (low < end) & (relations[low] == relation) & (targets[low] == target)
