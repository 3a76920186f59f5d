"""Keeps each entity's best edges. Host side."""

import numpy as np

from kgjax.graph.edges import Edges

_DAMPING = 0.85
_PAGERANK_STEPS = 50


def keep_top(source: np.ndarray, scores: np.ndarray, max_actions: int | np.ndarray) -> np.ndarray:
    """Marks the `max_actions` best edges of each entity (Saebi et al., section 3.3).

    Ties go to the lower relation id, then to the lower target id. Ids follow the names'
    order, so the order of a file's rows plays no part.

    Args:
      source: [M] the sources of some edges, in the order of `Edges`.
      scores: [M] higher is better.
      max_actions: n, the edges that an entity keeps besides its stay action; or [E] for each.

    Returns:
      [M] true for the edges kept.
    """
    degree = np.bincount(source)
    first = np.cumsum(degree) - degree
    places = max_actions[source] if isinstance(max_actions, np.ndarray) else max_actions
    order = np.lexsort((-np.asarray(scores), source))
    kept = np.empty(len(source), bool)
    kept[order] = np.arange(len(source)) - first[source] < places
    return kept


def pagerank(edges: Edges) -> np.ndarray:
    """[E] PageRank over facts and their inverses, by which Lin et al. (2018) prune."""
    count, degree = edges.num_entities, np.asarray(edges.degree)
    rank = np.full(count, 1 / count)
    for _ in range(_PAGERANK_STEPS):
        flow = np.bincount(edges.target, (rank / np.maximum(degree, 1))[edges.source], count)
        rank = _DAMPING * (flow + rank[degree == 0].sum() / count) + (1 - _DAMPING) / count
    return rank
