"""The reasons of the ranker on the counts: the paths that its rules and analogies counted.

A path counts for more when its rule is precise, when it is short and avoids hubs, and when no
better path has the same relations or one of its facts.
"""

import functools
import itertools
from typing import TYPE_CHECKING

import numpy as np

from kgjax.inference.explain.beam_paths import Hops, ScoredPath, best_paths, without_detours
from kgjax.model.evidence import Evidence

if TYPE_CHECKING:
    from kgjax.counts.counter import Counts

_WEIGHED, _WALKED = 24, 4
# So many of the best paths lower the weight of each other one: for its rule, and for each fact.
_LEADING, _PER_REPEAT, _PER_SHARED_FACT = 3, 0.6, 0.4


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
    for end, weights, by_agent, belief in zip(answers, counted, walked, beliefs, strict=True):
        likeliest = sorted(by_agent, key=by_agent.__getitem__, reverse=True)[:_WALKED]
        for path in likeliest if end != head else ():
            if (path := without_detours(head, path)) not in weights:
                weights[path] = weigh(path)
        weights = _varied(head, weights)
        belief = max(belief, 1e-30)
        scale = belief / sum(weights.values()) if weights else 0
        found.append(best_paths({p: scale * w for p, w in weights.items()}, belief, count))
    return found


def _varied(head: int, weights: dict[Hops, float]) -> dict[Hops, float]:
    """Paths that lean on one fact, or follow one rule, are hardly several reasons."""
    rest, leading = dict(sorted(weights.items())), dict[Hops, float]()
    rules = {path: [step for step, _ in path] for path in rest}
    links = {path: {*itertools.pairwise([head, *(end for _, end in path)])} for path in rest}
    while rest and len(leading) < _LEADING:
        best = max(rest, key=rest.__getitem__)
        leading[best] = rest.pop(best)
        for path in rest:
            rest[path] *= _PER_REPEAT if rules[path] == rules[best] else 1
            rest[path] *= _PER_SHARED_FACT ** len(links[path] & links[best])
    return leading | rest
