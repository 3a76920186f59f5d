"""The paths behind a ranker's answer, and how much each counts. Host side.

The ranker reads the agent's paths and counts short paths that the agent may have missed. So the
reasons are drawn from both. A path counts for more when its relations are reliable, when it is
short and avoids hubs, and when no better path has the same relations.
"""

import collections
import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from kgjax.graph.edges import invert
from kgjax.graph.view import View, best, owners, places_of, spans
from kgjax.inference.precision import Record
from kgjax.inference.trails import Hops, Trail, best_trails

_LONGEST_COUNTED = 3
_EDGES_READ = 500_000
_MOST_PATHS = 128
_MOST_SEQUENCES = 8
_MOST_ALIKE = 16
_PER_STEP = 0.5
_PER_REPEAT = 0.6


def ranker_trails(
    view: View,
    start: int,
    answer: int,
    walked: dict[Hops, float],
    hops: int,
    record_of: Callable[[tuple[int, ...]], Record],
    belief: float,
    count: int,
) -> list[Trail]:
    """The best reasons for one answer. Their probabilities divide the ranker's `belief` in it.

    Args:
      view: the graph as the query saw it.
      start, answer: the ends of the paths.
      walked: the probability of each of the agent's paths to the answer.
      hops: most steps in a path.
      record_of: measures a sequence of relations, for the query's relation.
      belief: the ranker's probability of the answer.
      count: most paths to return.
    """
    strengths: dict[Hops, float] = collections.defaultdict(float)
    for path, chance in walked.items():
        strengths[_without_detours(start, path)] += chance
    if start != answer:
        strengths |= {
            path: strengths[path] + flow for path, flow in short_paths(view, start, answer, hops)
        }
    alike: dict[tuple[int, ...], list[Hops]] = collections.defaultdict(list)
    for path in sorted(strengths, key=lambda path: (-strengths[path], path)):
        alike[tuple(relation for relation, _ in path)].append(path)

    def promise(sequence: tuple[int, ...]) -> float:
        return -math.sqrt(sum(map(strengths.__getitem__, alike[sequence]))) * _PER_STEP ** len(
            sequence
        )

    weights = {}
    for sequence in sorted(alike, key=promise)[:_MOST_SEQUENCES]:
        record = record_of(sequence)
        worth = (record.right + 0.1) / (record.cases + 5) * _PER_STEP ** len(sequence)
        for repeat, path in enumerate(alike[sequence][:_MOST_ALIKE]):
            weights[path] = worth * math.sqrt(strengths[path]) * _PER_REPEAT**repeat
    belief = min(belief, 1.0)
    scale = belief / sum(weights.values()) if weights else 0
    return best_trails({path: scale * weight for path, weight in weights.items()}, belief, count)


def _without_detours(start: int, path: Hops) -> Hops:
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


def short_paths(view: View, start: int, end: int, hops: int) -> Iterator[tuple[Hops, float]]:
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


def _strongest(view: View, steps: list[tuple[np.ndarray, bool]]) -> Iterable[tuple[Hops, float]]:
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
