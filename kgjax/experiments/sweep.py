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
from kgjax.experiments.spreads import Sweep, SweepPoint, summarize
from kgjax.model.config import Config, PretrainingConfig
from kgjax.model.task import Task
from kgjax.progress import Progress
from kgjax.runs import disk
from kgjax.runs.folder import RunFolder
from kgjax.runs.header import FORMAT_VERSION, edited, read_versioned
from kgjax.runtime import processes
from kgjax.runtime.jax_settings import own_jax_settings
from kgjax.settings import check_count
from kgjax.training.memory_needs import runs_that_fit
from kgjax.training.pipeline import train_group
from kgjax.training.request import Request, kind_of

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
    seeds = [Config(seed=seed).seed for seed in seeds]
    check_count("group_size", group_size, 0)
    request = Request(dataset, settings, progress)
    path = request.workdir(workdir, "-sweep")
    disk.refuse_foreign(path, _HEADER)
    header = _read_header(path / _HEADER)
    request.earlier = RunFolder.among(sorted([*path.glob("seed-*"), *path.glob("*/seed-*")]))
    if grid is True:
        earlier = request.earlier[0].config if request.earlier else None
        model = (request.resumed(earlier) if earlier else request.config()).model
        grid = header.setdefault("standard_grid", standard_grid(model))
    points = grid_points(parse_grid(grid) if isinstance(grid, str) else grid or {})
    if header.setdefault("grid", list(points[0])) != list(points[0]):
        raise RunError(
            f"{path} holds a sweep whose --grid varies {header['grid'] or 'nothing'}.\n"
            "Repeat its --grid to resume it, or choose another --workdir."
        )
    runs = _plan(request, path, points, seeds)
    data = request.dataset

    failures: dict[Path, str | None] = {}
    pretrained: dict[PretrainingConfig, RunFolder] = {}
    with disk.locked(path) if processes.is_writer() else contextlib.nullcontext():
        families = _families([run for row in zip(*runs, strict=True) for run in row])
        # Rounding depends on the size of a group, so a resumed sweep keeps the size that it had.
        size = int(group_size) or header.get("group_size") or _group_size(data, families)
        if processes.is_writer():
            disk.write_json(path / _HEADER, header | {"group_size": size})
        for family in families:
            for start in range(0, len(family), size):
                group = family[start : start + size]
                outcomes = train_group(data, group, request.progress, pretrained, request.chosen)
                failures |= dict(zip((folder for folder, _ in group), outcomes, strict=True))
        results = tuple(
            _point(point, row, failures) for point, row in zip(points, runs, strict=True)
        )
        finished = [point for point in results if point.metrics]
        if not finished:
            raise NonFiniteError(f"Every run stopped. {next(iter(failures.values()))}")
        best = max(finished, key=lambda p: (-len(p.failures), p.metrics["dev"]["mrr"].mean))
        result = Sweep(path, results, best)
        if processes.is_writer():
            disk.write_json(path / "summary.json", result.to_json())
    return result


def _read_header(path: Path) -> dict[str, Any]:
    """The content of sweep.json, or the start of it for a new sweep."""
    if not path.exists():
        return {"format_version": FORMAT_VERSION}
    header = read_versioned(path, grid=list, group_size=int)
    if header["group_size"] < 1:
        raise edited(path, "its group_size is below 1")
    try:
        for point in grid_points(header.get("standard_grid", {})):
            Config(**point)
    except (AttributeError, TypeError, SettingsError) as error:
        raise edited(path, "its standard_grid is no grid") from error
    return header


def _plan(
    request: Request, path: Path, points: list[dict[str, Any]], seeds: list[int]
) -> list[_Runs]:
    """Each point's folders and settings. Raises if they are at odds with the earlier runs."""
    folders = [[path / point_name(point) / f"seed-{seed}" for seed in seeds] for point in points]
    asked = {folder for row in folders for folder in row}
    request.earlier = sorted(request.earlier, key=lambda run: run.path not in asked)

    def config(folder: Path, point: dict[str, Any], seed: int) -> Config:
        if not request.earlier:
            return request.config(**point, seed=seed)

        def distance(run: RunFolder) -> tuple[bool, ...]:
            kind = (point.get(n, value) != value for n, value in kind_of(run.config).items())
            return run.path != folder, run.path.parent != folder.parent, *kind

        nearest = min(request.earlier, key=distance)
        run_config = request.resumed(nearest.config, **point, seed=seed)
        if not RunFolder.find(folder, run_config, request.dataset):
            place = {name: getattr(nearest.config, name) for name in (*point, "seed")}
            nearest.check_resumable(request.resumed(nearest.config, **place), request.dataset)
        return run_config

    return [
        [(folder, config(folder, point, seed)) for folder, seed in zip(row, seeds, strict=True)]
        for point, row in zip(points, folders, strict=True)
    ]


def _families(runs: _Runs) -> list[_Runs]:
    """Sorts runs into those that can share a `vmap`: they differ only in seed and rates."""
    families: dict[Config, _Runs] = {}
    alike: dict[str, Any] = dict.fromkeys(RATES, 0.5) | {"seed": 0}
    for path, config in runs:
        shape = dataclasses.replace(config, **alike)
        families.setdefault(shape, []).append((path, config))
    return list(families.values())


def _group_size(dataset: Dataset, families: list[_Runs]) -> int:
    fits = (runs_that_fit(runs[0][1], Task(dataset, runs[0][1])) for runs in families)
    return -processes.largest(-min(*fits, 2**20))[0]


def _point(settings: dict[str, Any], runs: _Runs, failures: dict[Path, str | None]) -> SweepPoint:
    stopped = {config.seed: why for path, config in runs if (why := failures[path])}
    results = [RunFolder.open(path).read_metrics() for path, _ in runs if not failures[path]]
    checked = {name: getattr(runs[0][1], name) for name in settings}
    return SweepPoint(checked, {c.seed: path for path, c in runs}, stopped, summarize(results))
