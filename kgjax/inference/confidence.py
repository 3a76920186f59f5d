"""The chance that an answer is one of the facts that the graph lacks. Host side.

docs/completion.md says exactly what it estimates, and `calibrating` how it is fitted.
"""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from kgjax.evaluation.blend import EMBEDDING
from kgjax.inference.clues import OF_ANSWER, OF_QUESTION, Clues, gather_clues
from kgjax.inference.outlook import Outlook
from kgjax.model.evidence import Evidence
from kgjax.model.model import Model

# Among this many of a question's best answers, confidence never rises as the score falls.
_KEPT_IN_ORDER = 256
# A thousand validation queries cannot vouch for more.
_SUREST = 0.99
_FARTHEST = 300
_CLUES = [*OF_QUESTION, *OF_ANSWER]


class Line(NamedTuple):
    """The logit of a chance: weights for a question's clues and an answer's, and [2R] offsets."""

    question: np.ndarray
    answer: np.ndarray
    relation: np.ndarray


@dataclasses.dataclass(frozen=True)
class Calibration:
    """All that is fitted. Nothing in it belongs to an entity.

    Attributes:
      default, paths_only: the confidence under each ranking.
      promise: the confidence of a question's best answer, from its counts alone.
      missing_share: the facts that are taken to be missing, for each that the graph has.
    """

    default: Line
    paths_only: Line
    promise: Line
    missing_share: float

    def to_json(self) -> dict[str, Any]:
        lines = {
            name: {part: weights.tolist() for part, weights in value._asdict().items()}
            for name, value in vars(self).items()
            if isinstance(value, Line)
        }
        return {"clues": _CLUES, "missing_share": self.missing_share, "lines": lines}

    @classmethod
    def from_json(cls, saved: dict[str, Any], num_relations: int) -> "Calibration | None":
        """None if `saved` was fitted to other clues or relations, or is damaged."""
        try:
            lines = {
                name: Line(*(np.array(line[part], float) for part in Line._fields))
                for name, line in saved["lines"].items()
            }
            found = cls(**lines, missing_share=float(saved["missing_share"]))
        except (KeyError, TypeError, ValueError, AttributeError):
            return None
        shapes = [(len(OF_QUESTION),), (len(OF_ANSWER),), (2 * num_relations,)]
        fits = all([part.shape for part in line] == shapes for line in lines.values())
        return found if fits and saved.get("clues") == _CLUES else None


def chances_of(logits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The chance of at least one event where exp(logits) are expected, and the slope of its log."""
    expected = np.exp(np.clip(np.asarray(logits, float), -_FARTHEST, _FARTHEST))
    chances = -np.expm1(-expected)
    return _SUREST * chances, expected * (1 - chances) / chances


class Confidence:
    """A calibration, applied to one model and its graph.

    Attributes:
      model, calibration: what it was made from.
      outlook: the counts of the model's graph.
    """

    def __init__(self, model: Model, calibration: Calibration) -> None:
        self.model, self.calibration = model, calibration
        self.outlook = Outlook(model.task.groups, model.task.type_of)

    def of(self, evidence: Evidence, paths_only: bool = False) -> np.ndarray:
        """[E] for each answer to one query. It is 1 for those that the query sees in the graph."""
        from scipy import optimize  # Slow to import.

        clues = gather_clues(self.model, self.outlook, evidence)
        chances, unknown = self._unordered(clues, paths_only), np.flatnonzero(clues.weight)
        has_vector = evidence.table[EMBEDDING] != 0
        if self.model.weights.embeddings and not (paths_only or has_vector.all()):
            chances = np.where(has_vector, chances, self._unordered(clues, True))
        if not len(unknown):
            return np.ones(len(chances))
        scores = self.model.scores(evidence, paths_only)
        count = min(_KEPT_IN_ORDER, len(unknown))
        best = unknown[np.argpartition(-scores[unknown], count - 1)[:count]]
        # Tied answers come in rising order, so that they are pooled.
        best = best[np.lexsort((chances[best], -scores[best]))]
        ordered = optimize.isotonic_regression(chances[best], increasing=False).x
        chances = np.minimum(chances, ordered[-1])
        chances[best] = ordered
        return np.where(clues.weight > 0, chances, 1.0)

    def _unordered(self, clues: Clues, paths_only: bool) -> np.ndarray:
        """[C] each answer's chance by its own clues, whatever its place among the others."""
        line = self.calibration.paths_only if paths_only else self.calibration.default
        question, answers = clues.features(self.model, paths_only)
        offset = question @ line.question + line.relation[clues.query[1]]
        return chances_of(np.einsum("f,fc->c", line.answer, answers) + offset)[0]

    def promise(self, counts: np.ndarray, relation: int) -> np.ndarray:
        """[N] rises with the confidence to expect of each question's best answer."""
        line = self.calibration.promise
        return line.question[0] + counts @ line.question[1:-1] + line.relation[relation]
