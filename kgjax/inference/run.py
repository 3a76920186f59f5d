"""A finished run."""

import functools
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from kgjax.data import NAMED_DATASETS, Dataset
from kgjax.errors import QueryError, SettingsError
from kgjax.evaluation.metrics import Evaluation
from kgjax.inference.answers import Answer
from kgjax.inference.predictor import Options, Predictor
from kgjax.inference.questions import Question, QuestionReader
from kgjax.inference.updating import (
    DESCRIPTIONS,
    Update,
    check_updatable,
    read_facts,
    waiting_types,
)
from kgjax.model import scoring
from kgjax.model.carrying import CarriedModel, CarriedTask, Trained
from kgjax.model.config import Config
from kgjax.model.graph import agent_graph
from kgjax.model.jax_settings import own_jax_settings
from kgjax.model.model import Model
from kgjax.model.task import Task, check_split
from kgjax.progress import Progress
from kgjax.runs.files import local_path
from kgjax.runs.folder import RunFolder
from kgjax.runs.updated import output_path, write_updated

# What an updated run shares with the one that it came from.
_OF_TRAINING = ("config", "_folder", "_task", "_weights", "_trained")


class Run:
    """A trained model with its graph. `kgjax.train` and `kgjax.load` return one.

    Attributes:
      workdir: the run folder; None for an update that was kept in memory.
      config: the settings that it was trained with.
      dataset: the graph and its splits.
    """

    def __init__(self, workdir: str | os.PathLike[str]) -> None:
        folder = self._folder = RunFolder.open(local_path(workdir, "--workdir"))
        # These two are as in training, whatever the graph has become since.
        self._task, self._weights = folder.read_model()
        self.workdir: Path | None = folder.path
        self.config: Config = folder.config
        self.dataset: Dataset = folder.read_dataset() if folder.is_updated else self._task.dataset

    def __repr__(self) -> str:
        where = "in memory" if self.workdir is None else repr(str(self.workdir))
        return f"Run({where}, {self.config.model} on {self.dataset.name})"

    @functools.cached_property
    def _trained(self) -> Trained:
        return Trained(self.config, self._task, self._weights)

    @functools.cached_property
    def _stated_types(self) -> dict[str, list[str]]:
        """Those of the entities that training never saw."""
        update = self._folder.header.fields.get("update")
        return update["stated_types"] if update else waiting_types(self._trained)

    @functools.cached_property
    def _measured_model(self) -> Model:
        """On the graph that dev and test are ranked on, which has none of their facts."""
        config, task, weights = self.config, self._task, self._weights
        if self.dataset is task.dataset:
            graph = agent_graph(config, task, weights) if config.has_agent else None
            return Model(config, task, weights, graph)
        if self._answering_task.dataset is self.dataset:
            return self._answering_model
        return CarriedModel(CarriedTask(self._trained, self.dataset))

    @functools.cached_property
    def _answering_task(self) -> Task:
        if not self.config.has_paths:
            return self._task
        return CarriedTask(self._trained, self._trained.whole(self.dataset, self._stated_types))

    @functools.cached_property
    def _answering_model(self) -> Model:
        """On every fact that the user gave as one: also those that kgjax drew into dev and test.

        After an update the two models may number entities differently; each task has its names.
        """
        task = self._answering_task
        return CarriedModel(task) if isinstance(task, CarriedTask) else self._measured_model

    @functools.cached_property
    def _reader(self) -> QuestionReader:
        return QuestionReader(self.config, self._answering_task)

    @functools.cached_property
    def _predictor(self) -> Predictor:
        return Predictor(self._answering_model)

    @own_jax_settings()
    def evaluate(self, split: Any = "test", *, facts: Any = None, **reading: Any) -> Evaluation:
        """Ranks the facts of "test" or "dev", or any others, filtered by all that are known.

        Args:
          split: "test" or "dev". Anything else is taken for `facts`.
          facts: any source that `load_dataset` takes. They are ranked on the graph that `predict`
            walks, and one that is an edge of it is hidden from its own query.
          **reading: the keywords of `load_dataset` that say how `facts` are read.
        """
        if facts is None and _is_source(split):
            facts = split
        if facts is not None:
            source = read_facts("--facts", facts, self.dataset, reading, None)
            return scoring.evaluate_facts(self._answering_model, source.facts())
        check_split(split)
        if reading:
            raise SettingsError(f"--{min(reading)} applies to --facts, and not to a split.")
        return scoring.evaluate(self._measured_model, split)

    @own_jax_settings()
    def update(
        self,
        add: Any = None,
        remove: Any = None,
        graph: Any = None,
        output: str | os.PathLike[str] | None = None,
        *,
        progress: Progress | None = None,
        **reading: Any,
    ) -> "Run":
        """This model on other facts, with no training. This run stays as it is.

        Args:
          add, remove: facts, from any source that `load_dataset` takes. Entities may be new.
          graph: facts to replace all others, before `add` and `remove` apply. Its dev and test,
            if it has them, become the splits.
          output: a new folder for the result, which is otherwise kept in memory.
          progress: receives the notes that `dataset.summary` keeps. Without it, a removal that
            matches nothing and a likely misspelling are warnings.
          **reading: the keywords of `load_dataset` that say how files are read and described.

        Raises:
          DataError: a source cannot be read, or has a relation that training never saw.
          RunError: this kind of model cannot take these facts, or `output` is taken.
        """
        check_updatable(self.config)
        described = (reading.get(name) for name in DESCRIPTIONS)
        if all(given is None for given in (add, remove, graph, *described)):
            raise SettingsError("There is nothing to update. Give --add, --remove or --graph.")
        path = None if output is None else output_path(output, self._folder)
        update = Update(self._trained, self.dataset, self._stated_types, reading, progress)
        if graph is not None:
            update.replace(graph)
        update.change(add, remove)
        dataset = update.finish()
        update.tell()

        new = object.__new__(type(self))
        vars(new).update({name: getattr(self, name) for name in _OF_TRAINING})
        new.workdir, new.dataset, new._stated_types = path, dataset, update.stated
        if path is not None:
            write_updated(path, self._folder, self._trained, dataset, update.stated)
            new._folder = RunFolder.open(path)
        return new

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


def _is_source(given: Any) -> bool:
    """A bare word that names nothing is more likely a mistaken split."""
    if not isinstance(given, str):
        return given is not None
    is_named = given in NAMED_DATASETS or not given.isalpha() or Path(given).exists()
    return given not in ("test", "dev", "") and is_named


def load(workdir: str | os.PathLike[str]) -> Run:
    """Opens a run folder. It needs nothing outside the folder, and never writes to it."""
    return Run(workdir)
