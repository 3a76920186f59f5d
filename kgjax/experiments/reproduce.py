"""Trains the experiments of the plan, one run after another."""

import fnmatch
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from kgjax.api.run import Run
from kgjax.data import Dataset, load_dataset
from kgjax.data.prepare import subsample
from kgjax.errors import NonFiniteError, SettingsError
from kgjax.experiments import plan
from kgjax.experiments.plan import Experiment
from kgjax.model.config import AGENT_MODELS, EMBEDDING_MODELS, Config, PretrainingConfig
from kgjax.progress import Progress
from kgjax.runs.folder import RunFolder
from kgjax.runtime.jax_settings import own_jax_settings
from kgjax.training.earlier_splits import with_earlier_splits
from kgjax.training.pipeline import train_group
from kgjax.training.request import Request

# Not the seed that `load_dataset` and `subsample.py` split by, so that no tuning saw these splits.
_FRESH_SEED = 2020


def select(rows: Sequence[Experiment], patterns: Sequence[str]) -> list[Experiment]:
    """The experiments whose key matches a pattern, or begins with what one matches."""

    def matches(row: Experiment, pattern: str) -> bool:
        return fnmatch.fnmatchcase(f"{row.key}/", f"{pattern.rstrip('/')}/*")

    for pattern in patterns:
        if not any(matches(row, pattern) for row in rows):
            tables = ", ".join(dict.fromkeys(row.table for row in rows))
            raise SettingsError(
                f"--only={pattern} matches no experiment.\nWrite TABLE/DATASET/ROW, such as "
                f"{rows[0].key}, or name a table: {tables}."
            )
    return [row for row in rows if any(matches(row, pattern) for pattern in patterns)]


def folders_of(row: Experiment, workdir: Path) -> list[Path]:
    """The folder of each seed."""
    return [workdir / row.key / f"seed-{seed}" for seed in range(row.seeds)]


def moved_folder(path: Path) -> Path:
    """Where the run in `path` is kept once it is moved to its row's other graph."""
    return path.parent / "moved" / path.name


def runs_of(row: Experiment, workdir: Path, request: Request) -> Iterator[tuple[Path, Config]]:
    """The folder and the settings of each seed. Runs that are compared keep the same defaults."""
    for seed, path in enumerate(folders_of(row, workdir)):
        if earlier_runs := RunFolder.among([path, *folders_of(row, workdir)]):
            yield path, request.resumed(earlier_runs[0].config, seed=seed)
        elif neighbor := _neighbor(row, workdir):
            yield path, request.beside(*neighbor, seed=seed)
        else:
            yield path, request.config(seed=seed)


def _neighbor(row: Experiment, workdir: Path) -> tuple[Config, dict[str, Any]] | None:
    """A run of another row of its table, graph and kind: its settings, and those of its row."""
    for other in plan.experiments():
        is_compared = (other.table, other.graph, _kind(other)) == (row.table, row.graph, _kind(row))
        if is_compared and (runs := RunFolder.among(folders_of(other, workdir))):
            return runs[0].config, other.settings
    return None


def _kind(row: Experiment) -> tuple[bool, ...]:
    """Agents, embedding models, the instant one and the walk each choose their own defaults."""
    model = row.settings.get("model", Config.model)
    return model in AGENT_MODELS, model in EMBEDDING_MODELS, model == "instant"


@own_jax_settings()
def reproduce(
    rows: Sequence[Experiment], workdir: Path, data_dir: str | None, progress: Progress
) -> None:
    """Trains or resumes each run that is not finished. Runs on one graph share pretraining."""
    for _, together in itertools.groupby(rows, key=lambda row: row.graph):
        members = list(together)
        asked = [path for row in members for path in folders_of(row, workdir)]
        others = sorted(set(workdir.glob(f"*/{members[0].graph}/*/*")) - set(asked))
        earlier = RunFolder.among([*asked, *others])
        loaded = _load(members[0], data_dir, progress)
        dataset = with_earlier_splits(loaded, earlier, same_seed=False)
        pretrained = _pretrained(earlier, dataset)
        for row in members:
            request = Request(dataset, row.settings, progress)
            for path, config in runs_of(row, workdir, request):
                found = RunFolder.find(path, config, dataset)
                if not (found and found.has_metrics and found.config == config):
                    progress.note(f"Training {path}")
                    runs, chosen = [(path, config)], request.chosen
                    if failure := train_group(dataset, runs, progress, pretrained, chosen)[0]:
                        raise NonFiniteError(failure)
                if row.moved_to and not moved_folder(path).exists():
                    graph = load_dataset(row.moved_to, data_dir=data_dir, progress=progress)
                    Run(path).update(graph=graph, output=moved_folder(path), progress=progress)


def _load(row: Experiment, data_dir: str | None, progress: Progress) -> Dataset:
    dataset = load_dataset(row.dataset, data_dir=data_dir, progress=progress)
    return dataset if row.share is None else subsample(dataset, row.share, _FRESH_SEED)


def _pretrained(runs: list[RunFolder], dataset: Dataset) -> dict[PretrainingConfig, RunFolder]:
    """The finished runs on this graph, in any table, by the embeddings that they hold."""
    fingerprint = dataset.fingerprint()
    return {
        run.config.part(PretrainingConfig): run
        for run in runs
        if run.has_metrics and run.config.has_embeddings and run.fingerprint == fingerprint
    }
