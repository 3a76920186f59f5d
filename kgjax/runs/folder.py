"""The run folder. docs/runs.md describes its format."""

import contextlib
import dataclasses
import hashlib
import json
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from flax import traverse_util

from kgjax.data import Dataset, read_dataset, write_dataset
from kgjax.embeddings.scorers import Embeddings
from kgjax.errors import RunError, SettingsError
from kgjax.model import devices
from kgjax.model.config import Config
from kgjax.model.model import Weights
from kgjax.model.scoring import summarize_split
from kgjax.model.task import Task
from kgjax.runs import files
from kgjax.runs.checkpoints import Checkpoints

FORMAT_VERSION = 1
_HEADER = "run.json"
_MODEL = "model"
_RANKS = "ranks.npz"
_LOG = "log.jsonl"


def check_format(header: dict[str, Any], path: Path) -> None:
    """Raises unless this version of kgjax can read the folder that `path` heads."""
    version = header.get("format_version")
    if not isinstance(version, int) or version < 1:
        raise RunError(f"{path} was not written by kgjax.\nChoose another --workdir.")
    if version > FORMAT_VERSION:
        raise RunError(
            f"{path.parent} has format version {version}, and this kgjax reads up to "
            f"{FORMAT_VERSION}.\nUpgrade kgjax."
        )


class RunFolder:
    """Reads and writes one run. With several processes, all read and only the first writes.

    Attributes:
      path: the folder.
      config: the run's settings.
      dataset_name, fingerprint: of the data that it was trained on.
      checkpoints: its checkpoints.
    """

    def __init__(
        self, path: Path, config: Config, dataset_name: str, fingerprint: str, run_id: str
    ) -> None:
        self.path, self.config, self._run_id = path, config, run_id
        self.dataset_name, self.fingerprint = dataset_name, fingerprint
        self.checkpoints = Checkpoints(path / "checkpoints", run_id)

    @classmethod
    def open(cls, path: Path) -> "RunFolder":
        """An existing run, for reading."""
        if not (path / _HEADER).is_file():
            inner = sorted(path.glob(f"*/{_HEADER}")) or sorted(path.glob(f"*/*/{_HEADER}"))
            remedy = f"Name one run, such as {inner[0].parent}." if inner else "Train one first."
            raise RunError(f"There is no run in {path}: it has no {_HEADER}.\n{remedy}")
        header = files.read_json(path / _HEADER)
        check_format(header, path / _HEADER)
        try:
            names = (header[name] for name in ("dataset", "dataset_sha256", "id"))
            return cls(path, Config(**header["config"]), *names)
        except (KeyError, TypeError, SettingsError) as error:
            raise RunError(
                f"{path / _HEADER} is damaged or comes from a newer kgjax: {error}\n"
                "Restore it from a copy, or upgrade kgjax."
            ) from error

    @classmethod
    def find(cls, path: Path, config: Config, dataset: Dataset) -> "RunFolder | None":
        """The run in `path`, or None if there is room for one. Raises if it cannot be resumed."""
        files.refuse_foreign(path, _HEADER)
        if not (path / _HEADER).exists():
            return None
        earlier = cls.open(path)
        earlier._check_resumable(config, dataset.fingerprint())
        return earlier

    @classmethod
    @contextlib.contextmanager
    def claim(cls, path: Path, config: Config, dataset: Dataset) -> Iterator["RunFolder"]:
        """Starts a run in `path`, or takes up the one there, and holds its lock."""
        cls.find(path, config, dataset)  # A folder that is refused must not get a lock file.
        with files.locked(path) if devices.is_writer() else contextlib.nullcontext():
            earlier, fingerprint = cls.find(path, config, dataset), dataset.fingerprint()
            run_id = hashlib.sha256(f"{config} {fingerprint}".encode()).hexdigest()[:16]
            run_id = earlier._run_id if earlier else run_id
            folder = cls(path, config, dataset.name, fingerprint, run_id)
            if devices.is_writer():
                if not earlier or earlier.config != config:
                    folder._write_header()
                if not (path / "dataset").exists():
                    with files.staged(path / "dataset") as scratch:
                        write_dataset(dataset, scratch)
            yield folder

    def _check_resumable(self, config: Config, fingerprint: str) -> None:
        if fingerprint != self.fingerprint:
            raise RunError(
                f"{self.path} holds a run on different data.\nGive it the same facts and types "
                "as before, or choose another --workdir."
            )
        old, new = dataclasses.asdict(self.config), dataclasses.asdict(config)
        may_grow = ("epochs",) if config.has_paths else ("epochs", "pretrain_epochs")
        changed = [
            f"--{name}={old[name]} (now {new[name]})"
            for name in new
            if new[name] != old[name] and not (name in may_grow and new[name] > old[name])
        ]
        if changed:
            raise RunError(
                f"{self.path} holds a run with {', '.join(changed[:4])}.\nRepeat its settings to "
                "resume it (--epochs may grow), or choose another --workdir."
            )

    def _write_header(self) -> None:
        header = {
            "format_version": FORMAT_VERSION,
            "id": self._run_id,
            "dataset": self.dataset_name,
            "dataset_sha256": self.fingerprint,
            "config": dataclasses.asdict(self.config),
        }
        files.write_json(self.path / _HEADER, header)

    @property
    def has_metrics(self) -> bool:
        """Whether some training of this run has come to its end."""
        return (self.path / "metrics.json").exists()

    def is_finished_at(self, step: int) -> bool:
        """Whether the model and its metrics are those of training that ended at `step`."""
        return self.checkpoints.newest(_MODEL) == step and self.has_metrics

    def write_model(
        self, step: int, task: Task, weights: Weights, ranks: dict[str, np.ndarray]
    ) -> None:
        """Saves the finished model, then each split's ranks and metrics."""
        metrics = {
            split: summarize_split(task, split, own, self.config.has_paths).to_json()
            for split, own in ranks.items()
        }
        if devices.is_writer():
            with files.explain_write_errors(self.path):
                files.remove(self.path / "metrics.json")
            self.checkpoints.save(_MODEL, step, vars(weights) | {"held": task.held}, {})
            with files.staged(self.path / _RANKS) as scratch, scratch.open("wb") as file:
                np.savez(file, allow_pickle=False, **ranks)
            files.write_json(self.path / "metrics.json", metrics)

    def read_model(self) -> tuple[Task, Weights]:
        """The finished model's task and weights."""
        saved = self.checkpoints.restore(_MODEL)
        if saved is None:
            raise RunError(
                f"The run in {self.path} has not finished.\nRun its train command again to resume."
            )
        tree = traverse_util.unflatten_dict(saved.arrays, sep="/")
        held = tree.pop("held")
        if "embeddings" in tree:
            parts = {"network": {}} | tree["embeddings"]
            tree["embeddings"] = Embeddings(**parts, scorer=self.config.scorer)
        return Task(self._read_dataset(), self.config, held), Weights(**tree)

    def _read_dataset(self) -> Dataset:
        dataset = read_dataset(self.path / "dataset")
        if dataset.fingerprint() != self.fingerprint:
            raise RunError(
                f"{self.path / 'dataset'} is not the data that this run was trained on.\n"
                "Restore it from a copy."
            )
        return dataset

    def read_metrics(self) -> dict[str, Any]:
        """The content of metrics.json."""
        return files.read_json(self.path / "metrics.json")

    def read_ranks(self, split: str) -> np.ndarray | None:
        """What `rank_split` gave for the finished model; None if that has to be computed again."""
        try:
            with np.load(self.path / _RANKS) as saved:
                return saved[split] if self.has_metrics else None
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None

    def read_log(self) -> list[dict[str, Any]]:
        """The whole lines of log.jsonl; none if there is no log."""
        try:
            lines = (self.path / _LOG).read_text(encoding="utf-8").splitlines(True)
            return [json.loads(line) for line in lines if line.endswith("}\n")]
        except FileNotFoundError:
            return []
        except (OSError, ValueError) as error:
            raise RunError(
                f"Cannot read {self.path / _LOG}: {error}.\nRestore it, or move it away."
            ) from error

    def write_log(self, stage: str, epochs: list[dict[str, Any]]) -> None:
        """Makes the log's lines for `stage` these, appending if it can. Stages run in order."""
        if not devices.is_writer():
            return
        path = self.path / _LOG
        with files.explain_write_errors(path):
            old = path.read_text(encoding="utf-8") if path.exists() else ""
            lines = [line for line in old.splitlines(True) if line.endswith("}\n")]
            own = json.dumps({"stage": stage})[:-1]
            first = next((at for at, line in enumerate(lines) if line.startswith(own)), len(lines))
            later = [line for line in lines[first:] if not line.startswith(own)]
            fresh = [json.dumps({"stage": stage} | epoch) + "\n" for epoch in epochs]
            new = "".join(lines[:first] + fresh + later)
            if not new.startswith(old):
                with files.staged(path) as scratch:
                    scratch.write_text(new, encoding="utf-8")
            elif new != old:
                with path.open("a", encoding="utf-8") as log:
                    log.write(new[len(old) :])
