"""Takes edges out of a graph's arrays and keeps their shapes, so nothing compiles again.

Host side. `removed` is [K, 3] (source, relation, target). Each edge's inverse goes with it.
"""

import dataclasses

import numpy as np

from kgjax.graph.edges import Edges, invert
from kgjax.graph.neighbors import PADDING, Neighbors, Slots


def _both_ways(removed: np.ndarray, num_relations: int) -> np.ndarray:
    source, relation, target = removed.T
    return np.concatenate([removed, np.stack([target, invert(relation, num_relations), source], 1)])


def without_actions(neighbors: Neighbors, removed: np.ndarray, num_relations: int) -> Neighbors:
    """The action space with padding in place of these edges."""
    tiles, first = np.array(neighbors.tiles), np.asarray(neighbors.first_tile)
    for source, relation, target in _both_ways(removed, num_relations):
        own = Slots(*tiles[first[source] : first[source + 1]].swapaxes(0, 1))
        own.relation[(own.relation == relation) & (own.target == target)] = PADDING
    return dataclasses.replace(neighbors, tiles=tiles)


def without_edges(edges: Edges, removed: np.ndarray) -> Edges:
    """The other edges, followed by as many that leave entity E, which no sum counts."""
    gone = np.zeros(len(edges.source), bool)
    for source, relation, target in _both_ways(removed, edges.num_relations):
        own = slice(edges.first[source], edges.first[source + 1])
        gone[own] |= (edges.relation[own] == relation) & (edges.target[own] == target)
    order = np.argsort(gone, kind="stable")
    return dataclasses.replace(
        edges,
        source=np.where(gone, edges.num_entities, edges.source)[order],
        relation=edges.relation[order],
        target=edges.target[order],
        first=edges.first - np.searchsorted(np.flatnonzero(gone), edges.first).astype(np.int32),
    )
