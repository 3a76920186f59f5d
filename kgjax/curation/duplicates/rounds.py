"""Scores pairs in rounds. What one round finds likely counts as merged in the next.

Two entities whose neighbors are duplicates themselves share nothing until those are merged. The
merges only rename neighbors and roles: every pair is judged afresh, so a wrong one can be undone.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from kgjax.curation.duplicates.graph_evidence import AlignedEvidence, FixedEvidence
from kgjax.curation.duplicates.networks import Networks
from kgjax.curation.duplicates.records import Alignment, Records
from kgjax.curation.duplicates.relation_evidence import RelationEvidence
from kgjax.curation.duplicates.rivals import HOPELESS, best_rivals, rival_features
from kgjax.curation.duplicates.text_evidence import TextEvidence
from kgjax.curation.duplicates.token_sets import Pool, distinct_pairs, pair_keys
from kgjax.progress import Progress

LIKELY = 0.5
MOST_ROUNDS = 6
STAGE = "duplicates"
# Rounds end once one adds less than this share to the merges.
_LEAST_GROWTH = 0.03
# No pair is certain, for even two equal records may be two things.
_SUREST = 0.99
# Once this share of the entities is merged, those that are left look for partners among themselves,
# so that the merged ones do not crowd them out. If this share of the merges lies across components,
# they look only across.
_CROWDING_SHARE, _ACROSS_SHARE = 0.25, 0.9
_PAIRS_AT_ONCE = 50_000

Features = dict[str, np.ndarray]


class Scored(NamedTuple):
    """[N, 2] pairs of entities or of directed relations, and [N] the chance that each is one."""

    pairs: np.ndarray
    confidence: np.ndarray

    def without(self, pairs: np.ndarray) -> "Scored":
        """Less some [M, 2] pairs."""
        kept = ~np.isin(pair_keys(self.pairs), pair_keys(pairs))
        return Scored(self.pairs[kept], self.confidence[kept])


class Outcome(NamedTuple):
    """What a round found, and the alignment that follows from it."""

    entities: Scored
    relations: Scored
    alignment: Alignment
    relation_evidence: RelationEvidence


class Evidence:
    """All that is known of a graph before any merge."""

    def __init__(self, records: Records) -> None:
        self.records = records
        self.text, self.fixed = TextEvidence(records), FixedEvidence(records)
        self.num_pairable = int(np.count_nonzero(records.is_pairable))

    def first_candidates(self) -> np.ndarray:
        """[N, 2] pairs that are alike in their text or values."""
        return distinct_pairs(self.text.candidates(), self.fixed.candidates())

    def candidates(
        self,
        aligned: AlignedEvidence,
        alignment: Alignment,
        earlier: np.ndarray,
        affected: np.ndarray,
    ) -> np.ndarray:
        """[N, 2] the `earlier` pairs, and new ones for entities whose neighbors have changed."""
        pairable = np.flatnonzero(self.records.is_pairable)
        parts, pool = [earlier], Pool(affected, pairable)
        is_merged = alignment.is_merged()
        if is_merged.sum() > _CROWDING_SHARE * len(pairable):
            single = pairable[~is_merged[pairable]]
            pool = Pool(single, single, self._sides(alignment))
            parts.append(self.text.candidates_within(pool))
        parts += [aligned.candidates(pool), aligned.namesake_candidates(self.text.key_of, pool)]
        pairs = distinct_pairs(*parts)
        return pairs[self.records.is_pairable[pairs].all(1)]

    def _sides(self, alignment: Alignment) -> np.ndarray | None:
        """[E] the components, if most merges have been across them, as between two sources."""
        component = self.fixed.component
        dropped = np.flatnonzero(alignment.entity != np.arange(len(component)))
        is_across = component[dropped] != component[alignment.entity[dropped]]
        return component if is_across.mean() > _ACROSS_SHARE else None

    def features(self, aligned: AlignedEvidence, pairs: np.ndarray) -> Features:
        """What the screen reads."""
        return self.text.features(pairs) | self.fixed.features(pairs) | aligned.features(pairs)


class Matcher:
    """Runs the rounds on one graph. Fitting the networks overrides the three `judge` steps."""

    def __init__(
        self, evidence: Evidence, networks: Networks, apart: np.ndarray, relations_apart: np.ndarray
    ) -> None:
        """`apart` and `relations_apart` are [N, 2] pairs that must not be merged."""
        self.evidence, self.networks = evidence, networks
        self._apart, self._relations_apart = apart, relations_apart

    def run(self, progress: Progress) -> Outcome:
        """The outcome of the last round."""
        records = self.evidence.records
        alignment = Alignment.identity(records)
        pairs, affected = self.evidence.first_candidates(), np.arange(len(records.entities))
        for done in range(1, MOST_ROUNDS + 1):
            outcome = self._round(alignment, pairs, affected)
            before, alignment, pairs = alignment, outcome.alignment, outcome.entities.pairs
            if alignment.num_merges() <= (1 + _LEAST_GROWTH) * before.num_merges():
                break
            changed = alignment.entity[alignment.entity != before.entity]
            affected = _neighbors_of(records, np.isin(alignment.entity, changed))
            progress.advance(STAGE, done, MOST_ROUNDS + 1)
        return outcome

    def _round(self, alignment: Alignment, earlier: np.ndarray, affected: np.ndarray) -> Outcome:
        evidence, records = self.evidence, self.evidence.records
        aligned = AlignedEvidence(records, alignment)
        pairs = evidence.candidates(aligned, alignment, earlier, affected)
        pairs, log_odds, features = self._screened(aligned, pairs)
        features |= rival_features(pairs, log_odds, features, evidence.num_pairable)
        pieces = (
            self.judge_entities(
                pairs[piece], {name: column[piece] for name, column in features.items()}
            )
            for piece in _pieces(len(pairs))
        )
        entities = Scored(pairs, _SUREST * expit(np.concatenate(list(pieces))))
        merged = _merged_entities(entities, len(records.entities))

        by_entities = Alignment(merged, alignment.relation, alignment.is_inverted)
        compared = RelationEvidence(records, by_entities, aligned.kinds, evidence.fixed.component)
        directed = compared.candidates()
        scored = Scored(
            directed, _SUREST * expit(self.judge_relations(directed, compared.features(directed)))
        )
        scored = scored.without(self._relations_apart)
        alignment = Alignment(merged, *_merged_relations(scored, compared.sizes))
        return Outcome(entities, scored, alignment, compared)

    def _screened(
        self, aligned: AlignedEvidence, pairs: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, Features]:
        """The pairs that are not hopeless, with their log odds and, in half precision, features."""
        passed, log_odds, parts = [], [], []
        for piece in _pieces(len(pairs)):
            features = self.evidence.features(aligned, pairs[piece])
            judged = self.judge_alone(pairs[piece], features)
            passes = (judged > HOPELESS) & ~np.isin(pair_keys(pairs[piece]), pair_keys(self._apart))
            passed.append(pairs[piece][passes])
            log_odds.append(judged[passes])
            parts.append(
                {name: column[passes].astype(np.float16) for name, column in features.items()}
            )
        joined = {name: np.concatenate([part.pop(name) for part in parts]) for name in features}
        return np.concatenate(passed), np.concatenate(log_odds), joined

    def judge_alone(self, pairs: np.ndarray, features: Features) -> np.ndarray:
        """[N] the log odds of pairs of entities, each by itself."""
        return self.networks.screen.log_odds(features)

    def judge_entities(self, pairs: np.ndarray, features: Features) -> np.ndarray:
        """[N] the log odds of pairs of entities, among their rivals."""
        return self.networks.entities.log_odds(features)

    def judge_relations(self, pairs: np.ndarray, features: Features) -> np.ndarray:
        """[N] the log odds of pairs of directed relations."""
        return self.networks.relations.log_odds(features)


def _merged_entities(scored: Scored, num_entities: int) -> np.ndarray:
    """[E] merges the likely pairs that are the best at both ends, so that no chain can form."""
    pairs, confidence = scored
    rivals = np.append(confidence, 0)[best_rivals(pairs, confidence)]
    merged = np.arange(num_entities)
    for first, second in pairs[(confidence >= LIKELY) & (confidence >= rivals.max(1))].tolist():
        merged[second] = merged[first]
    return merged


def _merged_relations(scored: Scored, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """[R] the largest relation that each is likely to be, and [R] whether that is its inverse."""
    merged, is_inverted = np.arange(len(sizes)), np.zeros(len(sizes), bool)
    is_kept = np.zeros(len(sizes), bool)
    likely = np.flatnonzero(scored.confidence >= LIKELY)
    for first, second in scored.pairs[likely[np.argsort(-scored.confidence[likely])]].tolist():
        dropped, kept = sorted((first // 2, second // 2), key=sizes.__getitem__)
        if merged[dropped] == dropped and merged[kept] == kept and not is_kept[dropped]:
            merged[dropped], is_inverted[dropped], is_kept[kept] = kept, second % 2, True
    return merged, is_inverted


def _neighbors_of(records: Records, is_chosen: np.ndarray) -> np.ndarray:
    heads, _, tails = records.facts.T
    return np.union1d(heads[is_chosen[tails]], tails[is_chosen[heads]])


def _pieces(count: int) -> Iterator[slice]:
    """At least one, so that the results of no pairs have their usual form."""
    return (slice(at, at + _PAIRS_AT_ONCE) for at in range(0, max(count, 1), _PAIRS_AT_ONCE))
