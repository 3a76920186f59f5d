"""A finished run."""

import dataclasses
import functools
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from kgjax.data import NAMED_DATASETS, Dataset
from kgjax.errors import QueryError, SettingsError
from kgjax.evaluation.metrics import Evaluation
from kgjax.inference import completion
from kgjax.inference.answers import Answer, Fact
from kgjax.inference.asking import Asked, origin_of, query_rows
from kgjax.inference.calibrating import restored_or_fitted
from kgjax.inference.confidence import Calibration, Confidence
from kgjax.inference.predictor import Options, Predictor
from kgjax.inference.questions import QuestionReader
from kgjax.inference.results import Results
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
from kgjax.model.jax_settings import own_jax_settings
from kgjax.model.model import Model, Weights
from kgjax.model.task import Task, check_split
from kgjax.progress import Progress
from kgjax.runs.files import local_path
from kgjax.runs.folder import RunFolder
from kgjax.runs.updated import output_path, write_updated

# What an updated run shares with the one that it came from.
_OF_TRAINING = ("config", "_folder", "_task", "_weights", "_trained", "_saved_calibration")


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
        self._saved_calibration = folder.read_confidence()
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
        if self.dataset is self._task.dataset:
            return self._trained.model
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
        return Predictor(self._answering_model, self._confidence)

    @functools.cached_property
    def _calibration(self) -> Calibration:
        return restored_or_fitted(self._trained, self._saved_calibration)

    @functools.cached_property
    def _confidence(self) -> Confidence:
        return Confidence(self._answering_model, self._calibration)

    @functools.cached_property
    def _measured_confidence(self) -> Confidence:
        return Confidence(self._measured_model, self._calibration)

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
        if "_calibration" in vars(self):
            new._calibration = self._calibration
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
        candidates: Iterable[str] | str | os.PathLike[str] | None = None,
        answer_type: str | None = None,
    ) -> Results[Answer]:
        """Ranks the tails of a head, the heads of a tail, or the relations of both, best first.

        Given all three names it explains that fact: the list holds its tail alone, with its rank.

        Args:
          head, relation, tail: names or labels. Leave out the one to ask for.
          top: most answers to return.
          include_known: whether the facts that the run already holds are ranked too.
          paths_only: whether to rank with no embedding score mixed in.
          max_paths: most paths to return for each answer.
          candidates: the only answers to rank, or a file with one on each line.
          answer_type: the only type of entity to rank.

        Raises:
          QueryError: a name is unknown, or the run was not trained for such a question.
        """
        options = Options(top, include_known, paths_only, max_paths)
        [answers] = self._ask([(head, relation, tail)], options, candidates, answer_type)
        if isinstance(answers, QueryError):
            raise answers
        return answers

    @own_jax_settings()
    def predict_many(
        self,
        queries: Any,
        *,
        top: int = 10,
        include_known: bool = False,
        paths_only: bool = False,
        max_paths: int = 3,
        candidates: Iterable[str] | str | os.PathLike[str] | None = None,
        answer_type: str | None = None,
    ) -> Results[Results[Answer] | QueryError]:
        """Answers many questions in batches, with the keywords of `predict`.

        Args:
          queries: each is (head, relation), or (head, relation, tail) with at most one None, or a
            dict with those keys. Or a data frame with such columns.

        Returns:
          For each query in order, what `predict` would return or the `QueryError` that it would
          raise. So a bad query costs no other its answer.
        """
        options = Options(top, include_known, paths_only, max_paths)
        return self._ask(query_rows(queries), options, candidates, answer_type)

    def _ask(
        self, queries: Iterable[Any], options: Options, candidates: Any, answer_type: str | None
    ) -> Results[Results[Answer] | QueryError]:
        options.check(self.config)
        asked = Asked.of(queries, self._reader, options, candidates, answer_type)
        return asked.answered(lambda: self._predictor, self._answering_task)

    @own_jax_settings()
    def suggest(
        self,
        relation: str | None = None,
        *,
        top: int | None = None,
        min_confidence: float | None = None,
        max_paths: int = 3,
        progress: Progress | None = None,
    ) -> Results[Fact]:
        """The facts that the graph most likely lacks, the surest first.

        Args:
          relation: the only one to suggest facts of.
          top: most facts to return: 100, or all that reach `min_confidence` if that is given.
          min_confidence: the least confidence to return.
          max_paths: most paths to return for each fact.
          progress: is told how far the search has come.
        """
        limits = completion.checked_limits(top, min_confidence, max_paths)
        relations, progress = self._reader.relations(relation), progress or Progress()
        facts = completion.suggestions(self._confidence, relations, *limits, max_paths, progress)
        return Results(facts, "suggestions", origin_of(self._answering_task))

    @own_jax_settings()
    def audit(
        self,
        relation: str | None = None,
        *,
        top: int = completion.USUAL_TOP,
        max_paths: int = 3,
        progress: Progress | None = None,
    ) -> Results[Fact]:
        """The facts that the rest of the graph supports least, the weakest first.

        The arguments are as in `suggest`. A model that has a vector of each entity has memorized
        the facts, so an untrained random walk judges in its place.
        """
        top, _ = completion.checked_limits(top, None, max_paths)
        judge, progress = self, progress or Progress()
        if completion.has_memorized(self.config):
            progress.note("This model has memorized the facts, so a random walk judges them.")
            judge = self._as_walk
        relations = judge._reader.relations(relation)
        facts = completion.doubts(judge._confidence, relations, top, max_paths, progress)
        return Results(facts, "audit", origin_of(judge._answering_task))

    @functools.cached_property
    def _as_walk(self) -> "Run":
        walk = object.__new__(type(self))
        walk.config = dataclasses.replace(self.config, model="random_walk", ranker=False)
        walk._task, walk._weights, walk._saved_calibration = self._task, Weights(), None
        walk.dataset, walk._stated_types = self.dataset, self._stated_types
        return walk

    def embeddings(
        self, names: Iterable[str] | str | None = None, *, relations: bool = False
    ) -> dict[str, np.ndarray]:
        """The pretrained vectors of some entities, or of all that training saw, by their names.

        Args:
          names: names or labels.
          relations: whether they are relations.

        Raises:
          QueryError: the model has no embeddings, or training never saw such a name.
        """
        if (scorer := self._weights.embeddings) is None:
            raise QueryError(
                f"This {self.config.model} run has no embeddings.\n"
                "Train --model=hrrl or an embedding model."
            )
        table = np.asarray(scorer.relations if relations else scorer.entities)
        known = self._trained.dataset.relations if relations else self._trained.dataset.entities
        rows = {name: row for row, name in enumerate(known)}
        if names is not None:
            wanted = [names] if isinstance(names, str) else names
            known = tuple(self._reader.id_of(name, relations) for name in wanted)
        if new := [name for name in known if name not in rows]:
            raise QueryError(f"{new[0]!r} came after training, so it has no vector.\nTrain again.")
        return {name: table[rows[name]].copy() for name in known}


def _is_source(given: Any) -> bool:
    """A bare word that names nothing is more likely a mistaken split."""
    if not isinstance(given, str):
        return given is not None
    is_named = given in NAMED_DATASETS or not given.isalpha() or Path(given).exists()
    return given not in ("test", "dev", "") and is_named


def load(workdir: str | os.PathLike[str]) -> Run:
    """Opens a run folder. It needs nothing outside the folder, and never writes to it."""
    return Run(workdir)
