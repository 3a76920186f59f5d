"""Suggestions and audits as named facts with their reasons."""

import dataclasses
import numbers
from collections.abc import Iterator, Sequence

import numpy as np

from kgjax.errors import SettingsError
from kgjax.graph.edges import NO_ENTITY
from kgjax.inference.answers import Fact
from kgjax.inference.audit import least_supported
from kgjax.inference.confidence import Confidence
from kgjax.inference.predictor import Predictor
from kgjax.inference.suggest import likeliest_missing
from kgjax.model.config import Config
from kgjax.progress import Progress
from kgjax.settings import check_count

USUAL_TOP = 100
_MOST_ABOVE_A_BAR = 100_000
_FACTS_AT_ONCE = 256


def checked_limits(top: int | None, least: float | None, max_paths: int) -> tuple[int, float]:
    """How many suggestions to list at most, and from which confidence."""
    if least is not None and not (isinstance(least, numbers.Real) and 0 <= least <= 1):
        raise SettingsError(f"--min_confidence must be a number from 0 to 1, not {least!r}.")
    if top is None:
        top = _MOST_ABOVE_A_BAR if least else USUAL_TOP
    check_count("top", top, 1)
    check_count("max_paths", max_paths, 0)
    return top, least or 0.0


def has_memorized(config: Config) -> bool:
    """Whether the model cannot rank without vectors that were fitted to each fact."""
    return not config.has_paths or (config.has_agent and config.entity_embeddings != "none")


def suggestions(
    confidence: Confidence,
    relations: Sequence[int],
    top: int,
    least: float,
    max_paths: int,
    progress: Progress,
) -> list[Fact]:
    """What `Run.suggest` lists."""
    predictor = Predictor(confidence.model, confidence)
    facts, chances = likeliest_missing(confidence, predictor.known, relations, top, least, progress)
    hidden, found = np.full(len(facts), NO_ENTITY), dict[int, Fact]()
    for rows in _batches(facts, progress):
        named = predictor.facts(facts[rows], hidden[rows], chances[rows].tolist(), max_paths)
        found |= dict(zip(rows, named, strict=True))
    return [found[row] for row in range(len(facts))]


def doubts(
    confidence: Confidence, relations: Sequence[int], top: int, max_paths: int, progress: Progress
) -> list[Fact]:
    """What `Run.audit` lists."""
    predictor = Predictor(confidence.model, confidence)
    facts, judged = least_supported(confidence, relations, top, progress)
    found = {}
    for rows in _batches(facts, progress):
        rivalled = [row for row in rows if judged[row].instead != NO_ENTITY]
        both = facts[rows + rivalled]
        hidden = both[:, 2].copy()
        both[len(rows) :, 2] = [judged[row].instead for row in rivalled]
        chances = [judged[row].confidence for row in rows] + [
            judged[row].chance for row in rivalled
        ]
        named = predictor.facts(both, hidden, chances, max_paths)
        instead = dict(zip(rivalled, named[len(rows) :], strict=True))
        for row, fact in zip(rows, named, strict=False):
            verdict = judged[row].verdict
            found[row] = dataclasses.replace(fact, verdict=verdict, instead=instead.get(row))
    return [found[row] for row in range(len(facts))]


def _batches(facts: np.ndarray, progress: Progress) -> Iterator[list[int]]:
    """The rows of [N, 3] facts, with those of one question together."""
    order = np.lexsort(facts.T[::-1]).tolist()
    for start in range(0, len(order), _FACTS_AT_ONCE):
        progress.advance("explaining", start, len(order))
        yield order[start : start + _FACTS_AT_ONCE]
    progress.advance("explaining", len(order), len(order))
