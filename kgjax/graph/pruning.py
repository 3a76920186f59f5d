"""Keeps each entity's best edges. Host side."""

import numpy as np

from kgjax.graph.edge_list import Edges

_DAMPING = 0.85
_PAGERANK_STEPS = 50


def keep_top(edges: Edges, scores: np.ndarray, max_actions: int) -> np.ndarray:
    """Marks the `max_actions` best edges of each entity (Saebi et al., section 3.3).

    Ties go to the lower relation id, then to the lower target id. Ids follow the names'
    order, so the order of a file's rows plays no part.

    Args:
      edges: the graph.
      scores: [M] higher is better.
      max_actions: n, the edges that an entity keeps besides its stay action.

    Returns:
      [M] true for the edges kept.
    """
    return places_by_score(np.asarray(edges.source), np.asarray(scores)) < max_actions


def places_by_score(source: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """[K] each edge's place among those of its source, from 0. `source` is sorted."""
    degree = np.bincount(source)
    places = np.empty(len(source), np.intp)
    first = (np.cumsum(degree) - degree)[source]
    places[np.lexsort((-scores, source))] = np.arange(len(source)) - first
    return places


def pagerank(edges: Edges) -> np.ndarray:
    """[E] PageRank over facts and their inverses, by which Lin et al. (2018) prune."""
    count, degree = edges.num_entities, np.asarray(edges.degree)
    rank = np.full(count, 1 / count)
    for _ in range(_PAGERANK_STEPS):
        flow = np.bincount(edges.target, (rank / np.maximum(degree, 1))[edges.source], count)
        rank = _DAMPING * (flow + rank[degree == 0].sum() / count) + (1 - _DAMPING) / count
    return rank
