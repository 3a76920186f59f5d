"""Finds the runs under a folder, and sorts them by graph and by settings."""

import dataclasses
import functools
import os
import statistics
from pathlib import Path
from typing import Any

from kgjax.errors import KgjaxError, RunError
from kgjax.inference.run import Run
from kgjax.report.scores import Score, score_of
from kgjax.runs.folder import RunFolder


@dataclasses.dataclass
class Entry:
    """Runs that differ only in their seed: one row of each table.

    Attributes:
      label: its folder, from the report's.
      folders: a run for each seed.
    """

    label: str
    folders: list[RunFolder]

    @functools.cached_property
    def scores(self) -> dict[str, Score]:
        return {split: score_of(self.folders, split) for split in ("test", "dev")}

    @functools.cached_property
    def metrics(self) -> list[dict[str, Any]]:
        """Each seed's metrics.json."""
        return [_metrics(folder) for folder in self.folders]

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
        alike = graphs.setdefault((folder.fingerprint, folder.config.train_on_dev), {})
        sweep = path.parent if path.name == f"seed-{folder.config.seed}" else path
        alike.setdefault((sweep, dataclasses.replace(folder.config, seed=0)), []).append(folder)
    if not graphs:
        remedy = "Name a run, a sweep or a folder that holds some."
        raise problems[0] if problems else RunError(f"There is no run in {workdir}.\n{remedy}")

    comparisons = []
    for alike in graphs.values():
        homes = [home for home, _ in alike]
        entries = [
            Entry(_label(home if homes.count(home) == 1 else own[0].path, workdir, own[0]), own)
            for (home, _), own in alike.items()
        ]
        entries.sort(key=lambda entry: -entry.scores["dev"].metrics.mrr)
        comparisons.append(Comparison(entries[0].folders[0].dataset_name, entries))
    return comparisons, [str(error).split("\n")[0] for error in problems]


def _run_paths(workdir: Path) -> list[Path]:
    found = []
    for folder, inner, names in os.walk(workdir):
        if "run.json" in names:
            found.append(Path(folder))
            inner.clear()
    return sorted(found)


def _finished(path: Path) -> RunFolder:
    folder = RunFolder.open(path)
    if not folder.has_metrics:
        raise RunError(f"The run in {path} has not finished.\nRun its train command to resume it.")
    folder.read_metrics()
    return folder


def _metrics(folder: RunFolder) -> dict[str, Any]:
    if folder.has_dev_figures:
        return folder.read_metrics()
    return folder.read_metrics() | {"dev": Run(folder.path).evaluate("dev").to_json()}


def _label(home: Path, workdir: Path, folder: RunFolder) -> str:
    is_inside = workdir in home.parents
    return home.relative_to(workdir).as_posix() if is_inside else folder.config.model
