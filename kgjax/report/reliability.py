"""Whether answers are missing facts as often as their confidence says."""

from typing import NamedTuple

import numpy as np

from kgjax.graph.edges import NO_ENTITY
from kgjax.inference.calibrating import Survey
from kgjax.inference.confidence import Confidence
from kgjax.model.evidence import Evidence

_BINS = 10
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
    return [Bin(int(own.sum()), chances[own].mean(), is_missing[own].mean()) for own in members]


def reliability_of(confidence: Confidence, count: int) -> list[Bin]:
    """Over `count` questions that are drawn with no regard to dev and test, as the fit's are."""
    model = confidence.model
    if not len(model.task.split("test").facts):
        return []
    head, relation = np.unique(Survey(model, confidence.outlook, count, 1).questions, axis=0).T

    def read(at: int, evidence: Evidence) -> tuple[np.ndarray, np.ndarray]:
        chances, graph = confidence.of(evidence), confidence.outlook.groups
        shown = chances >= LEAST_CONFIDENCE
        own = slice(*graph.first[head[at] : head[at] + 2])
        shown[graph.target[own][graph.relation[own] == relation[at]]] = False
        is_true = model.task.all_answers.mask(head[at, None], relation[at, None])[0]
        return chances[shown], is_true[shown]

    found = model.map(read, head, relation, np.full(len(head), NO_ENTITY))
    return bins_of(*map(np.concatenate, zip(*found, strict=True)))
