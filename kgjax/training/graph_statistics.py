"""What a graph's training and validation facts say about how to train on it. Host side."""

import numpy as np

from kgjax.graph.edge_list import NO_ENTITY, Edges
from kgjax.model.task import Task

_SAMPLE = 2048
_WORD = 64
_DISTANCES_MEASURED = 4 * _WORD


def shares_within(edges: Edges, facts: np.ndarray, most: int) -> list[float]:
    """For 1 to `most` hops, the share of the first of [N, 3] `facts` whose ends are that close.

    It searches from 64 heads at a time, each with one bit of a word.
    """
    facts = facts[:_DISTANCES_MEASURED]
    found, has_edges = np.zeros(most), np.flatnonzero(edges.degree)
    for start in range(0, len(facts), _WORD):
        head, _, tail = facts[start : start + _WORD].T
        bits = np.uint64(1) << np.arange(len(head), dtype=np.uint64)
        reached = np.zeros(edges.num_entities, np.uint64)
        np.bitwise_or.at(reached, head, bits)
        for hop in range(most):
            if not (reached[tail] & bits).all():
                around = np.bitwise_or.reduceat(reached[edges.target], edges.first[has_edges])
                reached[has_edges] |= around
            found[hop] += np.count_nonzero(reached[tail] & bits)
    return (found / len(facts)).tolist()


class ParallelEdges:
    """How often facts have another edge between their ends: training facts, and dev facts.

    Attributes:
      dev: how many dev facts were looked at.
      twins, others: for an edge of a twin relation and for any other, the two shares.
    """

    def __init__(self, task: Task) -> None:
        rules = [task.visibility_under(rule) for rule in ("parallel", "twins")]
        queries, validation = task.agent_queries, task.validation
        dev = validation.facts[validation.hidden == NO_ENTITY][:_SAMPLE]
        self.dev = len(dev)

        def shares(facts: np.ndarray) -> tuple[float, float]:
            every, twin = (
                np.bincount(rule.companions(facts)[0], None, len(facts)) for rule in rules
            )
            return (twin > 0).sum() / max(len(facts), 1), (every > twin).sum() / max(len(facts), 1)

        training = queries[np.linspace(0, len(queries) - 1, min(len(queries), _SAMPLE), dtype=int)]
        self.twins, self.others = zip(shares(training), shares(dev), strict=True)
