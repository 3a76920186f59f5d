"""The flags that name the run to ask: its folder, or a graph for the instant model."""

from typing import TYPE_CHECKING, Any

from kgjax.cli import training_flags
from kgjax.cli.parsing import Flags
from kgjax.errors import SettingsError
from kgjax.progress import Progress, WithoutDetails

if TYPE_CHECKING:
    from kgjax.api.run import Run
    from kgjax.data import Dataset

# The fields of `Config` that the instant model takes on these commands.
_SETTINGS = ("adapt", "text")


def define(flags: Flags) -> None:
    """Declares them. Call it last, since the reading flags are many."""
    flags.section("The run. Give --workdir, or --dataset and the flags that follow it:")
    flags.add("workdir", str, "The folder of a finished run.", form="FOLDER")
    graph = "A graph, as for train. Its instant model is built in memory, and nothing is saved."
    flags.add("dataset", str, graph, form="NAME|PATH")
    for name in _SETTINGS:
        training_flags.define_setting(flags, name)
    training_flags.define_loading(flags)


def define_verdicts(flags: Flags) -> None:
    """Declares `--verdicts`, for a command that only reads them."""
    description = (
        "What you have decided: a table with a verdict column, or the file that kgjax serve keeps. "
        "Repeatable; of two verdicts on one fact, the later stands."
    )
    flags.add("verdicts", tuple, description, form="FILE")


def define_review(flags: Flags) -> None:
    """Declares `--verdicts` and `--rules`, which `open_reviewed_run` reads."""
    define_verdicts(flags)
    rules = "Your constraints and muted rules: a .toml file as kgjax rules writes, or SHACL shapes."
    flags.add("rules", str, rules, form="FILE")


def check(flags: Flags, shared: tuple[str, ...] = ()) -> None:
    """Raises unless they name one run. The command has its own use for the `shared` flags."""
    names = (*_SETTINGS, *training_flags.LOADING)
    check_one_graph(flags, tuple(name for name in names if name not in shared))


def check_one_graph(flags: Flags, of_dataset: tuple[str, ...]) -> None:
    """Raises unless either a run is named, or a dataset with any of the flags `of_dataset`."""
    if flags["workdir"] and flags["dataset"]:
        raise SettingsError("Give either --workdir or --dataset, and not both.")
    if not flags["workdir"] and not flags["dataset"]:
        raise SettingsError(
            "--workdir is required, or else --dataset.\n"
            "Name the folder of a finished run, or a file of facts."
        )
    if flags["workdir"] and (stray := list(flags.given(*of_dataset))):
        raise SettingsError(f"--{stray[0]} goes with --dataset. A run keeps what it was made with.")


def open_run(flags: Flags, progress: Progress, **defaults: Any) -> "Run":
    """The run that the flags name, once they are checked. `defaults` are for an instant model."""
    if flags["workdir"]:
        from kgjax.api.run import load

        return load(flags["workdir"])
    from kgjax.training.instant import instant

    options = defaults | training_flags.loading(flags) | flags.given(*_SETTINGS)
    return instant(flags["dataset"], progress=progress, **options)


def open_reviewed_run(flags: Flags, progress: Progress, **defaults: Any) -> "Run":
    """`open_run` for those who ask about the graph, with no notes on how the model is made.

    It is under `--verdicts` and `--rules`, which are read first so that a mistake shows early.
    """
    from kgjax.curation.constraints import read_rules
    from kgjax.curation.verdicts.gather import gather_verdicts

    verdicts = gather_verdicts(flags["verdicts"]) if flags["verdicts"] else None
    rules = None if flags["rules"] is None else read_rules(flags["rules"])
    run = open_run(flags, WithoutDetails(progress), **defaults)
    if flags["dataset"]:
        progress.note(_size_of(run.dataset))
    if verdicts is not None:
        run = run.with_verdicts(verdicts, progress=progress)
    return run if rules is None else run.with_rules(rules, progress=progress)


def _size_of(dataset: "Dataset") -> str:
    links = len(dataset.train) + len(dataset.dev) + len(dataset.test)
    values = sum(map(len, dataset.properties.given())) if dataset.separated else 0
    return (
        f"Entities: {len(dataset.entities):,}; relations: {len(dataset.relations):,}; "
        f"links: {links:,}{f'; values, names and texts: {values:,}' if values else ''}."
    )
