"""Finds where a fact conflicts with a regularity of the other facts of its relation."""

from typing import NamedTuple

import numpy as np

from kgjax.counts import pairs
from kgjax.counts.ends import RELATION_FEATURES
from kgjax.counts.facts import PairCounts, RelationCounts

NO_RULE = -1
_SINGLE = list(RELATION_FEATURES).index("single")
# A regularity needs this many cases, of which at most this share are exceptions.
_LEAST_CASES, _EXCEPTIONS = 8, 0.03
# A number of answers is a limit if this share of the entities reach it. Else more is merely rare.
_REACHED = 0.3
_MOSTLY_FOREIGN = 0.6
_NEARLY_ALL, _MOSTLY = 0.9, 0.8


class Conflicts(NamedTuple):
    """Those of N pairs. Columns of 2 are for the head and the tail.

    Attributes:
      is_full: [N, 2] the end has as many other answers as nearly anything has.
      is_crowded: [N, 2] the end has another answer or two, where most have only one.
      is_foreign: [N, 2] the end is of a kind that does not have the relation.
      is_reversed, is_loop: [N] the fact would hold both ways, or of one entity, as next to none do.
      broken_rule: [N] a rule that is mostly right and links nearly all facts to whose ends it
        applies, and not this one; or `NO_RULE`.
      has_twin: [N] whether its inverse, or the same under another name, is in the graph.
    """

    is_full: np.ndarray
    is_crowded: np.ndarray
    is_foreign: np.ndarray
    is_reversed: np.ndarray
    is_loop: np.ndarray
    broken_rule: np.ndarray
    has_twin: np.ndarray


def is_single(relation: RelationCounts) -> np.ndarray:
    """[2] whether a head, and whether a tail, mostly has one answer."""
    return relation.summary[:, _SINGLE] >= _MOSTLY


def twin_rules(relation: RelationCounts) -> np.ndarray:
    """[K] marks the rules of one step that link most facts, or that are mostly right."""
    rules = relation.rules
    coverage = relation.linked / (relation.sampled + 1)
    precision = rules.right / (rules.right + rules.absent + 1)
    return (rules.lengths == 1) & (2 * np.maximum(coverage, precision) > 1)


def _nearly_always_holds(exceptions: np.ndarray, cases: np.ndarray | int) -> np.ndarray:
    return (exceptions <= _EXCEPTIONS * (cases + 2 * _LEAST_CASES)) & (cases >= _LEAST_CASES)


def find_conflicts(relation: RelationCounts, counts: PairCounts) -> Conflicts:
    crowd, more = np.moveaxis(counts.crowds, -1, 0)
    holders = np.array([len(fans) for fans in relation.fans])
    once = np.array([fans.searchsorted(2) for fans in relation.fans])
    others, itself = relation.facts - counts.is_fact, counts.is_fact.astype(int)
    is_loop = counts.ends[:, 0] == counts.ends[:, 1]
    coverage = relation.linked / np.maximum(relation.applicable - itself[:, None], 1)
    is_broken = (counts.paths == 0) & (relation.linked >= 2 * _LEAST_CASES)
    is_broken &= coverage >= _NEARLY_ALL
    # A rule that links nearly everything says little.
    is_broken &= relation.rules.right > relation.rules.absent
    # The shortest such rule is the plainest, and the first column stands for none.
    broken = np.column_stack([~is_broken.any(1), is_broken]).argmax(1) - 1
    return Conflicts(
        is_full=_nearly_always_holds(more, crowd) & (crowd >= _REACHED * holders),
        is_crowded=(2 * once > holders + 2) & np.isin(counts.side("answers"), (1, 2)),
        is_foreign=counts.side("foreign") >= _MOSTLY_FOREIGN,
        is_reversed=(counts.whole[:, pairs.IS_REVERSED] > 0)
        & _nearly_always_holds(relation.reversed - 2 * itself, others),
        is_loop=is_loop & _nearly_always_holds(relation.loops - itself, others),
        broken_rule=broken,
        has_twin=(counts.paths > 0) @ twin_rules(relation),
    )
