"""Gives a run new facts and entities, takes facts away, or moves it to another graph.

It trains nothing, and leaves --workdir untouched.

Examples:
  kgjax update --workdir=runs/facts --output=runs/today --add=new.csv --reject=wrong.csv
  kgjax update --workdir=runs/facts --output=runs/other --graph=other_graph/
"""

from kgjax.cli import progress, terminal, training_flags
from kgjax.cli.parsing import Flags

_CHANGES = ("add", "remove", "reject", "graph")


def define(flags: Flags) -> None:
    flags.section("Runs:")
    flags.add("workdir", str, "The folder of a finished run.", form="FOLDER")
    flags.add("output", str, "A new folder for the updated run.", form="FOLDER")
    flags.section("Changes:")
    flags.add("add", str, "Facts to add. Their entities may be new.", form="FILE")
    flags.add("remove", str, "Facts to remove.", form="FILE")
    reject = "False facts: they are removed, and not offered again until --add brings them back."
    flags.add("reject", str, reject, form="FILE")
    graph = "Facts to replace all others: a file, or a folder or named dataset with its splits."
    flags.add("graph", str, graph, form="NAME|PATH")
    flags.section("Reading:")
    training_flags.define_reading(flags)


def run(flags: Flags) -> None:
    workdir, output = flags.required("workdir"), flags.required("output")
    keywords = flags.given(*_CHANGES) | training_flags.reading(flags)
    with progress.watching(tensorboard=False) as display:
        from kgjax.api.run import load

        updated = load(workdir).update(output=output, progress=display, **keywords)
    terminal.show(*updated.dataset.summary.lines()[:2])
    terminal.tell(f"The run is in {updated.workdir}. It has no metrics: kgjax evaluate measures.")
