"""The chance that a fact which the graph lacks is true. docs/completion.md has the method."""

from typing import NamedTuple

import numpy as np

from kgjax.counts import pairs
from kgjax.counts.cache import BoundedCache
from kgjax.counts.facts import FactCounts, PairCounts
from kgjax.counts.rule import Record, Rule
from kgjax.curation.confidence import network
from kgjax.curation.confidence.beliefs import Beliefs
from kgjax.curation.confidence.breaches import Breaches
from kgjax.curation.confidence.conflicts import broken_rules, is_crowded, plain_rules, twin_rules
from kgjax.curation.confidence.counterexamples import Counterexamples
from kgjax.curation.confidence.features import (
    completeness_features,
    fact_features,
    missing_features,
)
from kgjax.curation.confidence.rule_support import capped_if_lopsided, rule_odds, tempered
from kgjax.curation.constraints import NO_CONSTRAINT, Constraints
from kgjax.curation.constraints.path_rules import numbered_rule
from kgjax.data.revising import among
from kgjax.graph.view import View
from kgjax.lazy import cached_property
from kgjax.model.evidence import Evidence
from kgjax.model.model import Model

HIGHEST = 0.99
# A mistake that was added to a graph is a further answer, and the network, whose mistakes replace
# true facts, underrates that. Its odds against a further answer are raised to this power, which
# was chosen on CoDEx-S's validation negatives.
_FURTHER_ANSWER_POWER = 3
# A rule's confidence halves when it was expected to be right of so many rejected facts, and of this
# many more for each case in which it is right.
_PATIENCE, _PATIENCE_PER_CASE = 2.0, 0.02
_CACHED_BYTES = 2**22


class Assessed(NamedTuple):
    """N possible facts of one relation, which is below R.

    Attributes:
      chances: [N] their confidence.
      broken: [N] the place in `Constraints.all` of one that each breaks, or `NO_CONSTRAINT`.
      rejections: [N] how many rejected facts each one's best rule links.
      rejected_twin: [N] the step, below 2R, from its head to its tail of a rejected fact that it
        would come with; or -1.
      reviewed: [N, 2] where verdicts on like facts lower its confidence, how many of those were
        rejected and how many there are; else zeros. None if no verdicts were learned from.
    """

    relation: int
    counts: PairCounts
    chances: np.ndarray
    broken: np.ndarray
    rejections: np.ndarray
    rejected_twin: np.ndarray
    reviewed: np.ndarray | None = None


class Confidence:
    """Judges the facts of one model's graph. Any thread may ask.

    Attributes:
      model, constraints: what it was made from.
      counts: those of the model's graph.
      beliefs: the model's.
      breaches: the graph's facts that break a constraint.
      counterexamples: has the records of rules that reasons quote.
    """

    def __init__(self, model: Model, constraints: Constraints) -> None:
        self.model, self.counts = model, FactCounts(model.task.counts)
        self.beliefs, self._cache = Beliefs(model), BoundedCache(_CACHED_BYTES)
        self.constraints, self.breaches = (
            constraints,
            Breaches(constraints, model.task.num_relations),
        )
        self.counterexamples = Counterexamples(model.task.counts, constraints)

    @cached_property
    def _completeness(self) -> dict[str, float]:
        return completeness_features(self.counts.survey())

    @cached_property
    def _muted_rules(self) -> set[Rule]:
        """In the model's ids. The dataset may have further relations, which are in no fact."""
        walked = self.model.task.graph_dataset
        return {
            numbered_rule(walked, relation, steps)
            for relation, steps in self.constraints.stated.muted_rules
            if {relation, *(step.relation for step in steps)}.issubset(walked.relations)
        }

    @cached_property
    def weakening_rejections(self) -> np.ndarray:
        """[N, 3] the rejected facts that count against the rules that lead to them."""
        return self.model.task.rejected_facts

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
        chances = network.chances(network.MISSING, features)
        chances = tempered(chances, counts.paths > 0, self._rule_odds(relation))
        chances = capped_if_lopsided(chances, known, counts)
        chances = self._with_counterparts(view, relation, counts, chances)
        chances = np.minimum(chances, self._without_muted_rules(relation, counts))
        broken, ceiling = self.breaches.would_break(view, relation, counts.ends)
        chances = np.minimum(chances, ceiling).clip(max=HIGHEST)
        return self._after_rejections(relation, counts, chances, broken)

    def of_present(self, relation: int, ends: np.ndarray, view: View | None = None) -> Assessed:
        """[N, 2] facts of the graph: the chance that each is true and no mistake, from even odds.

        Counts alone judge them, since a trained model has memorized them.
        """
        counts = self.counts.of_pairs(view or View(self.counts.groups), relation, ends)
        known = self.counts.of_relation(relation)
        by_network = network.chances(network.PRESENT, fact_features(known, counts))
        chances, broken = self.breaches.weigh(relation, counts.ends, by_network)
        is_further = is_crowded(known, counts).any(1) & (broken == NO_CONSTRAINT)
        odds = (chances / np.maximum(1 - chances, chances)) ** _FURTHER_ANSWER_POWER
        chances = np.where(is_further & (odds < 1), odds / (1 + odds), chances)
        chances = chances.clip(max=HIGHEST).astype(np.float32)
        rejections, twin = np.zeros(len(ends), int), np.full(len(ends), -1)
        return Assessed(relation, counts, chances, broken, rejections, twin)

    def odds_of_mistake(self, assessed: Assessed) -> np.ndarray:
        """[N] likelihood ratios of facts in the graph, without the power for further answers."""
        known, chances = self.counts.of_relation(assessed.relation), assessed.chances.astype(float)
        is_further = is_crowded(known, assessed.counts).any(1) & (assessed.broken == NO_CONSTRAINT)
        odds = (1 - chances) / chances.clip(min=1e-30)
        return np.where(is_further & (odds > 1), odds ** (1 / _FURTHER_ANSWER_POWER), odds)

    def record(self, rule: Rule) -> Record | None:
        """The record of a rule in either direction; None if the owner has muted the rule."""
        count = self.model.task.num_relations
        if (rule if rule.relation < count else rule.reversed(count)) in self._muted_rules:
            return None
        return self.counterexamples.record(rule)

    def broken_rules(self, assessed: Assessed) -> np.ndarray:
        """[N] for each fact, a strong rule that nearly all others follow; or `NO_RULE`."""
        known = self.counts.of_relation(assessed.relation)
        is_plain = plain_rules(known, self.model.task.num_relations)
        return broken_rules(known, assessed.counts, is_plain & ~self._muted(assessed.relation))

    def _rule_odds(self, relation: int) -> np.ndarray:
        counts, rules = self.model.task.counts, self.counts.of_relation(relation).rules
        return self._cache.get(("odds", relation), lambda: rule_odds(counts, relation, rules))

    def _muted(self, relation: int) -> np.ndarray:
        """[K] marks the relation's strong rules that the owner has muted."""
        rules, muted = self.counts.of_relation(relation).rules, self._muted_rules
        every = (Rule(relation, rules.sequence(at)) for at in range(len(rules.lengths)))
        return np.array([rule in muted for rule in every], bool)

    def _without_muted_rules(self, relation: int, counts: PairCounts) -> np.ndarray:
        """[N] a fact that a muted rule links is no likelier than its other rules are right."""
        is_muted, is_linked = self._muted(relation), counts.paths > 0
        rules = self.counts.of_relation(relation).rules
        precision = rules.right / (rules.right + rules.absent + 1)
        by_others = (is_linked * precision * ~is_muted).max(1, initial=0)
        return np.where(is_linked @ is_muted, by_others, 1)

    def _with_counterparts(
        self, view: View, relation: int, counts: PairCounts, chances: np.ndarray
    ) -> np.ndarray:
        """A fact that a constraint pairs with one of the graph's is about as likely as that one.

        So the audit's figure for a one-way edge and the figure for its reverse fit together.
        """
        task, chances = self.model.task, chances.copy()
        for step, ceiling in self.breaches.pairings.get(relation, ()):
            is_paired = [tail in view.answers(head, step) for head, tail in counts.ends.tolist()]
            if len(rows := np.flatnonzero(np.array(is_paired, bool) & ~counts.is_fact)):
                is_inverse, other = divmod(step, task.num_relations)
                ends = counts.ends[rows][:, ::-1] if is_inverse else counts.ends[rows]
                is_confirmed = among(np.insert(ends, 1, other, axis=1), task.dataset.confirmed)
                is_true = np.where(is_confirmed, 1, self.of_present(other, ends).chances)
                chances[rows] = chances[rows].clip(is_true * (1 - ceiling), is_true)
        return chances

    def _after_rejections(
        self, relation: int, counts: PairCounts, chances: np.ndarray, broken: np.ndarray
    ) -> Assessed:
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
        return Assessed(relation, counts, chances.astype(np.float32), broken, rejections, twin)

    def _are_rejected(self, ends: np.ndarray, step: int) -> np.ndarray:
        answers = self.model.task.rejected.of
        return np.array([tail in answers(head, step) for head, tail in ends.tolist()], bool)

    def _rejections(self, relation: int) -> np.ndarray:
        """[K] how many of the relation's rejected facts each strong rule links."""

        def count() -> np.ndarray:
            facts = self.weakening_rejections
            return self.counts.links(relation, facts[facts[:, 1] == relation, ::2]).sum(0)

        return self._cache.get(relation, count)
