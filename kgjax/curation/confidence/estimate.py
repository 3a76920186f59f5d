"""The chance that a fact which the graph lacks is true. docs/completion.md has the method."""

from typing import NamedTuple

import numpy as np

from kgjax.counts import pairs
from kgjax.counts.cache import BoundedCache
from kgjax.counts.facts import FactCounts, PairCounts, RelationCounts
from kgjax.counts.rule import ABSENT, PRESENT
from kgjax.curation.confidence import network
from kgjax.curation.confidence.beliefs import Beliefs
from kgjax.curation.confidence.conflicts import find_conflicts, twin_rules
from kgjax.curation.confidence.features import (
    completeness_features,
    fact_features,
    missing_features,
)
from kgjax.graph.view import View
from kgjax.lazy import cached_property
from kgjax.model.evidence import Evidence
from kgjax.model.model import Model

_HIGHEST = 0.99
# A rule of one step with no exception vouches for 1 - (this / its cases)^2.
_FEW_CASES = 14
# Where none of n others has one more answer, a fact gets at most this over n.
_RULE_OF_THREE = 3.0
# Missing facts weaken a true inverse alike in both directions. A rule of one step whose odds are
# this many times worse than its converse's may have true exceptions, so it is capped.
_WEAK_INVERSE_RATIO, _WEAK_INVERSE_CAP = 2.5, 0.7
# A rule's confidence halves when it was expected to be right of so many rejected facts, and of this
# many more for each case in which it is right.
_PATIENCE, _PATIENCE_PER_CASE = 2.0, 0.02
_CACHED_BYTES = 2**22


class Assessed(NamedTuple):
    """N possible facts of one relation, which is below R.

    Attributes:
      chances: [N] their confidence.
      rejections: [N] how many rejected facts each one's best rule links.
      rejected_twin: [N] the step, below 2R, from its head to its tail of a rejected fact that it
        would come with; or -1.
    """

    relation: int
    counts: PairCounts
    chances: np.ndarray
    rejections: np.ndarray
    rejected_twin: np.ndarray


class Confidence:
    """Judges the facts of one model's graph. Any thread may ask.

    Attributes:
      model: what it was made from.
      counts: those of the model's graph.
      beliefs: the model's.
    """

    def __init__(self, model: Model) -> None:
        self.model, self.counts = model, FactCounts(model.task.counts)
        self.beliefs, self._cache = Beliefs(model), BoundedCache(_CACHED_BYTES)

    @cached_property
    def _completeness(self) -> dict[str, float]:
        return completeness_features(self.counts.survey())

    def of(self, evidence: Evidence, answers: np.ndarray) -> Assessed:
        """Some answers to the question that gave `evidence`, which may ask for heads."""
        start, way, _ = evidence.query
        is_inverse, relation = divmod(way, self.model.task.num_relations)
        ends = np.column_stack([np.full(len(answers), start), answers])
        ends = ends[:, ::-1] if is_inverse else ends
        return self.of_missing(evidence.view, relation, ends, self.beliefs.of(evidence, answers))

    def of_missing(
        self, view: View, relation: int, ends: np.ndarray, beliefs: np.ndarray
    ) -> Assessed:
        """[N, 2] heads and tails that the view does not link, with the model's [N, .] beliefs."""
        known = self.counts.of_relation(relation)
        counts = self.counts.of_pairs(view, relation, ends)
        features = missing_features(fact_features(known, counts), beliefs, self._completeness)
        chances = _within_bounds(network.chances(network.MISSING, features), known, counts)
        return self._after_rejections(relation, counts, chances)

    def of_present(self, relation: int, ends: np.ndarray, view: View | None = None) -> Assessed:
        """[N, 2] facts of the graph: the chance that each is true and no mistake, from even odds.

        Counts alone judge them, since a trained model has memorized them.
        """
        counts = self.counts.of_pairs(view or View(self.counts.groups), relation, ends)
        features = fact_features(self.counts.of_relation(relation), counts)
        chances = network.chances(network.PRESENT, features).clip(max=_HIGHEST).astype(np.float32)
        return Assessed(relation, counts, chances, np.zeros(len(ends), int), np.full(len(ends), -1))

    def _after_rejections(self, relation: int, counts: PairCounts, chances: np.ndarray) -> Assessed:
        task, known = self.model.task, self.counts.of_relation(relation)
        rejections, twin = np.zeros(len(chances), int), np.full(len(chances), -1)
        if len(task.rejected_facts):
            best = counts.whole[:, pairs.BEST_RULE]
            rejections = np.append(self._rejections(relation), 0)[best]
            right = np.append(known.rules.right, 0)[best]
            # The mean of a gamma prior, after so many trials with no success.
            patience = _PATIENCE + _PATIENCE_PER_CASE * right
            chances = chances * patience / (patience + rejections * chances)
            for rule in np.flatnonzero(twin_rules(known)).tolist():
                [step] = known.rules.sequence(rule)
                share = known.linked[rule] / (known.sampled + 1)
                is_ruled_out = self._are_rejected(counts.ends, step)
                twin[is_ruled_out], chances = step, chances * (1 - share * is_ruled_out)
            chances[self._are_rejected(counts.ends, relation)] = 0
        chances[counts.whole[:, pairs.IS_EDGE] > 0] = 1
        # Sums in another order differ in their last digits, which one fact's confidence must not.
        return Assessed(relation, counts, chances.astype(np.float32), rejections, twin)

    def _are_rejected(self, ends: np.ndarray, step: int) -> np.ndarray:
        answers = self.model.task.rejected.of
        return np.array([tail in answers(head, step) for head, tail in ends.tolist()], bool)

    def _rejections(self, relation: int) -> np.ndarray:
        """[K] how many of the relation's rejected facts each strong rule links."""

        def count() -> np.ndarray:
            facts = self.model.task.rejected_facts
            return self.counts.links(relation, facts[facts[:, 1] == relation, ::2]).sum(0)

        return self._cache.get(relation, count)


def _is_weak_inverse(known: RelationCounts, counts: PairCounts) -> np.ndarray:
    """[N] whether each pair's best rule has one step, and is far weaker than its converse."""
    best, rules = counts.whole[:, pairs.BEST_RULE], known.rules
    if not len(rules.lengths):
        return best >= 0
    head_has, tail_has = (counts.side("answers") > 0).T.astype(np.intp)
    tally, linked = rules.tally[best, head_has, tail_has], known.linked[best]
    odds = (tally[:, PRESENT] + 1) / (tally[:, ABSENT] + 1)
    converse = (linked + 1) / (known.sampled - linked + 2)
    return (best >= 0) & (rules.lengths[best] == 1) & (_WEAK_INVERSE_RATIO * odds < converse)


def _within_bounds(chances: np.ndarray, known: RelationCounts, counts: PairCounts) -> np.ndarray:
    """Overrules the network where a count is plain: a full end, or a weak or a sure inverse."""
    crowd, more = np.moveaxis(counts.crowds, -1, 0)
    is_unheard_of = find_conflicts(known, counts).is_full & (more == 0)
    most = _RULE_OF_THREE / (crowd * is_unheard_of).max(1).clip(min=_RULE_OF_THREE)
    most = np.minimum(most, np.where(_is_weak_inverse(known, counts), _WEAK_INVERSE_CAP, 1))
    right, absent = known.rules.right, known.rules.absent
    is_fact = counts.is_fact[:, None]
    is_sure = (counts.paths > 0) & (known.rules.lengths == 1) & (absent <= ~is_fact)
    cases = (is_sure * (right - is_fact)).max(1, initial=_FEW_CASES)
    return np.maximum(np.minimum(chances, most), 1 - (_FEW_CASES / cases) ** 2).clip(max=_HIGHEST)
