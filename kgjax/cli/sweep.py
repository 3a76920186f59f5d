"""Trains several seeds side by side, and optionally a grid of settings.

Examples:
  kgjax sweep --dataset=demo --seeds=0,1,2,3 --workdir=runs/seeds
  kgjax sweep --dataset=demo --grid='learning_rate=0.003,0.01;beam=64,256' --workdir=runs/grid
"""

from kgjax.cli import hosts, metric_tables, progress, terminal, training_flags
from kgjax.cli.parsing import Flags
from kgjax.errors import SettingsError

_STANDARD = "standard"
_REPLACED = ("seed",)


def define(flags: Flags) -> None:
    flags.section("Sweep:")
    flags.add("seeds", list, "The seeds to train.", "0,1,2", form="N,N")
    grid = (
        "Settings to search; the best on dev wins. A bare --grid searches the learning rate, the "
        "entropy weight and action dropout, or an embedding model's dropout."
    )
    flags.add("grid", str, grid, form="'NAME=A,B;NAME=C,D'", bare=_STANDARD)
    flags.add("group_size", int, "Most runs to train at once. 0: as memory allows.", 0)
    training_flags.define_dataset(flags)
    training_flags.define_output(flags, "sweep", "runs/<dataset>-<model>-sweep")
    training_flags.define_settings(flags, without=_REPLACED)
    hosts.define(flags)


def run(flags: Flags) -> None:
    workdir, keywords = training_flags.workdir(flags), training_flags.keywords(flags, _REPLACED)
    seeds = _seeds(flags["seeds"])
    is_first = hosts.join(flags)
    with progress.watching(flags["tensorboard"] and is_first, name_runs=True) as display:
        from kgjax.experiments.sweep import sweep
        from kgjax.runs.folder import RunFolder

        result = sweep(
            flags["dataset"],
            workdir=workdir,
            seeds=seeds,
            grid=True if flags["grid"] == _STANDARD else flags["grid"],
            group_size=flags["group_size"],
            progress=display,
            **keywords,
        )
    if is_first:
        config = RunFolder.open(result.best.runs[seeds[0]]).config
        terminal.show(*metric_tables.sweep_lines(result, config.train_on_dev))
        terminal.tell(f"The runs and summary.json are in {result.workdir}")


def _seeds(texts: list[str]) -> list[int]:
    try:
        return [int(text) for text in texts]
    except ValueError:
        raise SettingsError(
            f"--seeds must be whole numbers, like --seeds=0,1,2, not {','.join(texts)!r}."
        ) from None
