"""The few rules of a relation that can speak for a fact alone, with all of their cases.

Here a case is any pair that the rule links, whether or not its start has the relation. Cases are
tallied by the *state* of their ends, which is whether each has another answer: a rule that is
mostly right may never be right of a child that has its mother.
"""

from typing import NamedTuple

import numpy as np

from kgjax.counts.adjacency import NO_GROUP, Adjacency, find_group, leads_to
from kgjax.counts.kernels import inner, kernel
from kgjax.counts.precision import list_ends
from kgjax.counts.rule_table import BY_PATHS, HITS, Rules
from kgjax.counts.scratch import Scratch

STEPS = 3
WRONG, RIGHT = 0, 1
_LEAST_PRECISION = 0.02
_MOST_STARTS, _MOST_STEPS = 1000, 12_000
_STEPS_PER_START, _STEPS_PER_HEAD = np.int64(600), np.int64(256)
_PRIME = 2**31 - 1


class StrongRules(NamedTuple):
    """K rules of one relation.

    Attributes:
      steps, lengths: [K, STEPS] each one's relations, followed by -1, and [K] their number.
      tally: [K, 2, 2, 2] its cases by the head's state, the tail's, and `WRONG` or `RIGHT`.
      worth: [K, 2, 2] its precision in each state, lowered where it has few cases.
    """

    steps: np.ndarray
    lengths: np.ndarray
    tally: np.ndarray
    worth: np.ndarray

    @property
    def record(self) -> np.ndarray:
        """[2, K] each rule's right cases and its wrong ones, in all states together."""
        return self.tally.sum((1, 2)).T[[RIGHT, WRONG]]

    def sequence(self, rule: int) -> tuple[int, ...]:
        return tuple(self.steps[rule, : self.lengths[rule]].tolist())


def strongest(rules: Rules, counts: tuple[int, ...], relations: int) -> np.ndarray:
    """[K, STEPS] the best `counts[n]` rules of n + 1 steps. There are 2R `relations`."""
    slots, steps = rules.spelled(STEPS, relations)
    precision, hits = rules.precision[slots, BY_PATHS], rules.counts[slots, HITS]
    # Among precise rules, those that explain many facts are worth more.
    merit = precision * (hits / (hits + 0.05 * hits.max(initial=1))) ** 0.5
    order = np.lexsort((rules.keys[slots], -merit))
    steps = steps[order[precision[order] >= _LEAST_PRECISION]]
    lengths = (steps >= 0).sum(1)
    return np.concatenate([steps[lengths == n + 1][:count] for n, count in enumerate(counts)])


@inner
def fan_of(graph: Adjacency, group: int) -> int:
    return 0 if group == NO_GROUP else int(graph.size[group])


@inner
def is_among(graph: Adjacency, group: int, entity: int) -> bool:
    return group != NO_GROUP and leads_to(graph, group, entity)


@kernel
def _tally_cases(
    graph: Adjacency,
    scratch: Scratch,
    starts: np.ndarray,
    relation: int,
    inverse: int,
    sequence: np.ndarray,
    stack: np.ndarray,
    tally: np.ndarray,
) -> None:
    used = work = 0
    for place in range(len(starts)):
        head = starts[place * _PRIME % len(starts)]
        answers = find_group(graph, head, relation)
        ends, own = list_ends(graph, scratch, head, sequence, stack, _STEPS_PER_START, stack[:0])
        for at in range(ends):
            tail = scratch.items[at]
            hit = int(is_among(graph, answers, tail))
            heads = fan_of(graph, find_group(graph, tail, inverse))
            tally[int(fan_of(graph, answers) > hit), int(heads > hit), hit] += 1
        used, work = used + (ends > 0), work + own
        if used == _MOST_STARTS or work > _MOST_STEPS:
            break


def tally_rules(
    graph: Adjacency,
    scratch: Scratch,
    ways: tuple[int, int],
    steps: np.ndarray,
    starts: list[np.ndarray],
) -> StrongRules:
    """Counts the cases of [K, STEPS] rules. Where those are many, of a fixed sample of the starts.

    Args:
      ways: the relation and its inverse.
      starts: for each rule, the entities that have its first step.
    """
    lengths, tally = (steps >= 0).sum(1), np.zeros((len(steps), 2, 2, 2))
    stack = np.empty((STEPS, 3), np.int64)
    for rule, own in enumerate(starts):
        _tally_cases(graph, scratch, own, *ways, steps[rule, : lengths[rule]], stack, tally[rule])
    overall = tally[..., RIGHT].sum((1, 2)) / (tally.sum((1, 2, 3)) + 2)
    worth = (tally[..., RIGHT] + overall[:, None, None]) / (tally.sum(-1) + 2)
    return StrongRules(steps, lengths, tally, worth)


@kernel
def best_new_links(
    graph: Adjacency,
    scratch: Scratch,
    heads: np.ndarray,
    relation: int,
    inverse: int,
    rules: StrongRules,
    stack: np.ndarray,
    out: np.ndarray,
) -> None:
    """Raises [N] zeros to the worth of the best rule from each head to an answer that it lacks."""
    for row in range(len(heads)):
        answers = find_group(graph, heads[row], relation)
        state = int(answers != NO_GROUP)
        for rule in range(len(rules.lengths)):
            most = max(rules.worth[rule, state, 0], rules.worth[rule, state, 1])
            if most <= max(out[row], _LEAST_PRECISION):
                continue
            sequence = rules.steps[rule, : rules.lengths[rule]]
            head = np.int64(heads[row])
            ends, _ = list_ends(graph, scratch, head, sequence, stack, _STEPS_PER_HEAD, stack[:0])
            for at in range(ends):
                tail = scratch.items[at]
                if not is_among(graph, answers, tail):
                    has_head = int(find_group(graph, tail, inverse) != NO_GROUP)
                    out[row] = max(out[row], rules.worth[rule, state, has_head])
