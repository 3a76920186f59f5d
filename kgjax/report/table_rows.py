"""One row of a results table: a model's figures over its queries and its seeds."""

import dataclasses
import statistics
from collections.abc import Sequence

import numpy as np

from kgjax.api.run import Run, state_of
from kgjax.evaluation.metrics import Metrics, metrics_of
from kgjax.measurement.measure import rank_split
from kgjax.runs.folder import RunFolder

_NORMAL_95 = statistics.NormalDist().inv_cdf(0.975)


@dataclasses.dataclass(frozen=True)
class Score:
    """The figures of S seeds on the same N queries. All are fractions, and means over seeds.

    Attributes:
      metrics: of the default ranking.
      margin: half the width of the 95% interval of its MRR, over queries.
      seeds: S.
      seed_std: the sample standard deviation of the seeds' MRR; None for one seed.
      paths_only, first_has_path: as in `Evaluation`; None for an embedding model.
      reciprocal_ranks: [N] each query's, for comparing rows query by query.
      epochs: the epochs that the first seed trained, by stage.
      seconds: spent in steps and validation, by stage.
    """

    metrics: Metrics
    margin: float
    seeds: int
    seed_std: float | None
    paths_only: float | None
    first_has_path: float | None
    reciprocal_ranks: np.ndarray
    epochs: dict[str, int]
    seconds: dict[str, float]


def margin_of(values: np.ndarray) -> float:
    """Half the width of the 95% interval for the mean of [N] values, by the normal law."""
    return _NORMAL_95 * float(values.std(ddof=1)) / len(values) ** 0.5 if len(values) > 1 else 0.0


def _outcomes_of(folder: RunFolder, split: str) -> np.ndarray:
    """What `rank_split` gives: as the run saved it, or searched for again."""
    saved = folder.read_ranks(split)
    return rank_split(state_of(Run(folder.path)).measuring.model, split) if saved is None else saved


def score_of(folders: Sequence[RunFolder], split: str, ranks: Sequence[np.ndarray] = ()) -> Score:
    """Sums up runs that differ in their seed only. `ranks` are their outcomes, if at hand."""
    outcomes = np.stack(ranks or [_outcomes_of(folder, split) for folder in folders])
    reciprocal, count = 1 / outcomes["rank"], max(outcomes.shape[1], 1)
    walks, logs = folders[0].config.has_paths, [folder.read_log() for folder in folders]
    stages = [line["stage"] for line in logs[0]]
    seconds = dict.fromkeys(stages, 0.0)
    for line in (line for log in logs for line in log if line["stage"] in seconds):
        seconds[line["stage"]] += (line["seconds"] + line["validation_seconds"]) / len(logs)
    return Score(
        metrics=metrics_of(outcomes["rank"].ravel()),
        margin=margin_of(reciprocal.mean(0)),
        seeds=len(folders),
        seed_std=statistics.stdev((reciprocal.sum(1) / count).tolist()) if folders[1:] else None,
        paths_only=metrics_of(outcomes["paths_only_rank"].ravel()).mrr if walks else None,
        first_has_path=outcomes["first_has_path"].sum() / count / len(folders) if walks else None,
        reciprocal_ranks=reciprocal.mean(0),
        epochs={stage: stages.count(stage) for stage in seconds},
        seconds=seconds,
    )
