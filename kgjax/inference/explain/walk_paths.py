"""The likeliest paths of the uniform random walk, which has no beam to read them from. Host side.

A best path to an answer begins with one of the best paths to each entity on its way. So it is
enough to keep `count` paths per entity after each hop, and the work follows the edges, not the
number of walks.
"""

from collections.abc import Sequence

import numpy as np

from kgjax.graph.view import View, owners, spans
from kgjax.inference.explain.beam_paths import Hops, ScoredPath, best_paths

# A hop that would make more paths than this extends fewer per entity, but always the best one.
_MOST_EXTENSIONS = 2**22


def best_walk_paths(
    view: View,
    head: int,
    answers: Sequence[int],
    support: np.ndarray,
    hops: int,
    count: int,
) -> list[list[ScoredPath]]:
    """The best paths to each answer.

    Args:
      view: the graph as the query saw it.
      head: where the paths start.
      answers: entity ids.
      support: [E] from `uniform_support`: the sum over all of an entity's paths.
      hops: most steps in a path.
      count: most paths per answer.
    """
    found: dict[int, dict[Hops, float]] = {end: {} for end in answers if support[end] > 0}
    edges, near = view.groups, _surroundings(view, list(found), hops // 2)
    # One row per path, sorted by entity and then by falling probability. A trail lists edges.
    entity, probability, trail = np.array([head]), np.array([1 / hops]), np.zeros((1, 0), int)
    for remaining in reversed(range(hops)):
        sources, first, paths = np.unique(entity, return_index=True, return_counts=True)
        degree = view.degree(sources)
        edge, source = view.leaving(sources), owners(degree)
        if remaining < len(near):
            usable = near[remaining][edges.target[edge]]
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
    return [best_paths(found.get(end, {}), float(support[end]), count) for end in answers]


def _surroundings(view: View, answers: list[int], radius: int) -> list[np.ndarray]:
    """For each distance up to `radius`, [E] whether an entity is that close to an answer."""
    near = [np.zeros(view.groups.num_entities, bool)]
    near[0][answers] = True
    for _ in range(radius):
        wider = near[-1].copy()
        wider[view.groups.target[view.leaving(np.flatnonzero(wider))]] = True
        near.append(wider)
    return near


def _best_of_each(entity: np.ndarray, probability: np.ndarray, count: int) -> np.ndarray:
    """The positions of each entity's `count` likeliest paths, by entity and likeliest first."""
    order = np.lexsort((-probability, entity))
    ordered = entity[order]
    return order[np.arange(len(order)) - np.searchsorted(ordered, ordered) < count]
