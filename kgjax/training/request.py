"""Sorts out what a caller asks to train: the data, the settings and the folder."""

import functools
import inspect
import os
import re
from pathlib import Path
from typing import Any

from kgjax.data import NAMED_DATASETS, Dataset, load_dataset
from kgjax.data.readers.text import expand_home
from kgjax.model.config import Config
from kgjax.model.presets import make_config
from kgjax.progress import Progress

_READING = tuple(inspect.signature(load_dataset).parameters)[1:]


class Request:
    """The arguments that training and sweeping share. The data is read only when it is needed.

    Attributes:
      progress: the caller's, or one that ignores everything.
    """

    def __init__(self, source: Any, settings: dict[str, Any], progress: Progress | None) -> None:
        self.progress = Progress() if progress is None else progress
        self._source = source
        self._reading = {name: value for name, value in settings.items() if name in _READING}
        self._settings = {name: value for name, value in settings.items() if name not in _READING}

    def config(self, **changes: Any) -> Config:
        """The settings, with the tuned values of a named dataset beneath them."""
        name = self._source.name if isinstance(self._source, Dataset) else self._source
        named = isinstance(name, str) and name in NAMED_DATASETS
        return make_config(name if named else None, **self._settings | changes)

    @functools.cached_property
    def dataset(self) -> Dataset:
        dataset = load_dataset(self._source, **self._reading)
        for line in dataset.summary.lines():
            self.progress.note(line)
        return dataset

    def workdir(self, given: str | os.PathLike[str] | None, suffix: str) -> Path:
        """The given folder, or `runs/<dataset>-<suffix>`."""
        if given is not None:
            return expand_home(given)
        name = re.sub(r"[^\w-]+", "_", Path(self.dataset.name).name.split(".")[0])
        return Path("runs") / f"{name}-{suffix}"
