"""Lists the constraints and the rules that hold in a graph, or writes them for you to edit.

Examples:
  kgjax rules --dataset=facts.csv
  kgjax rules --dataset=facts.csv --output=rules.toml
  kgjax rules --dataset=facts.ttl --rules=rules.toml --output=shapes.ttl
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from kgjax.cli import progress, run_flags, terminal
from kgjax.cli.parsing import Flags
from kgjax.settings import check_count

if TYPE_CHECKING:
    from kgjax.curation.constraints.rule_book import RuleBook

_USUAL_TOP = 15
_INDENT = " " * 4


def define(flags: Flags) -> None:
    flags.section("Flags:")
    top = f"Most constraints, and most rules, to list. {_USUAL_TOP} of each as text; all as JSON."
    flags.add("top", int, top)
    flags.add("json", bool, "Print one line of JSON for each constraint and each rule.", False)
    output = "Write all of them to a new .toml file to edit, or as SHACL to a .ttl file."
    flags.add("output", str, output, form="FILE")
    run_flags.define_review(flags)
    run_flags.define(flags)


def run(flags: Flags) -> None:
    from kgjax.curation.constraints.files.formats import output_path

    run_flags.check(flags)
    if (top := flags["top"]) is not None:
        check_count("top", top, 1)
    if (output := flags["output"]) is not None:
        output_path(output, flags.inputs("output"))
    with progress.watching(tensorboard=False) as display:
        book = run_flags.open_reviewed_run(flags, display).rules(progress=display)
    if output is not None:
        terminal.tell(*book.write(output, flags.inputs("output")))
    if flags["json"]:
        for constraint in book.constraints[:top]:
            terminal.show_json(constraint.to_json())
        for rule in book.rules[:top]:
            terminal.show_json(rule.to_json())
    elif output is None:
        terminal.show(*_lines(book, top or _USUAL_TOP))


def _lines(book: "RuleBook", top: int) -> list[str]:
    constraints = []
    for each in book.constraints[:top]:
        origin = "" if each.origin == "learned" else f"; stated in the {each.origin}"
        constraints += [f"  {each.name}", f"{_INDENT}{each.sentence} ({each.record}{origin})"]
    rules = [
        f"  {rule.sentence} ({rule.record_text}{'; muted' * rule.muted})"
        for rule in book.rules[:top]
    ]
    return [
        *_section("Constraints", constraints, len(book.constraints), top),
        "",
        *_section("Rules", rules, len(book.rules), top),
    ]


def _section(title: str, lines: Sequence[str], total: int, top: int) -> list[str]:
    if not total:
        return [f"{title}: none holds beyond chance."]
    more = [f"  and {total - top:,} more, which --top, --json and --output show"] * (total > top)
    return [f"{title}:", *lines, *more]
