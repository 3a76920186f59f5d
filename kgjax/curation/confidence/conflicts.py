"""Finds where a fact goes against the rules of its relation. `breaches.py` has the constraints."""

import itertools

import numpy as np

from kgjax.counts.ends import RELATION_FEATURES
from kgjax.counts.facts import PairCounts, RelationCounts
from kgjax.graph.edge_list import invert

NO_RULE = -1
_SINGLE = list(RELATION_FEATURES).index("single")
# A rule can contradict a fact if it links this many others, and this share of those it applies to.
_LEAST_LINKED, _NEARLY_ALL = 16, 0.9
_LONGEST_PLAIN, _MOSTLY = 3, 0.8


def is_single(relation: RelationCounts) -> np.ndarray:
    """[2] whether a head, and whether a tail, mostly has one answer."""
    return relation.summary[:, _SINGLE] >= _MOSTLY


def is_symmetric(relation: RelationCounts) -> bool:
    """Whether most of its facts hold both ways."""
    return 2 * relation.reversed > relation.facts


def is_crowded(relation: RelationCounts, counts: PairCounts) -> np.ndarray:
    """[N, 2] whether each end has another answer or two, where most have only one."""
    once, holders = np.array([(fans.searchsorted(2), len(fans)) for fans in relation.fans]).T
    return (2 * once > holders + 2) & np.isin(counts.side("answers"), (1, 2))


def twin_rules(relation: RelationCounts) -> np.ndarray:
    """[K] marks the rules of one step that link most facts, or that are mostly right."""
    rules = relation.rules
    coverage = relation.linked / (relation.sampled + 1)
    precision = rules.right / (rules.right + rules.absent + 1)
    return (rules.lengths == 1) & (2 * np.maximum(coverage, precision) > 1)


def has_twin(relation: RelationCounts, counts: PairCounts) -> np.ndarray:
    """[N] whether each fact's inverse, or the same fact under another name, is in the graph."""
    return (counts.paths > 0) @ twin_rules(relation)


def plain_rules(relation: RelationCounts, num_relations: int) -> np.ndarray:
    """[K] marks the rules that are plain enough to hold against a fact.

    They are short and mostly right. A rule that takes a step and then the same step backwards only
    says that things which share one trait share another, as they often do by coincidence.
    """
    rules = relation.rules

    def turns_back(rule: int) -> bool:
        steps = itertools.pairwise(rules.sequence(rule))
        return any(second == invert(first, num_relations) for first, second in steps)

    is_direct = np.array([not turns_back(rule) for rule in range(len(rules.lengths))], bool)
    return is_direct & (rules.lengths <= _LONGEST_PLAIN) & (rules.right > rules.absent)


def broken_rules(relation: RelationCounts, counts: PairCounts, among: np.ndarray) -> np.ndarray:
    """[N] a rule that links nearly all facts whose ends it applies to, and not this one.

    It is the shortest of those that [K] `among` marks, or `NO_RULE`.
    """
    coverage = relation.linked / np.maximum(relation.applicable - counts.is_fact[:, None], 1)
    is_usual = among & (relation.linked >= _LEAST_LINKED) & (coverage >= _NEARLY_ALL)
    is_broken = is_usual & (counts.paths == 0)
    # The first column stands for none.
    return np.column_stack([~is_broken.any(1), is_broken]).argmax(1) - 1
