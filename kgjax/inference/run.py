"""A finished run."""

import functools
import os
from pathlib import Path

from kgjax.data import Dataset
from kgjax.evaluation.metrics import Evaluation
from kgjax.training import scoring
from kgjax.training.cache import use_compilation_cache
from kgjax.training.config import Config
from kgjax.training.folder import RunFolder
from kgjax.training.model import Model
from kgjax.training.stages import agent_graph


class Run:
    """A trained model with its graph. `kgjax.train` and `kgjax.load` return one.

    Attributes:
      workdir: the run folder.
      config: the settings that it was trained with.
      dataset: the graph and its splits.
    """

    def __init__(self, workdir: str | os.PathLike[str]) -> None:
        folder = RunFolder.open(Path(workdir).expanduser())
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

    def evaluate(self, split: str = "test") -> Evaluation:
        """Ranks the tails of "test" or "dev", filtered by the facts of all three splits."""
        return scoring.evaluate(self._model, split)


def load(workdir: str | os.PathLike[str]) -> Run:
    """Opens a run folder. It needs nothing outside the folder, and never writes to it."""
    use_compilation_cache()
    return Run(workdir)
