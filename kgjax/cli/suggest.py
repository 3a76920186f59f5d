"""Lists the facts that the graph most likely lacks, the surest first, with their reasons.

Examples:
  kgjax suggest --dataset=facts.csv
  kgjax suggest --workdir=runs/facts --min_confidence=0.5 --output=review.html
"""

from kgjax.cli import hosts, listing, progress, run_flags, terminal
from kgjax.cli.parsing import Flags

# People are shown no fact that is less likely than this, unless they ask for it.
_USUAL_TOP, _USUAL_LEAST = 100, 0.01


def define(flags: Flags) -> None:
    flags.section("Flags:")
    flags.add("relation", str, "Only facts of this relation.", form="NAME")
    flags.add("top", int, "Most facts to list: 100, or all that reach --min_confidence.")
    flags.add("min_confidence", float, "Only facts with this confidence or more, from 0 to 1.")
    flags.add("max_paths", int, "Most paths to each fact.", 3)
    run_flags.define_review(flags)
    listing.define_output(flags, "fact")
    hosts.define(flags)
    run_flags.define(flags)


def run(flags: Flags) -> None:
    run_flags.check(flags)
    listing.check_output(flags)
    relation, options = flags["relation"], flags.given("top", "min_confidence", "max_paths")
    has_limit = bool(flags.given("top", "min_confidence"))
    if not (has_limit or flags["json"]):
        options |= {"top": _USUAL_TOP, "min_confidence": _USUAL_LEAST}
    is_first = hosts.join(flags)
    with progress.watching(tensorboard=False) as display:
        facts = run_flags.open_reviewed_run(flags, display).suggest(
            relation and terminal.as_text(relation), progress=display, **options
        )
    if not is_first:
        return
    if not facts:
        hint = " Try a lower --min_confidence." if options.get("min_confidence") else ""
        terminal.tell(f"There is nothing to suggest.{hint}")
    listing.show_facts(facts, flags, is_whole=has_limit)
