"""Finds the facts that a graph most likely lacks, without asking every question. Host side."""

from collections.abc import Sequence

import numpy as np

from kgjax.graph.answers import AnswerIndex
from kgjax.graph.edges import NO_ENTITY
from kgjax.graph.view import View, best
from kgjax.inference.confidence import Confidence
from kgjax.model.evidence import Evidence
from kgjax.progress import Progress

_HEADS_AT_ONCE = 512
_QUESTIONS_AT_ONCE = 512
_LEAST_ASKED, _ASKED_PER_FACT = 4096, 6
# The search ends when a batch of questions renews less than this part of the list.
_LEAST_GAIN = 0.005


def likeliest_missing(
    confidence: Confidence,
    known: AnswerIndex,
    relations: Sequence[int],
    top: int,
    least: float,
    progress: Progress,
) -> tuple[np.ndarray, np.ndarray]:
    """At most `top` facts that are not `known`, [N, 3], and their confidences from `least`.

    The surest come first. Tail questions are asked in the order of their promise, for as long as
    they add to the list.
    """
    questions = _promising(
        confidence, relations, max(_LEAST_ASKED, _ASKED_PER_FACT * top), progress
    )
    facts, chances = np.zeros((0, 3), np.intp), np.zeros(0)
    for start in range(0, len(questions), _QUESTIONS_AT_ONCE):
        progress.advance("asking", start, len(questions))
        bar = chances[-1] if len(chances) == top else least
        new, theirs = _ask(
            confidence, known, questions[start : start + _QUESTIONS_AT_ONCE], top, bar
        )
        old = len(facts)
        facts, chances = np.concatenate([facts, new]), np.append(chances, theirs)
        kept = np.lexsort((*facts.T[::-1], -chances))[:top]
        facts, chances = facts[kept], chances[kept]
        if (kept >= old).sum() <= _LEAST_GAIN * len(kept):
            break
    progress.advance("asking", len(questions), len(questions))
    return facts, chances


def _promising(
    confidence: Confidence, relations: Sequence[int], count: int, progress: Progress
) -> np.ndarray:
    """[N, 2] the heads and relations whose counts promise most, the best first."""
    outlook = confidence.outlook
    view, everyone = View(outlook.groups), np.flatnonzero(outlook.groups.degrees)
    parts = np.split(everyone, range(_HEADS_AT_ONCE, len(everyone), _HEADS_AT_ONCE))
    questions, promise = np.zeros((0, 2), np.intp), np.zeros(0)
    for done, relation in enumerate(relations):
        progress.advance("counting", done, len(relations))
        counts = (outlook.describe(view, heads, relation)[0] for heads in parts)
        promise = np.concatenate([promise, *(confidence.promise(own, relation) for own in counts)])
        own = np.column_stack([everyone, np.full(len(everyone), relation)])
        kept = np.argsort(-promise, kind="stable")[:count]
        questions, promise = np.concatenate([questions, own])[kept], promise[kept]
    progress.advance("counting", len(relations), len(relations))
    return questions


def _ask(
    confidence: Confidence, known: AnswerIndex, questions: np.ndarray, top: int, least: float
) -> tuple[np.ndarray, np.ndarray]:
    model, (head, relation) = confidence.model, questions.T

    def read(at: int, evidence: Evidence) -> tuple[np.ndarray, np.ndarray]:
        chances = confidence.of(evidence)
        is_new = ~known.mask(head[at, None], relation[at, None])[0]
        is_offered = model.scores(evidence) > -np.inf
        tails = best(chances * (is_new & is_offered & (chances >= least)), top)
        return np.column_stack([np.tile(questions[at], (len(tails), 1)), tails]), chances[tails]

    facts, chances = zip(
        *model.map(read, head, relation, np.full(len(head), NO_ENTITY)), strict=True
    )
    return np.concatenate(facts), np.concatenate(chances)
