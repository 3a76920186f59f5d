"""The reasons of the ranker on the counts: the paths that its rules and analogies counted.

A path counts for more when its rule is precise, when it is short and avoids hubs, and when no
better path has the same relations.
"""

import collections
import functools
from typing import TYPE_CHECKING

import numpy as np

from kgjax.inference.explain.beam_paths import Hops, ScoredPath, best_paths, without_detours
from kgjax.model.evidence import Evidence

if TYPE_CHECKING:
    from kgjax.counts.counter import Counts

_WEIGHED, _WALKED = 24, 4
_PER_REPEAT = 0.6


def best_counted_paths(
    counts: "Counts",
    evidence: Evidence,
    answers: list[int],
    walked: list[dict[Hops, float]],
    count: int,
) -> list[list[ScoredPath]]:
    """The best reasons for each answer. Their probabilities divide the ranker's belief in it.

    `walked` has the probability of each of the agent's paths to each answer, if there is an agent.
    """
    assert evidence.ranking is not None
    view, (head, relation, _) = evidence.view, evidence.query
    beliefs = np.exp(evidence.ranking.scores_of(np.array(answers, np.int32))).tolist()
    counted, found = counts.paths(view, head, relation, answers, max(count, _WEIGHED)), []
    weigh = functools.partial(counts.weigh, head, relation)
    for end, weights, own, belief in zip(answers, counted, walked, beliefs, strict=True):
        for path in sorted(own, key=own.__getitem__, reverse=True)[:_WALKED] if end != head else ():
            if (path := without_detours(head, path)) not in weights:
                weights[path] = weigh(path)
        repeats = collections.Counter[tuple[int, ...]]()
        for path in sorted(weights, key=lambda path: (-weights[path], path)):
            sequence = tuple(step for step, _ in path)
            weights[path] *= _PER_REPEAT ** repeats[sequence]
            repeats[sequence] += 1
        belief = max(belief, 1e-30)
        scale = belief / sum(weights.values()) if weights else 0
        found.append(best_paths({p: scale * own for p, own in weights.items()}, belief, count))
    return found
