"""The run folder. docs/runs.md describes its format."""

import contextlib
import dataclasses
import json
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from kgjax import files, legacy
from kgjax.data import Dataset, read_dataset, write_dataset
from kgjax.errors import RunError
from kgjax.measurement.measure import summarize_split
from kgjax.model.config import Config
from kgjax.model.task import Task
from kgjax.model.weights import Weights
from kgjax.runs import disk
from kgjax.runs.checkpoints import Checkpoints, nested
from kgjax.runs.header import HEADER, Header, edited
from kgjax.runtime import processes
from kgjax.text.source import TextSource

DATASET = "dataset"
TRAINED_ON = "trained_on"
MODEL = "model"
_RANKS = "ranks.npz"
LOG = "log.jsonl"


def _holds_run(path: Path) -> bool:
    with files.explain_write_errors(path):
        return (path / HEADER).is_file()


class RunFolder:
    """Reads and writes one run. With several processes, all read and only the first writes.

    Attributes:
      path: the folder.
      header, config: its run.json, and the settings in that.
      is_updated: whether `update` wrote it.
      dataset_name, fingerprint: of its data, which it was trained on unless it is updated.
      checkpoints: its checkpoints.
    """

    def __init__(self, path: Path, header: Header) -> None:
        self.path, self.config, self.header = path, header.config, header
        self.is_updated = "update" in header.fields
        data = header.fields.get("update", header.fields)
        self.dataset_name: str = data["dataset"]
        self.fingerprint: str = data["dataset_sha256"]
        self.checkpoints = Checkpoints(path / "checkpoints", header.fields["id"])

    @classmethod
    def open(cls, path: Path) -> "RunFolder":
        """An existing run, for reading."""
        if not (path / HEADER).is_file():
            inner = sorted(path.glob(f"*/{HEADER}")) or sorted(path.glob(f"*/*/{HEADER}"))
            remedy = f"Name one run, such as {inner[0].parent}." if inner else "Train one first."
            raise RunError(f"There is no run in {path}: it has no {HEADER}.\n{remedy}")
        return cls(path, Header.read(path / HEADER))

    @classmethod
    def among(cls, paths: Iterable[Path]) -> "list[RunFolder]":
        """The runs in those of `paths` that hold one."""
        return [cls.open(path) for path in paths if _holds_run(path)]

    @classmethod
    def find(cls, path: Path, config: Config, dataset: Dataset) -> "RunFolder | None":
        """The run in `path`, or None if there is room for one. Raises if it cannot be resumed."""
        disk.refuse_foreign(path, HEADER)
        if not (path / HEADER).exists():
            return None
        earlier = cls.open(path)
        earlier.check_resumable(config, dataset)
        if not earlier.header.is_as_written and earlier.checkpoints.newest(MODEL) is not None:
            earlier.read_model()
        return earlier

    @classmethod
    @contextlib.contextmanager
    def claim(
        cls, path: Path, config: Config, dataset: Dataset, chosen: dict[str, str] | None = None
    ) -> Iterator["RunFolder"]:
        """Starts a run in `path`, or takes up the one there, and holds its lock.

        A new run records `chosen`: why each setting that was fitted to the graph has its value.
        """
        cls.find(path, config, dataset)  # A folder that is refused must not get a lock file.
        with disk.locked(path) if processes.is_writer() else contextlib.nullcontext():
            earlier = cls.find(path, config, dataset)
            if earlier and earlier._has_begun:
                header = earlier.header.extended(config)
            else:
                header = Header.new(config, dataset.name, dataset.fingerprint(), chosen or {})
            folder = cls(path, header)
            if processes.is_writer():
                if not earlier or earlier.header != header:
                    disk.write_json(path / HEADER, header.fields)
                folder._write_dataset(dataset)
            yield folder

    def _write_dataset(self, dataset: Dataset) -> None:
        """Only labels can differ from a copy that is there, and new ones replace the old."""
        if not self.has_dataset:
            with files.replacing(self.path / DATASET) as scratch:
                write_dataset(dataset, scratch)
        elif dataset.labels and dataset.labels != self.read_dataset().labels:
            write_dataset(dataset, self.path / DATASET)

    def check_resumable(self, config: Config, dataset: Dataset) -> None:
        """Raises unless this run can go on with these settings and this data."""
        if self.is_updated:
            raise RunError(
                f"{self.path} holds an updated run, which cannot resume: its graph is not the one "
                "that it was trained on.\nResume the run that it came from, or train on the new "
                "facts in another --workdir."
            )
        if self._has_begun and dataset.fingerprint() != self.fingerprint:
            raise RunError(
                f"{self.path} holds a run on different data.\nGive it the same facts, splits, "
                "types and --split_seed as before, or choose another --workdir."
            )
        old, new = dataclasses.asdict(self.config), dataclasses.asdict(config)
        may_grow = ("epochs",) if config.has_paths else ("epochs", "pretrain_epochs")
        changed = [
            f"--{name}={old[name]} (now {new[name]})"
            for name in sorted(new, key=lambda name: name not in ("model", "preset"))
            if new[name] != old[name] and not (name in may_grow and new[name] > old[name])
        ]
        if changed:
            raise RunError(
                f"{self.path} holds a run with {', '.join(changed[:4])}.\nLeave such flags out to "
                "resume it (--epochs may grow), or choose another --workdir."
            )

    @property
    def has_dataset(self) -> bool:
        """Whether its copy of the data is there."""
        return (self.path / DATASET).exists()

    @property
    def _has_begun(self) -> bool:
        """False for a run that was killed with only its header written, and so has no splits."""
        return self.has_dataset or (self.path / "checkpoints").exists()

    @property
    def has_metrics(self) -> bool:
        """Whether some training of this run has come to its end."""
        return (self.path / "metrics.json").exists()

    def is_finished_at(self, step: int) -> bool:
        """Whether the model and its metrics are those of training that ended at `step`."""
        is_saved = self.checkpoints.newest(MODEL) == step and self.has_metrics
        return is_saved and not legacy.scored_an_empty_dev(self.read_metrics())

    def write_model(
        self, step: int, task: Task, weights: Weights, ranks: dict[str, np.ndarray]
    ) -> None:
        """Saves the finished model, then each split's ranks and metrics."""
        metrics = {
            split: summarize_split(task, split, ranks, self.config.has_paths).to_json()
            for split in ("dev", "test")
        }
        if processes.is_writer():
            with files.explain_write_errors(self.path):
                disk.remove(self.path / "metrics.json")
                disk.remove(self.path / legacy.FITTED_CONFIDENCE)
            self.write_weights(step, task, weights)
            with files.replacing(self.path / _RANKS) as scratch, scratch.open("wb") as file:
                np.savez(file, allow_pickle=False, **ranks)
            disk.write_json(self.path / "metrics.json", metrics)

    def write_weights(self, step: int, task: Task, weights: Weights) -> None:
        """Saves what `read_model` reads."""
        more = {"held": task.held, "text": weights.text and weights.text.arrays}
        self.checkpoints.save(MODEL, step, vars(weights) | more, {}, self.config.model == "instant")

    def read_model(self) -> tuple[Task, Weights]:
        """The finished model's task and weights, as they were in training."""
        saved = self.checkpoints.restore(MODEL)
        if saved is None:
            raise RunError(
                f"The run in {self.path} has not finished.\nRun its train command again to resume."
            )
        tree = nested(saved.arrays)
        held = tree.pop("held")
        if "embeddings" in tree:
            from kgjax.embeddings.scorers import Embeddings

            parts = {"network": {}} | tree["embeddings"]
            tree["embeddings"] = Embeddings(**parts, scorer=self.config.scorer)
        if "text" in tree:
            tree["text"] = TextSource.from_arrays(tree["text"])
        name = TRAINED_ON if self.is_updated else DATASET
        dataset = self._read_dataset(name, self.header.fields["dataset_sha256"])
        task, weights = Task(dataset, self.config, held), Weights(**tree)
        if not self.header.is_as_written:
            from kgjax.runs.shapes import misfit

            if part := misfit(self.config, task, weights):
                raise edited(self.path / HEADER, f"its settings do not fit the saved {part}")
        return task, weights

    def read_dataset(self) -> Dataset:
        """The run's copy of its data."""
        return self._read_dataset(DATASET, self.fingerprint)

    def _read_dataset(self, name: str, fingerprint: str) -> Dataset:
        dataset = read_dataset(self.path / name)
        if dataset.fingerprint() != fingerprint:
            made = "updated to" if self.is_updated and name == DATASET else "trained on"
            raise RunError(
                f"{self.path / name} is not the data that this run was {made}.\n"
                "Restore it from a copy."
            )
        return dataset

    def read_metrics(self) -> dict[str, Any]:
        """The content of metrics.json."""
        return disk.read_json(self.path / "metrics.json")

    def read_ranks(self, split: str) -> np.ndarray | None:
        """What `rank_split` gave for the finished model; None if that has to be computed again."""
        if not self.has_metrics:
            return None
        if split.startswith("dev") and legacy.scored_an_empty_dev(self.read_metrics()):
            return None
        try:
            with np.load(self.path / _RANKS) as saved:
                return saved[split]
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None

    def read_log(self) -> list[dict[str, Any]]:
        """The whole lines of log.jsonl; none if there is no log."""
        try:
            lines = (self.path / LOG).read_text(encoding="utf-8").splitlines(True)
            return [json.loads(line) for line in lines if line.endswith("}\n")]
        except FileNotFoundError:
            return []
        except (OSError, ValueError) as error:
            raise RunError(
                f"Cannot read {self.path / LOG}: {error}.\nRestore it, or move it away."
            ) from error

    def forget(self, stage: str) -> None:
        """Removes the last stage's checkpoints and log lines, so that it is trained anew."""
        if processes.is_writer():
            with files.explain_write_errors(self.path):
                self.checkpoints.remove(stage)
            self.write_log(stage, [])

    def write_log(self, stage: str, epochs: list[dict[str, Any]]) -> None:
        """Makes the log's lines for `stage` these, appending if it can. Stages run in order."""
        if not processes.is_writer():
            return
        path = self.path / LOG
        with files.explain_write_errors(path):
            old = path.read_text(encoding="utf-8") if path.exists() else ""
            lines = [line for line in old.splitlines(True) if line.endswith("}\n")]
            opening = json.dumps({"stage": stage})[:-1]
            first = next(
                (at for at, line in enumerate(lines) if line.startswith(opening)), len(lines)
            )
            later = [line for line in lines[first:] if not line.startswith(opening)]
            fresh = [json.dumps({"stage": stage} | epoch) + "\n" for epoch in epochs]
            new = "".join(lines[:first] + fresh + later)
            if not new.startswith(old):
                with files.replacing(path) as scratch:
                    scratch.write_text(new, encoding="utf-8")
            elif new != old:
                with path.open("a", encoding="utf-8") as log:
                    log.write(new[len(old) :])
