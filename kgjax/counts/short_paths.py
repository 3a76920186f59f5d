"""Finds the short paths between two entities from both of their ends, with no sampling."""

from collections.abc import Iterable, Iterator

import numpy as np

from kgjax.counts.paths import Path
from kgjax.graph.edge_list import invert
from kgjax.graph.view import View, best, owners, places_of, spans

_LONGEST_COUNTED = 3
_EDGES_READ = 500_000
_MOST_PATHS = 128


def short_paths(view: View, start: int, end: int, hops: int) -> Iterator[tuple[Path, float]]:
    """The paths of up to 3 steps that visit no entity twice, found from both of their ends.

    Each comes with its flow: the product, over its edges, of 1 / sqrt(fan-out times fan-in). Of
    the paths of one length, those with the most flow are kept.
    """
    graph = view.groups
    first, last = (view.leaving(np.array([entity])) for entity in (start, end))
    direct = first[graph.target[first] == end]
    first, last = (
        edges[(graph.target[edges] != start) & (graph.target[edges] != end)]
        for edges in (first, last)
    )
    yield from _strongest(view, [(direct, False)])
    if hops >= 2:
        one, other = _join(graph.target[first], graph.target[last])
        yield from _strongest(view, [(first[one], False), (last[other], True)])
    if hops >= _LONGEST_COUNTED:
        ends = [np.unique(graph.target[edges]) for edges in (first, last)]
        backwards = bool(graph.degrees[ends[1]].sum() < graph.degrees[ends[0]].sum())
        near, far = ends[::-1] if backwards else ends
        near = near[np.argsort(graph.degrees[near], kind="stable")]
        middle = view.leaving(
            near[: np.searchsorted(np.cumsum(graph.degrees[near]), _EDGES_READ) + 1]
        )
        middle = middle[places_of(far, graph.num_entities)[graph.target[middle]] > 0]
        middle = middle[graph.source[middle] != graph.target[middle]]
        before, after = (graph.target, graph.source) if backwards else (graph.source, graph.target)
        middle = middle[best(_flow(view, middle), 16 * _MOST_PATHS)]
        one, link = _join(graph.target[first], before[middle])
        path, other = _join(after[middle[link]], graph.target[last])
        steps = [(first[one[path]], False), (middle[link[path]], backwards), (last[other], True)]
        yield from _strongest(view, steps)


def _join(left: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every pair of places at which the two arrays hold the same value."""
    order = np.argsort(right, kind="stable")
    low, high = (np.searchsorted(right[order], left, side) for side in ("left", "right"))
    return owners(high - low), order[spans(low, high - low)]


def _flow(view: View, edges: np.ndarray) -> np.ndarray:
    return (view.size(view.groups.group[edges]) * view.size(view.groups.trait[edges])) ** -0.5


def _strongest(view: View, steps: list[tuple[np.ndarray, bool]]) -> Iterable[tuple[Path, float]]:
    """Paths from the edges of each step, and whether that step runs against its edges."""
    graph = view.groups
    flows = np.prod([_flow(view, edges) for edges, _ in steps], axis=0)
    chosen, columns = best(flows, _MOST_PATHS), []
    for edges, backwards in steps:
        relation = graph.relation[edges[chosen]]
        relation = invert(relation, graph.num_relations) if backwards else relation
        entity = (graph.source if backwards else graph.target)[edges[chosen]]
        columns.append(zip(relation.tolist(), entity.tolist(), strict=True))
    return zip(zip(*columns, strict=True), flows[chosen].tolist(), strict=True)
