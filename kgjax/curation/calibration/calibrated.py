"""The confidence, and the doubts about values, as a calibration corrects them."""

import dataclasses

import numpy as np

from kgjax.curation.calibration import profiles
from kgjax.curation.calibration.correction import Correction
from kgjax.curation.calibration.first_opinions import numbered
from kgjax.curation.calibration.learner import Calibration
from kgjax.curation.confidence.estimate import HIGHEST, Assessed, Confidence
from kgjax.curation.constraints import Constraints
from kgjax.curation.constraints.constraint import LEARNED
from kgjax.data.revising import among
from kgjax.graph.view import View
from kgjax.lazy import cached_property
from kgjax.model.model import Model
from kgjax.values import Finding

# A fact whose confidence the verdicts lower by this much has them among its objections.
_WORTH_TELLING = 0.1


class CalibratedConfidence(Confidence):
    """Every command asks the two methods that this corrects, so a fact still has one confidence."""

    def __init__(self, model: Model, constraints: Constraints, calibration: Calibration) -> None:
        super().__init__(model, constraints)
        # The last place is that of `NO_CONSTRAINT`.
        self._is_stated = np.array([*(one.origin != LEARNED for one in constraints.all), False])
        self._calibration = calibration

    @cached_property
    def weakening_rejections(self) -> np.ndarray:
        """Those that the calibration has learned from would otherwise count twice."""
        task = self.model.task
        learned = numbered(task, self._calibration.learned_suggestions)
        return task.rejected_facts[~among(task.rejected_facts, learned)]

    def of_missing(
        self, view: View, relation: int, ends: np.ndarray, beliefs: np.ndarray
    ) -> Assessed:
        assessed = super().of_missing(view, relation, ends, beliefs)
        profiled = profiles.of_missing(self, assessed)
        return self._corrected(assessed, self._calibration.of_missing, profiled)

    def of_present(self, relation: int, ends: np.ndarray, view: View | None = None) -> Assessed:
        assessed = super().of_present(relation, ends, view)
        profiled = profiles.of_present(self, assessed)
        return self._corrected(assessed, self._calibration.of_present, profiled)

    def _corrected(
        self, assessed: Assessed, correction: Correction, profiled: profiles.Profiled
    ) -> Assessed:
        before = assessed.chances
        # No verdict on other facts raises one that the owner's own word speaks against.
        is_ruled_out = (assessed.rejected_twin >= 0) | self._is_stated[assessed.broken]
        most = np.where(is_ruled_out, before, np.maximum(before, HIGHEST))
        chances = np.minimum(correction.corrected(before, *profiled), most).astype(np.float32)
        tallies = np.array([correction.tally(profile) for profile in profiled.profiles]).reshape(
            -1, 2
        )
        is_lowered = before - chances >= _WORTH_TELLING
        reviewed = tallies[profiled.profile_of] * is_lowered[:, None]
        return assessed._replace(chances=chances, reviewed=reviewed)


def corrected_finding(calibration: Calibration, finding: Finding) -> Finding:
    """A doubt about a value, with the odds that the verdicts on its like give it."""
    correction = calibration.of_values
    if not correction.shifts:
        return finding
    chances, profile = np.array([finding.chance]), profiles.of_value(finding)
    [chance] = correction.corrected(chances, [profile], np.zeros(1, int)).tolist()
    return dataclasses.replace(finding, odds=1 / chance - 1)
