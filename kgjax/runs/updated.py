"""Writes the folder of an updated run, whole or not at all."""

import dataclasses
import json
import os
from pathlib import Path

from kgjax.data import Dataset, write_dataset
from kgjax.errors import RunError
from kgjax.model import devices
from kgjax.model.carrying import Trained
from kgjax.runs import files
from kgjax.runs.folder import DATASET, LOG, MODEL, TRAINED_ON, RunFolder
from kgjax.runs.header import HEADER


def output_path(given: str | os.PathLike[str], source: RunFolder) -> Path:
    """The folder that `--output` names. Raises unless it is free, and apart from `source`."""
    path = files.local_path(given, "--output")
    with files.explain_write_errors(path):
        if path.exists() and (not path.is_dir() or any(path.iterdir())):
            raise RunError(f"--output={path} already exists.\nChoose a new or empty folder.")
        home, new = source.path.resolve(), path.resolve()
    if new.is_relative_to(home) or home.is_relative_to(files.scratch_of(new)):
        raise RunError(
            f"--output={path} would write into {source.path}, which an update leaves untouched.\n"
            "Choose a folder beside it."
        )
    return path


def write_updated(
    path: Path, source: RunFolder, trained: Trained, dataset: Dataset, stated: dict[str, list[str]]
) -> None:
    """Writes the model as it was trained, with the graph that it now walks, and no metrics."""
    if devices.is_writer():
        header = source.header.updated(dataset.name, dataset.fingerprint(), stated)
        log = "".join(json.dumps(line) + "\n" for line in source.read_log())
        with files.staged(path.resolve()) as scratch:
            write_dataset(dataset, scratch / DATASET)
            write_dataset(
                dataclasses.replace(trained.task.dataset, labels={}), scratch / TRAINED_ON
            )
            step = source.checkpoints.newest(MODEL) or 0
            folder = RunFolder(scratch, header)
            folder.write_weights(step, trained.task, trained.weights)
            folder.write_confidence(source.read_confidence())
            (scratch / LOG).write_text(log, encoding="utf-8")
            files.write_json(scratch / HEADER, header.fields)
            if path.exists():
                path.resolve().rmdir()  # Windows renames nothing onto a folder, however empty.
    devices.largest(0)
