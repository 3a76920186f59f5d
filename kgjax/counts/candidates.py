"""Chooses the entities that are worth describing as answers, from all that the counts reached."""

import math

import numpy as np

from kgjax.counts.adjacency import NO_GROUP, Adjacency, find_group
from kgjax.counts.kernels import kernel
from kgjax.counts.scratch import (
    BEST_TRAIT,
    BY_KIN,
    BY_RULE,
    BY_WALK,
    IS_ANSWER,
    IS_SEEN,
    LIKE_VOTE,
    NEAREST_VOTE,
    POPULAR,
    Scratch,
    visit,
)

# The columns that vote, each with its weight. An entity gets the root of its share of the best.
_VOTERS = (BY_WALK, BY_RULE, BY_KIN, POPULAR, LIKE_VOTE, NEAREST_VOTE, BEST_TRAIT)
_WEIGHTS = (2.0, 1.0, 1.0, 0.3, 0.5, 0.5, 0.3)


@kernel
def vote(
    graph: Adjacency,
    scratch: Scratch,
    head: int,
    relation: int,
    inverse: int,
    popular: np.ndarray,
    novelty: float,
) -> int:
    """Lists the unknown answers in `items` and their votes in `values`. Returns their number.

    Args:
      popular: the entities that answer the relation most often.
      novelty: the share of its facts whose answer has no other.
    """
    table, answers = scratch.of_entity, find_group(graph, head, relation)
    for entity in popular:
        group = find_group(graph, entity, inverse)
        if group != NO_GROUP:
            visit(scratch, entity)
            table[entity, POPULAR] = graph.size[group]
    visit(scratch, head)
    table[head, IS_ANSWER] = 1  # Every path loops back to the head, so it takes no part.
    if answers != NO_GROUP:
        for edge in range(graph.start[answers], graph.start[answers] + graph.size[answers]):
            table[graph.target[edge], IS_ANSWER] = table[graph.target[edge], IS_SEEN]
    count, scales = 0, scratch.buckets
    for voter in range(len(_VOTERS)):
        scales[voter] = 1e-30
    for at in range(scratch.used[0]):
        entity = scratch.entities[at]
        if table[entity, IS_ANSWER] == 0:
            table[entity, BY_KIN] /= math.sqrt(graph.degree[entity] + 2)
            scratch.items[count] = entity
            count += 1
            for voter in range(len(_VOTERS)):
                scales[voter] = max(scales[voter], table[entity, _VOTERS[voter]])
    for voter in range(len(_VOTERS)):
        scales[voter] = _WEIGHTS[voter] / math.sqrt(scales[voter])
    newcomer = min(1.0, 2 * math.sqrt(novelty))
    for at in range(count):
        entity, votes = scratch.items[at], 0.0
        for voter in range(len(_VOTERS)):
            votes += scales[voter] * math.sqrt(table[entity, _VOTERS[voter]])
        has_answered = table[entity, LIKE_VOTE] > 0 or find_group(graph, entity, inverse) >= 0
        scratch.values[at] = votes if has_answered else votes * newcomer
    return count
