"""The few rules of a relation that can speak for a fact alone, with their records as arrays."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kgjax.counts.adjacency import NO_GROUP, Adjacency, find_group, is_among
from kgjax.counts.kernels import kernel
from kgjax.counts.path_statistics import BY_PATHS, HITS, PathStatistics
from kgjax.counts.records import list_ends
from kgjax.counts.rule import ABSENT, PRESENT, Record, Rule
from kgjax.counts.scratch import Scratch

# Rules of up to this many steps are short.
SHORT = 3
_LEAST_PRECISION = 0.02
_STEPS_PER_HEAD = np.int64(256)


class StrongRules(NamedTuple):
    """K rules of one relation, in the form that kernels read.

    Attributes:
      steps: [K, 2, L] each one's relations from the head and from the tail, followed by -1.
      lengths: [K] their number.
      tally: [K, 2, 2, 2] each one's `Record.tally`.
      precision: [K, 2, 2] the share of its pairs that are facts, by the first two axes of the
        tally. Where those are few, it is drawn towards the share among all of its pairs.
    """

    steps: np.ndarray
    lengths: np.ndarray
    tally: np.ndarray
    precision: np.ndarray

    @classmethod
    def of(
        cls, rules: Sequence[Rule], records: Sequence[Record], num_relations: int
    ) -> "StrongRules":
        lengths = np.array([len(rule.steps) for rule in rules], np.int64)
        steps = np.full((len(rules), 2, lengths.max(initial=1)), -1)
        for row, rule in zip(steps, rules, strict=True):
            row[:, : len(rule.steps)] = rule.steps, rule.reversed(num_relations).steps
        tally = np.array([record.tally for record in records]).reshape(-1, 2, 2, 2)
        overall = tally[..., PRESENT].sum((1, 2)) / (tally.sum((1, 2, 3)) + 2)
        precision = (tally[..., PRESENT] + overall[:, None, None]) / (tally.sum(-1) + 2)
        return cls(steps, lengths, tally, precision)

    @property
    def right(self) -> np.ndarray:
        """[K] each one's `Record.right`."""
        return self.tally[..., PRESENT].sum((1, 2))

    @property
    def absent(self) -> np.ndarray:
        """[K] each one's pairs that are no fact: `Record.wrong` and `Record.unknown` together."""
        return self.tally[..., ABSENT].sum((1, 2))

    def sequence(self, rule: int, side: int = 0) -> tuple[int, ...]:
        """The steps of rule number `rule`, from the head or, for side 1, from the tail."""
        return tuple(self.steps[rule, side, : self.lengths[rule]].tolist())

    def stack(self) -> np.ndarray:
        """Working space for a kernel that follows any of them."""
        return np.empty((self.steps.shape[2], 3), np.int64)


def strongest(
    table: PathStatistics, relation: int, longest: int, counts: Sequence[int]
) -> list[Rule]:
    """The most promising rules of a relation's statistics, which go up to `longest` steps.

    `counts` says how many to take of each length up to `SHORT`, and then of all longer ones.
    """
    slots = np.flatnonzero(table.precision[:, BY_PATHS] > 0)
    backwards, lengths = table.sequences(slots, longest)
    precision, hits = table.precision[slots, BY_PATHS], table.counts[slots, HITS]
    # Among precise rules, those that explain many facts are worth more.
    coverage = hits / (hits + 0.05 * hits[lengths <= SHORT].max(initial=1))
    merit = precision * coverage**0.5
    fair = np.flatnonzero(precision >= _LEAST_PRECISION)
    order = fair[np.lexsort((table.keys[slots[fair]], -merit[fair]))]
    return [
        Rule(relation, tuple(backwards[row, : lengths[row]][::-1].tolist()))
        for length, count in enumerate(counts, 1)
        for row in order[np.minimum(lengths[order], SHORT + 1) == length][:count]
    ]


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
    """Raises [N] zeros to the precision of the best rule from each head to an answer it lacks."""
    for row in range(len(heads)):
        head = np.int64(heads[row])
        answers = find_group(graph, head, relation)
        has_tail = int(answers != NO_GROUP)
        for rule in range(len(rules.lengths)):
            precision = rules.precision[rule, has_tail]
            if max(precision[0], precision[1]) <= max(out[row], _LEAST_PRECISION):
                continue
            steps = rules.steps[rule, 0, : rules.lengths[rule]]
            ends, _ = list_ends(graph, scratch, head, steps, stack, _STEPS_PER_HEAD, stack[:0])
            for at in range(ends):
                tail = scratch.items[at]
                if not is_among(graph, answers, tail):
                    has_head = int(find_group(graph, tail, inverse) != NO_GROUP)
                    out[row] = max(out[row], precision[has_head])
