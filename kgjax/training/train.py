"""`kgjax.train`: from a dataset to a finished run."""

import os
from typing import Any

from kgjax.api.run import Run
from kgjax.errors import NonFiniteError
from kgjax.progress import Progress
from kgjax.runs.folder import RunFolder
from kgjax.runtime.jax_settings import own_jax_settings
from kgjax.training.pipeline import train_group
from kgjax.training.request import Request


@own_jax_settings()
def train(
    dataset: Any = "demo",
    *,
    workdir: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Run:
    """Trains a model, or resumes the run in `workdir`.

    Args:
      dataset: a dataset's name, a path, a `Dataset`, or triples in an iterable, array or frame.
      workdir: the run folder; `runs/<dataset>-<model>` by default.
      progress: receives notes and finished epochs.
      **settings: any field of `Config`, and the keywords of `load_dataset`: the `train`
        command's flags, under the same names. A resumed run keeps those that are left out.
    """
    request = Request(dataset, settings, progress)
    path = request.workdir(workdir)
    request.earlier = RunFolder.among([path])
    config = request.resumed(request.earlier[0].config) if request.earlier else request.config()
    RunFolder.find(path, config, request.dataset)  # A conflict is named before any other fault.
    runs = [(path, config)]
    if failure := train_group(request.dataset, runs, request.progress, chosen=request.chosen)[0]:
        raise NonFiniteError(failure)
    return Run(path)
