"""The likeliest paths of the uniform random walk, which has no beam to read them from. Host side.

A best path to an answer begins with one of the best paths to each entity on its way. So it is
enough to keep `count` paths per entity after each hop, and the work follows the edges, not the
number of walks.
"""

from collections.abc import Sequence

import numpy as np

from kgjax.graph.edges import Edges, invert
from kgjax.graph.view import owners, spans
from kgjax.inference.trails import Hops, Trail, best_trails

# A hop that would make more paths than this extends fewer per entity, but always the best one.
_MOST_EXTENSIONS = 2**22


def walk_trails(
    edges: Edges,
    query: tuple[int, int, int],
    answers: Sequence[int],
    support: np.ndarray,
    hops: int,
    count: int,
) -> list[list[Trail]]:
    """The best paths to each answer.

    Args:
      edges: the graph, as NumPy arrays.
      query: head, relation and hidden tail, as in `Queries`.
      answers: entity ids.
      support: [E] from `uniform_support`: the sum over all of an entity's paths.
      hops: most steps in a path.
      count: most paths per answer.
    """
    found: dict[int, dict[Hops, float]] = {end: {} for end in answers if support[end] > 0}
    near = _surroundings(edges, list(found), hops // 2)
    # One row per path, sorted by entity and then by falling probability. A trail lists edges.
    entity, probability, trail = np.array(query[:1]), np.array([1 / hops]), np.zeros((1, 0), int)
    for remaining in reversed(range(hops)):
        sources, first, paths = np.unique(entity, return_index=True, return_counts=True)
        edge, source = _leaving(edges, sources)
        usable = ~_is_hidden(edges, edge, query)
        degree = np.bincount(source[usable], minlength=len(sources))
        if remaining < len(near):
            usable &= near[remaining][edges.target[edge]]
        edge, source = edge[usable], source[usable]

        allowance = max(1, _MOST_EXTENSIONS // max(len(edge), 1))
        extended = np.minimum(paths[source], allowance)
        parent, taken = spans(first[source], extended), owners(extended)
        entity = edges.target[edge[taken]]
        probability = probability[parent] / degree[source[taken]]
        kept = _best_of_each(entity, probability, count)
        entity, probability = entity[kept], probability[kept]
        trail = np.column_stack([trail[parent[kept]], edge[taken[kept]]])

        for at in np.flatnonzero(near[0][entity]):
            steps = edges.relation[trail[at]].tolist(), edges.target[trail[at]].tolist()
            found[int(entity[at])][tuple(zip(*steps, strict=True))] = float(probability[at])
    return [best_trails(found.get(end, {}), float(support[end]), count) for end in answers]


def _surroundings(edges: Edges, answers: list[int], radius: int) -> list[np.ndarray]:
    """For each distance up to `radius`, [E] whether an entity is that close to an answer."""
    near = [np.zeros(edges.num_entities, bool)]
    near[0][answers] = True
    for _ in range(radius):
        wider = near[-1].copy()
        wider[edges.target[_leaving(edges, np.flatnonzero(wider))[0]]] = True
        near.append(wider)
    return near


def _is_hidden(edges: Edges, edge: np.ndarray, query: tuple[int, int, int]) -> np.ndarray:
    head, relation, tail = query
    source, kind, target = edges.source[edge], edges.relation[edge], edges.target[edge]
    forwards = (source == head) & (kind == relation) & (target == tail)
    inverse = invert(relation, edges.num_relations)
    return forwards | ((source == tail) & (kind == inverse) & (target == head))


def _leaving(edges: Edges, entities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The edges that leave `entities`, and for each its source's position in `entities`."""
    degrees = edges.first[entities + 1] - edges.first[entities]
    return spans(edges.first[entities], degrees), owners(degrees)


def _best_of_each(entity: np.ndarray, probability: np.ndarray, count: int) -> np.ndarray:
    """The positions of each entity's `count` likeliest paths, by entity and likeliest first."""
    order = np.lexsort((-probability, entity))
    ordered = entity[order]
    return order[np.arange(len(order)) - np.searchsorted(ordered, ordered) < count]
