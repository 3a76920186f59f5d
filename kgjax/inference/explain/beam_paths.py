"""Paths as ids, and those of an agent's beam. Host side."""

import collections
import heapq
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kgjax.agent.paths import Paths

# Each step's relation id, below 2R, and the entity that it leads to.
Hops = tuple[tuple[int, int], ...]


class ScoredPath(NamedTuple):
    """A `ReasoningPath` before it has names."""

    hops: Hops
    probability: float
    share: float


def best_paths(probabilities: dict[Hops, float], total: float, count: int) -> list[ScoredPath]:
    """The `count` best paths to one answer, whose paths sum to `total`. Shorter wins a tie."""
    best = heapq.nsmallest(count, ((-p, len(hops), hops) for hops, p in probabilities.items()))
    return [ScoredPath(hops, -minus, min(-minus / total, 1.0)) for minus, _, hops in best]


def without_detours(start: int, path: Hops) -> Hops:
    """Cuts out each loop, unless the whole path is one."""
    entities, steps = [start], list[tuple[int, int]]()
    for step in path:
        if step[1] in entities:
            place = entities.index(step[1])
            del entities[place + 1 :], steps[place:]
        else:
            entities.append(step[1])
            steps.append(step)
    return tuple(steps) or path


def best_beam_paths(
    beam: Paths, answers: Sequence[int], stay: int, path_score: str, count: int
) -> list[list[ScoredPath]]:
    """The `count` best of `beam_paths` to each answer."""
    found = beam_paths(beam, answers, stay, path_score)
    return [best_paths(paths, sum(paths.values()), count) for paths in found]


def beam_paths(
    beam: Paths, answers: Sequence[int], stay: int, path_score: str
) -> list[dict[Hops, float]]:
    """The paths to each answer. Paths that differ only in where they stay count as one.

    Args:
      beam: one query's.
      answers: entity ids.
      stay: the relation id of the stay action.
      path_score: "sum" adds up the probabilities of paths that coincide; "best" takes the largest.
    """
    wanted = np.flatnonzero(np.isin(beam.last_entity, np.array(answers, np.intp)))
    rows = (part.tolist() for part in (*beam.steps(wanted), beam.probability[wanted]))

    merged: dict[int, dict[Hops, float]] = collections.defaultdict(dict)
    for relation, entity, probability in zip(*rows, strict=True):
        hops = tuple(hop for hop in zip(relation, entity, strict=True) if hop[0] != stay)
        paths = merged[entity[-1]]
        earlier = paths.get(hops, 0.0)
        both = earlier + probability if path_score == "sum" else max(earlier, probability)
        paths[hops] = min(both, 1.0)  # Rounding can carry a sum past 1.
    return [merged[end] for end in answers]
