"""Lists the facts that are probably mistakes, with their reasons.

Examples:
  kgjax audit --dataset=facts.csv
  kgjax audit --workdir=runs/facts --relation=lives_in --output=review.html
  kgjax audit --dataset=facts.csv --rules=rules.toml --strict
"""

from kgjax.cli import hosts, listing, progress, run_flags, strict_audit, terminal
from kgjax.cli.parsing import Flags


def define(flags: Flags) -> None:
    flags.section("Flags:")
    flags.add("relation", str, "Only facts of this relation.", form="NAME")
    flags.add(
        "top", int, "List this many facts, the weakest first, in place of the findings alone."
    )
    flags.add("max_paths", int, "Most paths to each fact.", 3)
    strict = "List only the facts that break --rules, and exit 1 if there is one. Needs no model."
    flags.add("strict", bool, strict, False)
    run_flags.define_review(flags)
    listing.define_output(flags, "fact")
    hosts.define(flags)
    run_flags.define(flags)


def run(flags: Flags) -> None:
    run_flags.check(flags)
    listing.check_output(flags)
    if flags["strict"]:
        return strict_audit.run(flags)
    relation, options = flags["relation"], flags.given("top", "max_paths")
    is_first = hosts.join(flags)
    with progress.watching(tensorboard=False) as display:
        # Counts alone decide what is listed, and adapting the ranker would take most of the time.
        facts = run_flags.open_reviewed_run(flags, display, adapt=False).audit(
            relation and terminal.as_text(relation), progress=display, **options
        )
    if not is_first:
        return
    if not facts:
        hint = "" if flags["top"] else " --top=N lists the N facts with the least support."
        terminal.tell(f"Audit: nothing found.{hint}")
    listing.show_facts(facts, flags, is_whole=flags["top"] is not None)
