"""The bundles of arrays that rollouts and beam search share."""

from collections.abc import Callable
from typing import Any

from flax import struct
from jax import Array

from kgjax.embeddings.scorers import Embeddings
from kgjax.graph.edges import Edges
from kgjax.graph.neighbors import Neighbors


@struct.dataclass
class Graph:
    """Everything that the agent reads and never changes. F is the size of a feature vector.

    Attributes:
      edges: all edges, before pruning.
      neighbors: the pruned actions.
      type_of: [E] type ids.
      entities: [E, F] pretrained entity vectors; [E, 0] if the policy does without.
      types: [T, F] pooled type vectors; [T, 0] if the policy does without.
      relations: [2R, F] pretrained relation vectors, for the neighbor encoder.
      neighbor_sums: [E, .] each entity's sum of `[relation ; type ; entity]` over its edges,
        without the entity part if that is being trained.
      scorer: the pretrained scorer, if it shapes rewards.
      calibration: [2] slope and offset that turn the scorer's score into log-odds.
    """

    edges: Edges
    neighbors: Neighbors
    type_of: Any
    entities: Any
    types: Any
    relations: Any
    neighbor_sums: Any
    scorer: Embeddings | None
    calibration: Any


@struct.dataclass
class Queries:
    """A batch of (head, relation, ?) questions.

    Attributes:
      head: [B] entity ids.
      relation: [B] relation ids below 2R.
      hidden: [B] the tail of an edge (head, relation, tail) of the graph that this query must
        not see, or `NO_ENTITY`. In training it is the answer.
      weight: [B] 1 for a query and 0 for padding.
      also_hidden: [B, 2R] true for each further relation whose edge from the head to `hidden`
        is in the graph and must not be seen either. None hides no further edge.
    """

    head: Any
    relation: Any
    hidden: Any
    weight: Any
    also_hidden: Any = None


@struct.dataclass
class Walkers:
    """Where each of a query's S walkers stands.

    Attributes:
      entity: [B, S] the current entity.
      relation: [B, S] the relation that led here; 2R + 1 before the first hop.
      previous: [B, S] the entity before this one.
      alive: [B, S] false for an empty beam slot, or after a dead end.
      memory: the policy's own state, arrays of [B, S, .] or [B, 1, .]; None at first.
    """

    entity: Array
    relation: Array
    previous: Array
    alive: Array
    memory: Any


@struct.dataclass
class Preferences:
    """A walker's liking for each part of an action. An action's logit is their sum.

    Attributes:
      relation: [B, S, 2R + 1] a logit per relation, stay included.
      type: [B, S, T] a logit per target type, or None.
      entity: [B, S, F] dotted with the target's row of `table`, or None.
      table: [E, F] entity vectors, or None.
      features: [B, S, .] weights of the action's features, or None. With `degree_features`
        these are the logs of its degree, fan-out and fan-in; with `revisit_features`, then,
        whether it returns to the head and to the previous entity.
    """

    relation: Array
    type: Array | None = None
    entity: Array | None = None
    table: Array | None = None
    features: Array | None = None


# From the queries, their walkers and the hop's index to new memory and preferences.
Policy = Callable[[Queries, Walkers, int], tuple[Any, Preferences]]
