"""`kgjax.instant`: from a dataset to a run in memory, with no JAX."""

import os
from typing import Any

from kgjax.api.run import Run, run_of
from kgjax.api.run_state import GivenSource, RunState
from kgjax.data.readers.options import READING_FLAGS
from kgjax.errors import SettingsError
from kgjax.model.task import Task
from kgjax.progress import AsDetails, Progress
from kgjax.runs.contents import Contents
from kgjax.training.adaptation import instant_weights
from kgjax.training.request import Request


def instant(source: Any, *, progress: Progress | None = None, **options: Any) -> Run:
    """The instant model of a graph: its counted rules, read by the pretrained ranker.

    It writes no folder. `train(source, model="instant")` saves the same model as a run.

    Args:
      source: whatever `train` takes as its dataset.
      progress: receives notes.
      **options: `adapt`, the keywords of `load_dataset`, and any other field of `Config`.
    """
    if options.setdefault("model", "instant") != "instant":
        raise SettingsError(f"--model={options['model']} has to be trained. Use kgjax train.")
    request = Request(source, options, progress)
    config = request.config()
    task = Task(request.dataset, config)
    weights = instant_weights(config, task, AsDetails(request.progress))
    reading = {name: value for name, value in options.items() if name in READING_FLAGS}
    given = GivenSource(source, reading) if isinstance(source, str | os.PathLike) else None
    return run_of(RunState(Contents(config, task, weights, task.dataset), given))
