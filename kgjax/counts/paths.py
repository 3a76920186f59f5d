"""Lists the paths that the rules counted for an answer, so that they can be shown."""

import functools
from collections.abc import Sequence

import numpy as np

from kgjax.counts.adjacency import Adjacency
from kgjax.counts.kernels import inner, kernel
from kgjax.counts.path_statistics import BY_PATHS, PathStatistics, longer_key, slot_for
from kgjax.counts.prefixes import Prefixes, has_visited
from kgjax.counts.rule_features import Endings, clear_endings, link_endings
from kgjax.graph.view import best

# Each step's relation, below 2R, and the entity that it leads to.
Path = tuple[tuple[int, int], ...]

_MOST_LISTED, _MOST_SOURCES = 8192, 50_000
_UNSEEN, _PER_STEP, _BY_FLOW = 0.002, 0.5, 0.25


def path_weight(precision: float, both_ways: float, inner_entities: int) -> float:
    """From its rule's precision, and the product of its probabilities for walkers from each end."""
    return (precision + _UNSEEN) * both_ways**_BY_FLOW * _PER_STEP ** float(inner_entities)


_path_weight = inner(path_weight)


@kernel
def list_paths(
    graph: Adjacency,
    prefixes: Prefixes,
    count: int,
    endings: Endings,
    table: PathStatistics,
    ends: np.ndarray,
    found: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Writes the prefix and last relation of the paths to each end, and their weights.

    Of more paths than fit, each later one takes the place of an earlier one that is lighter.
    """
    link_endings(prefixes, count, endings)
    for at in range(len(ends)):
        end, listed = ends[at], 0
        for entering in range(graph.first_group[end], graph.first_group[end + 1]):
            first, fan_in = graph.start[entering], graph.size[entering]
            for edge in range(first, first + min(fan_in, _MOST_SOURCES)):
                group, prefix = graph.trait[edge], endings.last[graph.target[edge]] - 1
                while prefix >= 0:
                    step, place = graph.relation_of[group], listed % _MOST_LISTED
                    slot = slot_for(table, longer_key(prefixes.key[prefix], step))
                    both = (
                        prefixes.walk[prefix] * prefixes.back[prefix] / graph.size[group] / fan_in
                    )
                    precision = table.precision[slot, BY_PATHS]
                    weight = _path_weight(precision, both, prefixes.steps[prefix])
                    if not has_visited(prefixes, prefix, end):
                        listed += 1
                        if weight > weights[at, place]:
                            found[at, place, 0], found[at, place, 1] = prefix, step
                            weights[at, place] = weight
                    prefix = endings.earlier[prefix] - 1
    clear_endings(prefixes, count, endings)


def heaviest_paths(
    graph: Adjacency,
    prefixes: Prefixes,
    count: int,
    endings: Endings,
    table: PathStatistics,
    ends: Sequence[int],
    most: int,
) -> list[dict[Path, float]]:
    """A path weighs more when its rule is precise, and when it is short and avoids hubs."""
    found = np.empty((len(ends), _MOST_LISTED, 2), np.int32)
    weights = np.zeros((len(ends), _MOST_LISTED), np.float32)
    list_paths(graph, prefixes, count, endings, table, np.array(ends, np.int32), found, weights)

    @functools.cache
    def steps(prefix: int) -> Path:
        if not prefix:
            return ()
        step = prefixes.relation.item(prefix), prefixes.entity.item(prefix)
        return (*steps(prefixes.parent.item(prefix)), step)

    paths = []
    for end, listed, weight in zip(ends, found, weights, strict=True):
        chosen = best(weight, most)
        pairs = zip(listed[chosen].tolist(), weight[chosen].tolist(), strict=True)
        paths.append({(*steps(prefix), (step, end)): value for (prefix, step), value in pairs})
    return paths
