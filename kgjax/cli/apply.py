"""Writes your file again with your verdicts carried out, converts it, or writes a patch.

It builds no model, and never writes over an input. Without --output it only says what would change.

Examples:
  kgjax apply --dataset=facts.csv --verdicts=review.csv --output=fixed.csv
  kgjax apply --dataset=facts.ttl --verdicts=facts.ttl.verdicts.sqlite --output=changes.ru
  kgjax apply --workdir=runs/facts --output=graph.parquet
"""

import itertools

from kgjax.cli import progress, run_flags, terminal, training_flags
from kgjax.cli.parsing import Flags
from kgjax.data.readers.options import READING_FLAGS
from kgjax.inference.short_names import ShortNames


def define(flags: Flags) -> None:
    flags.section("Flags:")
    run_flags.define_verdicts(flags)
    output = (
        "A new file or folder: in the source's own format; or a .csv, .tsv, .jsonl, .parquet, .nt, "
        ".ttl or .graphml file of the whole graph; or a .ru, .sql or .cypher file of the changes."
    )
    flags.add("output", str, output, form="PATH")
    flags.section("The graph. Give --workdir, or --dataset and the flags that follow it:")
    flags.add("workdir", str, "A finished run, whose graph is exported.", form="FOLDER")
    flags.add("dataset", str, "The source to correct, as for train.", form="NAME|PATH")
    training_flags.define_reading(flags)


def run(flags: Flags) -> None:
    run_flags.check_one_graph(flags, tuple(READING_FLAGS))
    verdicts, output = flags["verdicts"], flags["output"]
    with progress.watching(tensorboard=False) as display:
        if flags["workdir"]:
            from kgjax.api.run import load

            applied = load(flags["workdir"]).apply(verdicts, output, progress=display)
        else:
            from kgjax.curation.apply import apply

            reading = training_flags.reading(flags)
            applied = apply(flags["dataset"], verdicts, output, progress=display, **reading)
    facts = [*applied.added, *applied.removed, *itertools.chain(*applied.replaced)]
    names = {*itertools.chain(*facts, *applied.merged_entities.items())}
    terminal.show(*map(ShortNames(names), applied.lines()))
