"""A finished run."""

import functools
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from kgjax.data import Dataset
from kgjax.errors import QueryError
from kgjax.evaluation.metrics import Evaluation
from kgjax.inference.answers import Answer
from kgjax.inference.predictor import Options, Predictor
from kgjax.inference.questions import Question, QuestionReader
from kgjax.model import scoring
from kgjax.model.config import Config
from kgjax.model.graph import agent_graph
from kgjax.model.jax_settings import own_jax_settings
from kgjax.model.model import Model
from kgjax.runs.files import local_path
from kgjax.runs.folder import RunFolder


class Run:
    """A trained model with its graph. `kgjax.train` and `kgjax.load` return one.

    Attributes:
      workdir: the run folder.
      config: the settings that it was trained with.
      dataset: the graph and its splits.
    """

    def __init__(self, workdir: str | os.PathLike[str]) -> None:
        folder = RunFolder.open(local_path(workdir, "--workdir"))
        self._task, self._weights = folder.read_model()
        self.workdir: Path = folder.path
        self.config: Config = folder.config
        self.dataset: Dataset = self._task.dataset

    def __repr__(self) -> str:
        return f"Run({str(self.workdir)!r}, {self.config.model} on {self.dataset.name})"

    @functools.cached_property
    def _model(self) -> Model:
        config, task, weights = self.config, self._task, self._weights
        graph = agent_graph(config, task, weights) if config.has_agent else None
        return Model(config, task, weights, graph)

    @functools.cached_property
    def _reader(self) -> QuestionReader:
        return QuestionReader(self.config, self._task)

    @functools.cached_property
    def _predictor(self) -> Predictor:
        return Predictor(self._model)

    @own_jax_settings()
    def evaluate(self, split: str = "test") -> Evaluation:
        """Ranks the tails of "test" or "dev", filtered by the facts of all three splits."""
        return scoring.evaluate(self._model, split)

    @own_jax_settings()
    def predict(
        self,
        head: str | None = None,
        relation: str | None = None,
        tail: str | None = None,
        *,
        top: int = 10,
        include_known: bool = False,
        paths_only: bool = False,
        max_paths: int = 3,
    ) -> list[Answer]:
        """Ranks the tails of a head, or the heads of a tail, best first.

        Given all three names it explains that fact: the list holds its tail alone, with its rank.

        Args:
          head, relation, tail: names. Leave out the end to ask for.
          top: most answers to return.
          include_known: whether the facts that the run already holds are ranked too.
          paths_only: whether to rank with no embedding score mixed in.
          max_paths: most paths to return for each answer.

        Raises:
          QueryError: a name is unknown, or the run was not trained for such a question.
        """
        options = Options(top, include_known, paths_only, max_paths)
        options.check(self.config)
        question = self._reader.read((head, relation, tail))
        return self._predictor.answer([question], options)[0]

    @own_jax_settings()
    def predict_many(
        self,
        queries: Iterable[Sequence[str | None]],
        *,
        top: int = 10,
        include_known: bool = False,
        paths_only: bool = False,
        max_paths: int = 3,
    ) -> list[list[Answer] | QueryError]:
        """Answers many questions in batches, with the keywords of `predict`.

        Args:
          queries: each is (head, relation), (None, relation, tail) or (head, relation, tail).

        Returns:
          For each query in order, what `predict` would return or the `QueryError` that it would
          raise. So a bad query costs no other its answer.
        """
        options = Options(top, include_known, paths_only, max_paths)
        options.check(self.config)
        asked: list[Question | QueryError] = []
        for query in queries:
            try:
                asked.append(self._reader.read(query))
            except QueryError as error:
                asked.append(error)
        questions = [item for item in asked if isinstance(item, Question)]
        answers = iter(self._predictor.answer(questions, options) if questions else [])
        return [next(answers) if isinstance(item, Question) else item for item in asked]


def load(workdir: str | os.PathLike[str]) -> Run:
    """Opens a run folder. It needs nothing outside the folder, and never writes to it."""
    return Run(workdir)
