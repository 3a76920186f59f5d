"""All that a finished run answers from, in memory: read at one moment, and written as one."""

import contextlib
import dataclasses
import os
from pathlib import Path

from kgjax import files
from kgjax.data import Dataset, write_dataset
from kgjax.model.config import Config
from kgjax.model.task import Task
from kgjax.model.weights import Weights
from kgjax.runs import disk
from kgjax.runs.folder import DATASET, LOG, MODEL, TRAINED_ON, RunFolder
from kgjax.runs.header import HEADER, Header
from kgjax.runtime import processes


@dataclasses.dataclass(frozen=True)
class Contents:
    """One version of a run. Its folder may be trained further, moved or deleted meanwhile.

    Attributes:
      config, task, weights: as in training, whatever the graph has become since.
      dataset: the graph now. It is `task.dataset` unless the run was updated.
      stated_types: those of the entities that training never saw; None unless it was updated.
      step, log: where that training ended, and its log.jsonl.
      folder: where all this was read; None for a model that was made in memory.
    """

    config: Config
    task: Task
    weights: Weights
    dataset: Dataset
    stated_types: dict[str, list[str]] | None = None
    step: int = 0
    log: bytes = b""
    folder: RunFolder | None = None

    @classmethod
    def read(cls, path: Path) -> "Contents":
        """The finished run in `path`."""
        folder, log = RunFolder.open(path), b""
        step = folder.checkpoints.newest(MODEL) or 0
        with contextlib.suppress(OSError):
            log = (path / LOG).read_bytes()
        task, weights = folder.read_model()
        if folder.checkpoints.newest(MODEL) != step:  # Further training ended in between.
            return cls.read(path)
        dataset = folder.read_dataset() if folder.is_updated else task.dataset
        stated = folder.header.fields["update"]["stated_types"] if folder.is_updated else None
        return cls(folder.config, task, weights, dataset, stated, step, log, folder)

    def output_path(self, given: str | os.PathLike[str]) -> Path:
        """The folder that `--output` names. Raises unless it is free, and apart from this run's."""
        path = files.local_path(given, "--output")
        files.check_new(path)
        if self.folder:
            files.check_apart(path, {"--workdir": self.folder.path})
        return path

    def write_updated(self, path: Path) -> "Contents":
        """Writes an updated run, which has no metrics, whole or not at all. Returns it as there."""
        trained, now = self.task.dataset, self.dataset
        if self.folder:
            header = self.folder.header
        else:
            header = Header.new(self.config, trained.name, trained.fingerprint(), {})
        header = header.updated(now.name, now.fingerprint(), self.stated_types or {})
        if processes.is_writer():
            with files.creating(path) as scratch:
                write_dataset(now, scratch / DATASET)
                write_dataset(dataclasses.replace(trained, labels={}), scratch / TRAINED_ON)
                folder = RunFolder(scratch, header)
                folder.write_weights(self.step, self.task, self.weights)
                (scratch / LOG).write_bytes(self.log)
                disk.write_json(scratch / HEADER, header.fields)
        processes.barrier()
        return dataclasses.replace(self, folder=RunFolder(path, header))
