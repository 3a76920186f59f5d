"""Means, spreads and intervals of a sweep's metrics over its seeds."""

import dataclasses
import statistics
from pathlib import Path
from typing import Any

from kgjax import legacy


@dataclasses.dataclass(frozen=True)
class Spread:
    """One metric over seeds.

    Attributes:
      mean: their mean.
      std: their sample standard deviation; None for a single seed.
      interval: Student's 95% interval for the mean; None for a single seed.
    """

    mean: float
    std: float | None
    interval: tuple[float, float] | None


@dataclasses.dataclass(frozen=True)
class SweepPoint:
    """One combination of settings, over all seeds.

    Attributes:
      settings: the grid's values; empty without a grid.
      runs: each seed's run folder.
      failures: why a seed stopped, for those that did. They are left out of `metrics`.
      metrics: shaped like metrics.json, with a `Spread` for each figure; empty if all failed.
    """

    settings: dict[str, Any]
    runs: dict[int, Path]
    failures: dict[int, str]
    metrics: dict[str, Any]


@dataclasses.dataclass(frozen=True)
class Sweep:
    """The result of `kgjax.sweep`.

    Attributes:
      workdir: the sweep's folder.
      points: one for each combination of the grid.
      best: the one with the highest mean dev MRR, among those with the fewest failed seeds.
    """

    workdir: Path
    points: tuple[SweepPoint, ...]
    best: SweepPoint

    def to_json(self) -> dict[str, Any]:
        """The content of summary.json. Folders are relative to the sweep's."""

        def describe(point: SweepPoint) -> dict[str, Any]:
            runs = {k: path.relative_to(self.workdir).as_posix() for k, path in point.runs.items()}
            return dataclasses.asdict(point) | {"runs": runs}

        return {"best": describe(self.best), "points": [describe(point) for point in self.points]}


def spread_of(values: list[float]) -> Spread:
    """Summarizes one value per seed."""
    from scipy import special  # Slow to import, and not needed to answer questions.

    mean = statistics.fmean(values)
    if len(values) == 1:
        return Spread(mean, None, None)
    std = statistics.stdev(values)
    half = float(special.stdtrit(len(values) - 1, 0.975)) * std / len(values) ** 0.5
    return Spread(mean, std, (mean - half, mean + half))


def summarize(results: list[Any]) -> Any:
    """Merges the metrics.json of several seeds. Counts are the same in all, and are kept."""
    if not results:
        return {}
    if isinstance(results[0], dict):
        names = legacy.common_fields(results)
        return {name: summarize([result[name] for result in results]) for name in names}
    return spread_of(results) if isinstance(results[0], float) else results[0]
