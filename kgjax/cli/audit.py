"""Lists the facts that the rest of the graph supports least, the weakest first.

Examples:
  kgjax audit --workdir=runs/facts
  kgjax audit --workdir=runs/facts --relation=lives_in --output=review.html
"""

from kgjax.cli import listing, progress, terminal
from kgjax.cli.parsing import Flags


def define(flags: Flags) -> None:
    flags.section("Flags:")
    flags.add("workdir", str, "The folder of a finished run.", form="FOLDER")
    flags.add("relation", str, "Only facts of this relation.", form="NAME")
    flags.add("top", int, "Most facts to list.", 100)
    flags.add("max_paths", int, "Most paths to each fact.", 3)
    listing.define_output(flags, "fact")


def run(flags: Flags) -> None:
    workdir, relation = flags.required("workdir"), flags["relation"]
    listing.check_output(flags)

    from kgjax.inference.run import load

    options = flags.given("top", "max_paths")
    with progress.watching(tensorboard=False) as display:
        facts = load(workdir).audit(
            relation and terminal.as_text(relation), progress=display, **options
        )
    listing.show_facts(facts, flags)
