"""Finds the runs under a folder, and sorts them by graph and by settings."""

import dataclasses
import os
import statistics
from pathlib import Path
from typing import Any

import numpy as np

from kgjax.api.run import Run, state_of
from kgjax.errors import KgjaxError, RunError
from kgjax.lazy import cached_property
from kgjax.measurement.measure import rank_both_ways, summarize_split
from kgjax.report.table_rows import Score, score_of
from kgjax.runs.folder import RunFolder

_SPLITS = ("test", "dev")


@dataclasses.dataclass
class Entry:
    """Runs that differ only in their seed: one row of each table.

    Attributes:
      label: its folder, from the report's.
      folders: a run for each seed.
    """

    label: str
    folders: list[RunFolder]

    @cached_property
    def scores(self) -> dict[str, Score]:
        ranks = [of_run for _, of_run in self._measured]
        return {
            split: score_of(self.folders, split, [of_run[split] for of_run in ranks])
            for split in _SPLITS
        }

    @cached_property
    def _measured(self) -> list[tuple[dict[str, Any], dict[str, np.ndarray]]]:
        return [_measure(folder) for folder in self.folders]

    @property
    def metrics(self) -> list[dict[str, Any]]:
        """Each seed's metrics.json."""
        return [metrics for metrics, _ in self._measured]

    def groups(self, split: str, kind: str) -> dict[str, dict[str, Any]]:
        """A breakdown of metrics.json, with each group's MRR averaged over the seeds."""
        seeds = [metrics[split]["breakdowns"][kind] for metrics in self.metrics]
        return {
            name: group | {"mrr": statistics.fmean(seed[name]["mrr"] for seed in seeds)}
            for name, group in seeds[0].items()
        }


@dataclasses.dataclass
class Comparison:
    """The entries that were scored on the same queries, best on dev first."""

    dataset: str
    entries: list[Entry]

    def has_queries(self, split: str) -> bool:
        return bool(self.entries[0].metrics[0][split]["queries"])


def collect(workdir: Path) -> tuple[list[Comparison], list[str]]:
    """The finished runs in or under `workdir`, and why any other run is left out."""
    graphs: dict[Any, dict[Any, list[RunFolder]]] = {}
    problems: list[KgjaxError] = []
    for path in _run_paths(workdir):
        try:
            folder = _finished(path)
        except KgjaxError as error:
            problems.append(error)
            continue
        alike = graphs.setdefault((folder.fingerprint, *_asked(folder)), {})
        sweep = path.parent if path.name == f"seed-{folder.config.seed}" else path
        alike.setdefault((sweep, dataclasses.replace(folder.config, seed=0)), []).append(folder)
    if not graphs:
        remedy = "Name a run, a sweep or a folder that holds some."
        raise problems[0] if problems else RunError(f"There is no run in {workdir}.\n{remedy}")

    comparisons = []
    for alike in graphs.values():
        homes = [home for home, _ in alike]
        entries = [
            Entry(
                _label(home if homes.count(home) == 1 else members[0].path, workdir, members[0]),
                members,
            )
            for (home, _), members in alike.items()
        ]
        entries.sort(key=lambda entry: -entry.scores["dev"].metrics.mrr)
        first = entries[0].folders[0]
        comparisons.append(Comparison(first.dataset_name + ", updated" * first.is_updated, entries))
    return comparisons, [str(error).split("\n")[0] for error in problems]


def _asked(folder: RunFolder) -> tuple[bool, bool]:
    """What decides a run's queries beside its data: text lets it rank entities with no edge."""
    splits = {} if folder.is_updated else folder.read_metrics()
    has_edgeless = any("ends" in figures.get("breakdowns", {}) for figures in splits.values())
    return folder.config.train_on_dev, has_edgeless


def _run_paths(workdir: Path) -> list[Path]:
    found = []
    for folder, inner, names in os.walk(workdir):
        if "run.json" in names:
            found.append(Path(folder))
            inner.clear()
    return sorted(found)


def _finished(path: Path) -> RunFolder:
    folder = RunFolder.open(path)
    if folder.is_updated:
        return folder
    if not folder.has_metrics:
        raise RunError(f"The run in {path} has not finished.\nRun its train command to resume it.")
    folder.read_metrics()
    return folder


def _measure(folder: RunFolder) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """A run's metrics and ranks: as it saved them, or searched for where it saved none."""
    metrics = {} if folder.is_updated else folder.read_metrics()
    saved = {split: folder.read_ranks(split) for split in _SPLITS}
    ranks = {split: outcomes for split, outcomes in saved.items() if outcomes is not None}
    if missing := [split for split in _SPLITS if split not in ranks]:
        model = state_of(Run(folder.path)).measuring.model
        for split in missing:
            ranks |= rank_both_ways(model, split)
            summary = summarize_split(model.task, split, ranks, folder.config.has_paths)
            metrics[split] = summary.to_json()
    return metrics, ranks


def _label(home: Path, workdir: Path, folder: RunFolder) -> str:
    is_inside = workdir in home.parents
    return home.relative_to(workdir).as_posix() if is_inside else folder.config.model
