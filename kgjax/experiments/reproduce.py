"""Trains the experiments of the plan, one run after another."""

import fnmatch
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

from kgjax.data import Dataset, load_dataset
from kgjax.data.prepare import subsample
from kgjax.errors import NonFiniteError, SettingsError
from kgjax.experiments.plan import Experiment
from kgjax.model.config import Config, PretrainingConfig
from kgjax.model.jax_settings import own_jax_settings
from kgjax.model.presets import make_config
from kgjax.progress import Progress
from kgjax.runs.folder import RunFolder
from kgjax.training.pipeline import train_group

# Not the seed that `load_dataset` and `subsample.py` split by, so that no tuning saw these splits.
_FRESH_SEED = 2020


def select(plan: Sequence[Experiment], patterns: Sequence[str]) -> list[Experiment]:
    """The experiments whose key matches a pattern, or begins with what one matches."""

    def matches(row: Experiment, pattern: str) -> bool:
        return fnmatch.fnmatchcase(f"{row.key}/", f"{pattern.rstrip('/')}/*")

    for pattern in patterns:
        if not any(matches(row, pattern) for row in plan):
            tables = ", ".join(dict.fromkeys(row.table for row in plan))
            raise SettingsError(
                f"--only={pattern} matches no experiment.\nWrite TABLE/DATASET/ROW, such as "
                f"{plan[0].key}, or name a table: {tables}."
            )
    return [row for row in plan if any(matches(row, pattern) for pattern in patterns)]


def runs_of(row: Experiment, workdir: Path) -> Iterator[tuple[Path, Config]]:
    """The folder and the settings of each seed."""
    tuned_for = row.dataset if row.share is None else None
    for seed in range(row.seeds):
        yield workdir / row.key / f"seed-{seed}", make_config(tuned_for, **row.settings, seed=seed)


@own_jax_settings()
def reproduce(
    rows: Sequence[Experiment], workdir: Path, data_dir: str | None, progress: Progress
) -> None:
    """Trains or resumes each run that is not finished. Runs on one graph share pretraining."""
    for _, together in itertools.groupby(rows, key=lambda row: row.graph):
        own = list(together)
        dataset = _load(own[0], data_dir)
        pretrained = _pretrained(workdir, own[0].graph, dataset)
        for path, config in (run for row in own for run in runs_of(row, workdir)):
            found = RunFolder.find(path, config, dataset)
            if found and found.has_metrics and found.config == config:
                continue
            progress.note(f"Training {path}")
            if failure := train_group(dataset, [(path, config)], progress, pretrained)[0]:
                raise NonFiniteError(failure)


def _load(row: Experiment, data_dir: str | None) -> Dataset:
    dataset = load_dataset(row.dataset, data_dir=data_dir)
    return dataset if row.share is None else subsample(dataset, row.share, _FRESH_SEED)


def _pretrained(workdir: Path, graph: str, dataset: Dataset) -> dict[PretrainingConfig, RunFolder]:
    """The finished runs on this graph, in any table, by the embeddings that they hold."""
    folders = (RunFolder.open(path.parent) for path in workdir.glob(f"*/{graph}/*/*/metrics.json"))
    return {
        folder.config.part(PretrainingConfig): folder
        for folder in folders
        if folder.config.has_embeddings and folder.fingerprint == dataset.fingerprint()
    }
