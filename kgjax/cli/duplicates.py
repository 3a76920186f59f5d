"""Lists the entities and relations that may be one thing under two names, the surest first.

It trains nothing. Each line gives the name to drop, and then the name to keep.

Examples:
  kgjax duplicates --dataset=facts.csv
  kgjax duplicates --workdir=runs/facts --min_confidence=0.5 --output=review.csv
"""

from kgjax.cli import listing, progress, run_flags, terminal, training_flags
from kgjax.cli.parsing import Flags
from kgjax.curation.duplicates import Decided, Duplicate, find_duplicates, marked_new
from kgjax.curation.limits import checked_limits
from kgjax.curation.verdicts.effect import effect_of
from kgjax.curation.verdicts.gather import gather_verdicts
from kgjax.curation.verdicts.named_graph import NamedGraph
from kgjax.inference.results import Origin, Results, table_of
from kgjax.inference.short_names import ShortNames
from kgjax.progress import Progress
from kgjax.report.exports import check_table_of_pairs
from kgjax.text.source import OFF, WORDS, TextSource

_INDENT = " " * 8


def define(flags: Flags) -> None:
    flags.section("Flags:")
    flags.add("top", int, "Most pairs to list: 100, or all that reach --min_confidence.")
    flags.add("min_confidence", float, "Least confidence to list: 0.5, or 0.01 under --top.")
    run_flags.define_review(flags)
    flags.add("json", bool, "Print one line of JSON for each pair.", False)
    kinds = "Write a .csv, .xlsx or .jsonl file for review, in place of the text."
    flags.add("output", str, kinds, form="FILE")
    flags.section("The graph. Give --workdir, or --dataset and the flags that follow it:")
    flags.add("workdir", str, "The folder of a finished run.", form="FOLDER")
    flags.add("dataset", str, "A graph, as for train.", form="NAME|PATH")
    encoder = "An encoder's name or folder, to compare meanings too. Words are always read."
    flags.add("text", str, encoder, form="ENCODER")
    training_flags.define_loading(flags)


def run(flags: Flags) -> None:
    run_flags.check_one_graph(flags, ("text", *training_flags.LOADING))
    checked_limits(flags["top"], flags["min_confidence"], 0)
    listing.check_output(flags)
    check_table_of_pairs(flags["output"] or "")
    with progress.watching(tensorboard=False) as display:
        pairs = _search(flags, display)
    if not pairs:
        hint = "" if flags["top"] else " --top=20 lists the less likely pairs."
        hint = " Try a lower --min_confidence." if flags["min_confidence"] else hint
        terminal.tell(f"Nothing found: no two names look like one thing.{hint}")
    listing.write_output(pairs, flags)
    shorten = ShortNames.of(table_of(pairs).origin.dataset)
    for pair in pairs:
        if flags["json"]:
            terminal.show_json(pair.to_json())
        elif flags["output"] is None:
            terminal.show(*map(shorten, _lines(pair)))


def _search(flags: Flags, display: Progress) -> Results[Duplicate]:
    limits = flags.given("top", "min_confidence")
    if flags["workdir"]:
        return run_flags.open_reviewed_run(flags, display).duplicates(progress=display, **limits)
    verdicts = gather_verdicts(flags["verdicts"]) if flags["verdicts"] else None
    dataset = training_flags.load_graph(flags, display)
    decided, effect = Decided(), None
    if verdicts:
        effect = effect_of(verdicts, NamedGraph.of(dataset))
        decided = Decided.of(effect)
        for line in effect.lines():
            display.note(line)
    encoder = flags["text"]
    text = None if encoder in (None, OFF, WORDS) else TextSource.of(encoder, dataset, display)
    found = find_duplicates(dataset, decided=decided, text=text, progress=display, **limits)
    return Results(marked_new(found, effect), "duplicates", Origin(dataset, None))


def _lines(pair: Duplicate) -> list[str]:
    return [
        f"{listing.chance(pair.confidence):>6}  {pair}{'  (new)' if pair.new else ''}",
        *(f"{_INDENT}{reason}" for reason in pair.reasons),
        *(f"{_INDENT}against: {objection}" for objection in pair.against),
    ]
