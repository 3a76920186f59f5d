"""How often answers are dev or test facts, beside their confidence."""

from typing import NamedTuple

import numpy as np

from kgjax.curation.question_priority import promising_questions
from kgjax.curation.reasoner import Reasoner
from kgjax.curation.suggest import offered
from kgjax.graph.answer_index import AnswerIndex
from kgjax.graph.edge_list import NO_ENTITY
from kgjax.model.evidence import Evidence
from kgjax.progress import Progress

_BINS, _ANSWERS = 10, 10
# Questions are evenly spaced through this many times as many of the most promising.
_POOL = 4
# Nearly every entity is an answer with less, and would swamp the first bin.
LEAST_CONFIDENCE = 0.01


class Bin(NamedTuple):
    """Some answers: how many, their mean confidence, and the share that are dev or test facts."""

    answers: int
    confidence: float
    share: float


def bins_of(chances: np.ndarray, is_missing: np.ndarray) -> list[Bin]:
    """[N] answers in ten ranges of confidence, less the empty ones."""
    place = np.minimum(chances * _BINS, _BINS - 1).astype(int)
    members = (place == at for at in np.unique(place))
    return [
        Bin(int(in_bin.sum()), chances[in_bin].mean(), is_missing[in_bin].mean())
        for in_bin in members
    ]


def reliability_of(reasoner: Reasoner, count: int) -> list[Bin]:
    """Over the best answers to `count` questions, drawn with no regard to dev and test."""
    task, confidence = reasoner.task, reasoner.confidence
    if not len(task.split("test").facts):
        return []
    relations, in_graph = np.flatnonzero(task.asked_relations).tolist(), AnswerIndex(task.edges)
    questions, _ = promising_questions(confidence.counts, relations, _POOL * count, Progress())
    head, relation = questions[:: max(len(questions) // count, 1)][:count].T

    def read(at: int, evidence: Evidence) -> np.ndarray:
        tails = offered(confidence, evidence, in_graph)[:_ANSWERS]
        chances = confidence.of(evidence, tails).chances if len(tails) else np.zeros(0)
        return np.column_stack([chances, np.isin(tails, task.all_answers.of(*evidence.query[:2]))])

    found = np.concatenate(reasoner.model.map(read, head, relation, np.full(len(head), NO_ENTITY)))
    return bins_of(*found[found[:, 0] >= LEAST_CONFIDENCE].T)
