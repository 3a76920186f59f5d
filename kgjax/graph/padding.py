"""Gives a graph's arrays room to grow, so that more facts compile nothing. Host side."""

import dataclasses

import numpy as np

from kgjax.graph.edge_list import Edges

_SPARE_ROWS = 4096


def capacity(needed: int, trained: int) -> int:
    """The rows of an array that has `needed` now, and had `trained` in training."""
    size = trained + trained // 4 + _SPARE_ROWS
    while size < needed:
        size += size // 4 + 1
    return size


def _extended(array: np.ndarray, size: int, fill: int) -> np.ndarray:
    return np.pad(array, (0, size - len(array)), constant_values=fill)


def pad_edges(edges: Edges, num_entities: int, num_edges: int) -> Edges:
    """Adds entities with no edge, and edges that leave no entity and so are in no sum."""
    return dataclasses.replace(
        edges,
        source=_extended(edges.source, num_edges, num_entities),
        relation=_extended(edges.relation, num_edges, 0),
        target=_extended(edges.target, num_edges, 0),
        first=_extended(edges.first, num_entities + 1, edges.first[-1]),
    )
