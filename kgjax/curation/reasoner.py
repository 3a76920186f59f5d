"""One model on one graph, with all that it takes to ask it questions by name."""

import dataclasses
import functools

from kgjax.curation.calibration.calibrated import CalibratedConfidence
from kgjax.curation.calibration.learner import Calibration
from kgjax.curation.confidence.estimate import Confidence
from kgjax.curation.confidence.objections import judge_answers
from kgjax.curation.constraints import Constraints, RuleFile
from kgjax.graph.answer_index import AnswerIndex
from kgjax.inference.predictor import Predictor
from kgjax.inference.questions.reader import NO_ALIASES, Aliases, QuestionReader
from kgjax.inference.results import Origin
from kgjax.lazy import cached_property
from kgjax.model.config import Config
from kgjax.model.model import Model
from kgjax.model.task import Task
from kgjax.model.weights import Weights


class Reasoner:
    """Each part is built on first use, so a misspelled name is reported before any model is made.

    Attributes:
      config, task, weights: what it was made from.
    """

    def __init__(
        self,
        config: Config,
        task: Task,
        weights: Weights,
        aliases: Aliases = NO_ALIASES,
        known: AnswerIndex | None = None,
        rules: RuleFile | None = None,
        calibration: Calibration | None = None,
    ) -> None:
        """`known` are the facts that are no news to the user, if those differ from the task's.

        `rules` has the constraints that the owner states, and what the owner has muted.
        `calibration` is what the owner's verdicts teach.
        """
        self.config, self.task, self.weights = config, task, weights
        self._aliases, self._known, self._rules = aliases, known, rules
        self._calibration = calibration

    @cached_property
    def reader(self) -> QuestionReader:
        """Turns names into ids."""
        return QuestionReader(self.config, self.task, self._aliases)

    @cached_property
    def model(self) -> Model:
        """Scores answers."""
        return Model(self.config, self.task, self.weights)

    @cached_property
    def constraints(self) -> Constraints:
        """What cannot be in the graph that the model walks."""
        walked = dataclasses.replace(self.task.dataset, train=self.task.facts)
        return Constraints.of(walked, self._rules, ("train",))

    @cached_property
    def confidence(self) -> Confidence:
        """Says how likely a fact is."""
        if self._calibration:
            return CalibratedConfidence(self.model, self.constraints, self._calibration)
        return Confidence(self.model, self.constraints)

    @cached_property
    def predictor(self) -> Predictor:
        """Ranks, names and explains answers."""
        judge = functools.partial(judge_answers, self.confidence)
        return Predictor(self.model, judge, self._known)

    @property
    def origin(self) -> Origin:
        """The graph, as results remember it."""
        return Origin(self.task.dataset, self.task.edges.degree)
