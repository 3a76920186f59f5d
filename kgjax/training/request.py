"""Sorts out what a caller asks to train: the data, the settings and the folder."""

import dataclasses
import functools
import inspect
import os
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from kgjax import legacy
from kgjax.data import NAMED_DATASETS, Dataset, load_dataset
from kgjax.data.splits import SplitError
from kgjax.errors import SettingsError
from kgjax.files import local_path
from kgjax.inference.short_names import ShortNames
from kgjax.lazy import cached_property
from kgjax.model.config import Config
from kgjax.presets.make_config import carry_over, fixed_values, make_config, override
from kgjax.progress import Detail, Progress
from kgjax.runs.folder import RunFolder
from kgjax.training.choices import choose
from kgjax.training.earlier_splits import as_earlier_runs_read_it, with_earlier_splits
from kgjax.training.text_stage import check_encoder, with_earlier_text

_READING = inspect.signature(load_dataset).parameters.keys() - {"source", "separated"}


class Request:
    """The arguments that training and sweeping share. The data is read only when it is needed.

    Attributes:
      progress: the caller's, or one that ignores everything.
      earlier: the runs that this request takes up. Set it before `dataset` is first read.
      chosen: for each result of `config`, the reason for each setting that it fitted to the graph.
    """

    def __init__(self, source: Any, settings: dict[str, Any], progress: Progress | None) -> None:
        self.progress = Progress() if progress is None else progress
        self._is_watched = progress is not None
        self.earlier: Sequence[RunFolder] = ()
        self.chosen: dict[Config, dict[str, str]] = {}
        self._told: set[str] = set()
        # The seeds of a sweep share their choices.
        self._choose = functools.cache(lambda config: choose(config, self.dataset))
        self._source, self._loaded = source, functools.cache(self._load)
        self._reading = {name: value for name, value in settings.items() if name in _READING}
        self._settings = {name: value for name, value in settings.items() if name not in _READING}
        if self._reading.get("data_dir") is not None:
            local_path(self._reading["data_dir"], "--data_dir")

    def config(self, **changes: Any) -> Config:
        """The settings of a new run. No run that exists gets its settings here.

        So this is the one place where a choice may depend on `self.dataset`.
        """
        if "walk_values" in changes:
            raise SettingsError("The runs of a sweep share one graph, so walk_values cannot vary.")
        given = self._settings | changes
        plain = self._defaults(given)
        check_encoder(plain.text)  # Before any training, and before a folder records the name.
        self._tell_of_earlier_ranker(plain, given)
        values: dict[str, Any] = {}
        reasons: dict[str, str] = {}
        fixed, tuned = set(given), fixed_values(self._name, given)
        if not plain.has_paths and "epochs" in given:
            fixed.add("pretrain_epochs")
        for settings, reason in self._choose(dataclasses.replace(plain, seed=0)):
            if not tuned.keys().isdisjoint(settings):
                continue  # Tuned values work together, and so do those of one choice.
            applied = {name: value for name, value in settings.items() if name not in fixed}
            values |= applied
            reasons |= dict.fromkeys(applied, reason)
            line = f"Chose {' '.join(f'--{n}={value}' for n, value in applied.items())}: {reason}."
            if applied and line not in self._told:
                self._told.add(line)
                self.progress.note(Detail(line))
        config = self._defaults(values | given)
        self.chosen[config] = reasons
        return config

    def _tell_of_earlier_ranker(self, config: Config, given: dict[str, Any]) -> None:
        sizes = legacy.sizes_that_select_subgraphs(given)
        if not (sizes and config.ranker and config.preset == "default"):
            return
        line = (
            f"--{sizes[0]} selects the earlier subgraph ranker, which reads no text. For the "
            f"default ranker, leave out {', '.join(f'--{name}' for name in sizes)}."
        )
        if not self._is_watched:
            warnings.warn(line, stacklevel=1)
        elif line not in self._told:
            self._told.add(line)
            self.progress.note(line)

    def resumed(self, earlier: Config, **changes: Any) -> Config:
        """The settings of an earlier run, with those that the caller gave on top."""
        given, kind = self._settings | changes, kind_of(earlier)
        if any(given.get(name, value) != value for name, value in kind.items()):
            return self.beside(earlier, kind, **kind | given)
        return override(earlier, given)

    def beside(self, earlier: Config, made_with: dict[str, Any], **changes: Any) -> Config:
        """The settings of a run that joins an earlier one, which was given other settings."""
        given = self._settings | changes
        return carry_over(earlier, self._defaults(made_with), self._defaults(given), given)

    def _defaults(self, settings: dict[str, Any]) -> Config:
        """`settings`, with the tuned values of a named dataset beneath them."""
        return make_config(self._name, **settings)

    @property
    def _name(self) -> str | None:
        name = self._source.name if isinstance(self._source, Dataset) else self._source
        return name if isinstance(name, str) and name in NAMED_DATASETS else None

    @property
    def _walks_values(self) -> bool:
        """An earlier run goes on with the values among its links if it began with them."""
        return (
            self.earlier[0].config if self.earlier else self._defaults(self._settings)
        ).walk_values

    def _load(self, walks_values: bool) -> Dataset:
        models = {self._settings.get("model"), *(run.config.model for run in self.earlier)}
        load = functools.partial(
            load_dataset, self._source, **self._reading, progress=self.progress
        )
        try:
            return load(separated=not walks_values)
        except SplitError as error:
            if "instant" in models:
                return error.unsplit
            if walks_values or not error.unsplit.separated:
                raise
        dataset = load()
        self.progress.note("Too few facts are links to train on those alone, so values are walked.")
        return dataset

    @cached_property
    def dataset(self) -> Dataset:
        """The graph, split as the earlier runs split it if they were given the same facts."""
        chose_seed, chose_types = (
            isinstance(self._source, Dataset) or not self._reading.keys().isdisjoint(flags)
            for flags in (["split_seed"], ["types", "type_pattern"])
        )

        def split(dataset: Dataset) -> Dataset:
            return with_earlier_splits(dataset, self.earlier, chose_seed, chose_types)

        dataset = as_earlier_runs_read_it(
            lambda: split(self._loaded(self._walks_values)),
            lambda: split(self._load(self._walks_values)),
            self.earlier,
            self.progress,
        )
        dataset = with_earlier_text(dataset, self.earlier, self.progress)
        shorten = ShortNames.of(dataset)
        for line in dataset.summary.lines():
            self.progress.note(Detail(shorten(line)) if isinstance(line, Detail) else shorten(line))
        if dataset.separated and (count := sum(map(len, dataset.properties.given()))):
            self.progress.note(Detail(f"Values, names and texts beside those facts: {count:,}."))
        return dataset

    def workdir(self, given: str | os.PathLike[str] | None, suffix: str = "") -> Path:
        """The given folder, or `runs/<dataset>-<model><suffix>`."""
        if given is not None:
            return local_path(given, "--workdir")
        model = self._defaults(self._settings).model
        name = re.sub(
            r"[^\w-]+", "_", Path(self._loaded(self._walks_values).name).name.split(".")[0]
        )
        return Path("runs") / f"{name}-{model}{suffix}"


def kind_of(config: Config) -> dict[str, Any]:
    """The settings that decide other settings."""
    return {"model": config.model, "preset": config.preset}
