"""The paths behind a subgraph ranker's answer, and how much each counts. Host side.

The ranker reads the agent's paths and counts short paths that the agent may have missed. So the
reasons are drawn from both. A path counts for more when its relations are reliable, when it is
short and avoids hubs, and when no better path has the same relations.
"""

import collections
import math
from collections.abc import Callable

from kgjax.counts.rule import Record
from kgjax.counts.short_paths import short_paths
from kgjax.graph.view import View
from kgjax.inference.explain.beam_paths import Hops, ScoredPath, best_paths, without_detours

_MOST_SEQUENCES = 8
_MOST_ALIKE = 16
_PER_STEP = 0.5
_PER_REPEAT = 0.6


def best_ranker_paths(
    view: View,
    start: int,
    answer: int,
    walked: dict[Hops, float],
    hops: int,
    counts_of: Callable[[tuple[int, ...]], Record],
    belief: float,
    count: int,
) -> list[ScoredPath]:
    """The best reasons for one answer. Their probabilities divide the ranker's `belief` in it.

    Args:
      view: the graph as the query saw it.
      start, answer: the ends of the paths.
      walked: the probability of each of the agent's paths to the answer.
      hops: most steps in a path.
      counts_of: measures a sequence of relations, for the query's relation.
      belief: the ranker's probability of the answer.
      count: most paths to return.
    """
    strengths: dict[Hops, float] = collections.defaultdict(float)
    for path, chance in walked.items():
        strengths[without_detours(start, path)] += chance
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
        record = counts_of(sequence)
        worth = (record.right + 0.1) / (record.cases + 5) * _PER_STEP ** len(sequence)
        for repeat, path in enumerate(alike[sequence][:_MOST_ALIKE]):
            weights[path] = worth * math.sqrt(strengths[path]) * _PER_REPEAT**repeat
    belief = min(belief, 1.0)
    scale = belief / sum(weights.values()) if weights else 0
    return best_paths({path: scale * weight for path, weight in weights.items()}, belief, count)
