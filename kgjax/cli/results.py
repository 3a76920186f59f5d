"""Trains the runs behind the manual's results, or resumes them, and prints their tables.

Examples:
  kgjax results --workdir=runs/results
  kgjax results --workdir=runs/results --only='models/*/hrrl,benchmarks/umls'
"""

from kgjax.cli import progress, terminal
from kgjax.cli.parsing import Flags
from kgjax.files import local_path


def define(flags: Flags) -> None:
    flags.section("Flags:")
    flags.add("workdir", str, "The folder of all the runs.", "runs/results", form="FOLDER")
    only = "The rows to train and print. * matches anything, and the last parts may be left out."
    flags.add("only", list, only, "*", form="TABLE/DATASET/ROW,...")
    flags.add("train", bool, "Train what is missing. Without it, print what is finished.", True)
    flags.add("data_dir", str, "Where named datasets are cached.", form="FOLDER")


def run(flags: Flags) -> None:
    workdir = local_path(flags.required("workdir"), "--workdir")
    if flags["data_dir"]:
        local_path(flags["data_dir"], "--data_dir")

    from kgjax.experiments import markdown, plan, reproduce

    rows = reproduce.select(plan.experiments(), flags["only"] or ["*"])
    if flags["train"]:
        with progress.watching(tensorboard=False) as display:
            reproduce.reproduce(rows, workdir, flags["data_dir"], display)
    if lines := list(markdown.result_lines(rows, workdir)):
        terminal.show(*lines[:-1])
    else:
        terminal.tell(f"{workdir} holds no finished run of these rows.")
