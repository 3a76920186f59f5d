"""Finds the facts that the rest of a graph supports least. Host side.

A fact is judged with its own edge hidden, by the paths and the priors alone. Many true facts are
hard to predict, so its chance is set against that of a mistake: a tail drawn blindly, half the
time as the relation's other tails are and half the time from all entities.
"""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kgjax.data.revising import among
from kgjax.data.splits import random_keys
from kgjax.graph.edges import NO_ENTITY, invert
from kgjax.graph.view import View, owners
from kgjax.inference.confidence import Confidence
from kgjax.inference.outlook import BEST_RULE
from kgjax.model.evidence import Evidence
from kgjax.model.model import Model
from kgjax.progress import Progress

SUPPORTED, CONTRADICTED, NO_EVIDENCE = "supported", "contradicted", "no evidence"

_HEADS_AT_ONCE = 512
_FACTS_AT_ONCE = 512
_LEAST_JUDGED, _JUDGED_PER_FACT = 4096, 6
# Odds within this factor of even are no evidence either way.
_TELLING = 3
# Another answer contradicts a fact if it has this part of the belief in the question.
_RIVAL_SHARE = 0.5
# A relation allows one answer if fewer than this part of its heads have more.
_RARE = 0.1


class Judgement(NamedTuple):
    """What the rest of the graph says of one fact.

    Attributes:
      confidence: that it is true and no mistake, from even odds.
      verdict: `SUPPORTED`, `CONTRADICTED` or `NO_EVIDENCE`.
      instead: the tail that the model would put in its place; `NO_ENTITY` if it likes none better.
      chance: that tail's confidence as an answer.
    """

    confidence: float
    verdict: str
    instead: int = NO_ENTITY
    chance: float = 0.0


def _unlearned(model: Model, evidence: Evidence, is_counted: bool) -> Evidence:
    """The evidence for a hidden fact, with no embedding, and priors that never counted it."""
    prior = model.task.priors.without(*evidence.query) if is_counted else evidence.prior
    return dataclasses.replace(evidence, prior=prior, embedding=None)


def least_supported(
    confidence: Confidence, relations: Sequence[int], top: int, progress: Progress
) -> tuple[np.ndarray, list[Judgement]]:
    """At most `top` facts, [N, 3], and their judgements, the weakest first."""
    facts = _suspects(confidence, relations, max(_LEAST_JUDGED, _JUDGED_PER_FACT * top), progress)
    judged: list[Judgement] = []
    for start in range(0, len(facts), _FACTS_AT_ONCE):
        progress.advance("judging", start, len(facts))
        judged += judge(confidence, facts[start : start + _FACTS_AT_ONCE])
    progress.advance("judging", len(facts), len(facts))
    kept = np.lexsort((*facts.T[::-1], [own.confidence for own in judged]))[:top]
    return facts[kept], [judged[at] for at in kept]


def _suspects(
    confidence: Confidence, relations: Sequence[int], count: int, progress: Progress
) -> np.ndarray:
    """[N, 3] the facts that rules and rates support least."""
    outlook, graph = confidence.outlook, confidence.outlook.groups
    view, facts, support = View(graph), np.zeros((0, 3), np.intp), np.zeros(0)
    for done, relation in enumerate(relations):
        progress.advance("counting", done, len(relations))
        every = graph.of_relation(relation)
        for start in range(0, len(every), _HEADS_AT_ONCE):
            groups = every[start : start + _HEADS_AT_ONCE]
            heads, row = graph.entity_of[groups], owners(graph.sizes[groups])
            tails = graph.target[view.members(groups)]
            counts, links = outlook.describe(view, heads, relation)
            rule = np.zeros(len(tails))
            linked = (links.row * graph.num_entities + links.tail)[links.known]
            places = np.searchsorted(row * graph.num_entities + tails, linked)
            rule[places] = links.precision[links.known]
            own = np.log((rule + 0.01) / (counts[row, BEST_RULE] + 0.1))
            inverse = invert(relation, graph.num_relations)
            for ends, way in ((heads[row], relation), (tails, inverse)):
                distinct, place = np.unique(ends, return_inverse=True)
                others = outlook.fan(view, distinct, way) - 1
                rates = outlook.log_rates(view, distinct, way, others)[0] - np.log1p(others)
                own += (np.minimum(rates, 0) * (graph.degrees[distinct] > 1))[place] / 2
            new = np.column_stack([heads[row], np.full(len(row), relation), tails])
            facts, support = np.concatenate([facts, new]), np.append(support, own)
            if len(facts) > count:
                kept = np.lexsort((random_keys(0, *facts.T), support))[:count]
                facts, support = facts[kept], support[kept]
    progress.advance("counting", len(relations), len(relations))
    return facts


def judge(confidence: Confidence, facts: np.ndarray) -> list[Judgement]:
    """Judges [N, 3] facts of the graph."""
    task = confidence.model.task
    is_held = among(facts, task.facts[task.held])

    def read(at: int, evidence: Evidence) -> Judgement:
        return _judgement(confidence, _unlearned(confidence.model, evidence, not is_held[at]))

    return confidence.model.map(read, *facts.T)


def _judgement(confidence: Confidence, evidence: Evidence) -> Judgement:
    (head, relation, tail), graph = evidence.query, confidence.outlook.groups
    view = evidence.view or View(graph, confidence.model.task.hidden_edges(*evidence.query))
    if not view.degree(np.array([head, tail])).all():
        return Judgement(0.5, NO_EVIDENCE)
    others = graph.target[view.members(graph.find(np.array([head]), relation)[1])]
    chances = confidence.of(evidence, paths_only=True)
    chances[others] = 0

    fans = graph.sizes[graph.of_relation(relation)]
    uses = confidence.outlook.fan(view, np.array([tail]), invert(relation, graph.num_relations))[0]
    blind = (uses / max(fans.sum() - 1, 1) + 1 / graph.num_entities) / 2
    assert evidence.support is not None
    total, has_path = chances.sum(), evidence.support[tail] > 0
    # A question that lacks fewer answers than most counts against them all. But of a head with too
    # many, the answer that the paths agree on is not the mistake.
    if not (len(others) and has_path and chances[tail] > _RIVAL_SHARE * total):
        total = max(total, confidence.calibration.missing_share * (len(others) + 1))
    odds = chances[tail] / total / blind

    rivals = chances * (evidence.support > 0)
    rivals[head] = 0
    instead = int(rivals.argmax()) if rivals.max() > chances[tail] else NO_ENTITY
    chance = float(rivals.max())
    is_opposed = rivals.max() > _RIVAL_SHARE * total
    if odds < 1 and len(others) and (fans > 1).sum() - 1 < _RARE * (len(fans) - 1):
        instead, chance, is_opposed = int(others[0]), 1.0, True
    verdict = SUPPORTED if odds > _TELLING and has_path else NO_EVIDENCE
    if odds < 1 / _TELLING and is_opposed:
        verdict = CONTRADICTED
    return Judgement(float(odds / (1 + odds)), verdict, instead, chance)
