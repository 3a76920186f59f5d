"""One model on one graph, with all that it takes to ask it questions by name."""

import functools

from kgjax.curation.confidence.estimate import Confidence
from kgjax.curation.confidence.objections import judge_answers
from kgjax.inference.predictor import Predictor
from kgjax.inference.questions.reader import QuestionReader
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

    def __init__(self, config: Config, task: Task, weights: Weights) -> None:
        self.config, self.task, self.weights = config, task, weights

    @cached_property
    def reader(self) -> QuestionReader:
        """Turns names into ids."""
        return QuestionReader(self.config, self.task)

    @cached_property
    def model(self) -> Model:
        """Scores answers."""
        return Model(self.config, self.task, self.weights)

    @cached_property
    def confidence(self) -> Confidence:
        """Says how likely a fact is."""
        return Confidence(self.model)

    @cached_property
    def predictor(self) -> Predictor:
        """Ranks, names and explains answers."""
        return Predictor(self.model, functools.partial(judge_answers, self.confidence))

    @property
    def origin(self) -> Origin:
        """The graph, as results remember it."""
        return Origin(self.task.dataset, self.task.edges.degree)
