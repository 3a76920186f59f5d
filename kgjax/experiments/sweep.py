"""`kgjax.sweep`: many seeds, and optionally a grid of settings, trained side by side."""

import contextlib
import dataclasses
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from kgjax.agent.step import RATES
from kgjax.data import Dataset
from kgjax.errors import NonFiniteError, RunError, SettingsError
from kgjax.experiments.grid import Grid, grid_points, parse_grid, point_name, standard_grid
from kgjax.experiments.summary import Sweep, SweepPoint, summarize
from kgjax.model import devices
from kgjax.model.config import Config, PretrainingConfig
from kgjax.model.jax_settings import own_jax_settings
from kgjax.model.task import Task
from kgjax.progress import Progress
from kgjax.runs import files
from kgjax.runs.folder import FORMAT_VERSION, RunFolder, check_format
from kgjax.settings import check_count
from kgjax.training.memory import runs_that_fit
from kgjax.training.pipeline import train_group
from kgjax.training.request import Request

_HEADER = "sweep.json"

_Runs = list[tuple[Path, Config]]


@own_jax_settings()
def sweep(
    dataset: Any = "demo",
    *,
    workdir: str | os.PathLike[str] | None = None,
    seeds: Sequence[int] = (0, 1, 2),
    grid: Grid | str | bool | None = None,
    group_size: int = 0,
    progress: Progress | None = None,
    **settings: Any,
) -> Sweep:
    """Trains a run for each seed and each point of a grid, or resumes the sweep in `workdir`.

    Args:
      dataset, progress, **settings: as for `train`, without `seed`.
      workdir: the sweep's folder; `runs/<dataset>-<model>-sweep` by default.
      seeds: distinct seeds.
      grid: each setting's values, as a mapping or as the flag's text; True for the standard grid.
      group_size: most runs under one `vmap`; 0 to go by the free memory.
    """
    seeds = list(seeds)
    if not seeds or len(set(seeds)) < len(seeds) or "seed" in settings:
        raise SettingsError("A sweep takes its seeds from --seeds, each once, like --seeds=0,1,2.")
    check_count("group_size", group_size, 0)
    request = Request(dataset, settings, progress)
    model = request.config().model
    if isinstance(grid, str):
        grid = parse_grid(grid)
    points = grid_points(standard_grid(model) if grid is True else grid or {})
    configs = [[request.config(**point, seed=seed) for seed in seeds] for point in points]
    path = request.workdir(workdir, f"{model}-sweep")
    runs = [
        [(path / point_name(point) / f"seed-{config.seed}", config) for config in row]
        for point, row in zip(points, configs, strict=True)
    ]

    files.refuse_foreign(path, _HEADER)
    failures: dict[Path, str | None] = {}
    pretrained: dict[PretrainingConfig, RunFolder] = {}
    with files.locked(path) if devices.is_writer() else contextlib.nullcontext():
        families = _families([run for row in zip(*runs, strict=True) for run in row])
        size = _prepare(path, request.dataset, families, points, int(group_size))
        for family in families:
            for start in range(0, len(family), size):
                group = family[start : start + size]
                outcomes = train_group(request.dataset, group, request.progress, pretrained)
                failures |= dict(zip((folder for folder, _ in group), outcomes, strict=True))
        results = tuple(
            _point(point, row, failures) for point, row in zip(points, runs, strict=True)
        )
        finished = [point for point in results if point.metrics]
        if not finished:
            raise NonFiniteError(f"Every run stopped. {next(iter(failures.values()))}")
        best = max(finished, key=lambda p: (-len(p.failures), p.metrics["dev"]["mrr"].mean))
        result = Sweep(path, results, best)
        if devices.is_writer():
            files.write_json(path / "summary.json", result.to_json())
    return result


def _families(runs: _Runs) -> list[_Runs]:
    """Sorts runs into those that can share a `vmap`: they differ only in seed and rates."""
    families: dict[Config, _Runs] = {}
    alike: dict[str, Any] = dict.fromkeys(RATES, 0.5) | {"seed": 0}
    for path, config in runs:
        shape = dataclasses.replace(config, **alike)
        families.setdefault(shape, []).append((path, config))
    return list(families.values())


def _prepare(
    path: Path, dataset: Dataset, families: list[_Runs], points: list[Any], group_size: int
) -> int:
    """Checks an earlier start of this sweep, writes the header, and returns the group size.

    Rounding depends on the size of a group, so a resumed sweep keeps the size that it had.
    """
    axes = list(points[0])
    if (path / _HEADER).exists():
        header = files.read_json(path / _HEADER)
        check_format(header, path / _HEADER)
        if header.get("grid") != axes:
            raise RunError(
                f"{path} holds a sweep whose --grid varies {header.get('grid') or 'nothing'}.\n"
                "Repeat its --grid to resume it, or choose another --workdir."
            )
        group_size = group_size or header.get("group_size", 0)
        for folder, config in (run for family in families for run in family):
            RunFolder.find(folder, config, dataset)
    if not group_size:
        fits = (runs_that_fit(runs[0][1], Task(dataset, runs[0][1])) for runs in families)
        group_size = -devices.largest(-min(*fits, 2**20))[0]
    if devices.is_writer():
        header = {"format_version": FORMAT_VERSION, "grid": axes, "group_size": group_size}
        files.write_json(path / _HEADER, header)
    return group_size


def _point(settings: dict[str, Any], runs: _Runs, failures: dict[Path, str | None]) -> SweepPoint:
    stopped = {config.seed: why for path, config in runs if (why := failures[path])}
    results = [RunFolder.open(path).read_metrics() for path, _ in runs if not failures[path]]
    checked = {name: getattr(runs[0][1], name) for name in settings}
    return SweepPoint(checked, {c.seed: path for path, c in runs}, stopped, summarize(results))
