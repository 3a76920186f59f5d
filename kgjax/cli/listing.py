"""What `predict`, `suggest` and `audit` share: where results go, and how paths are shown."""

import collections
import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from kgjax.cli import terminal
from kgjax.cli.parsing import Flags
from kgjax.data import Dataset
from kgjax.inference.answers import Answer, Fact, ReasoningPath
from kgjax.inference.results import table_of
from kgjax.inference.short_names import ShortNames, labelled, local_name

_INDENT = " " * 8
_EXAMPLES = 3


def define_output(flags: Flags, each: str) -> None:
    """`each` is what a line of JSON holds."""
    flags.add("json", bool, f"Print one line of JSON for each {each}.", False)
    kinds = "Write a .csv, .xlsx or .jsonl file, or an .html page for review, in place of the text."
    flags.add("output", str, kinds, form="FILE")


def check_output(flags: Flags) -> None:
    """Raises before any work is done, if the results could not be written."""
    if flags["output"] is not None:
        from kgjax.report.exports import export_path

        export_path(flags["output"], flags.inputs("output"))


def write_output(results: Any, flags: Flags) -> None:
    """Writes `--output` if it is given."""
    if flags["output"] is not None:
        from kgjax.report.exports import write_results

        terminal.tell(f"Wrote {write_results(results, flags['output'])}")


def show_facts(results: Any, flags: Flags, is_whole: bool = False) -> None:
    """Writes and prints the results of `suggest` or `audit`; with `is_whole`, every one."""
    if flags["verdicts"]:
        new = sum(bool(fact.new) for fact in results)
        terminal.tell(f"New since those verdicts: {new:,} of {len(results):,} findings.")
    if results and table_of(results).kind == "audit":
        problems = sum(fact.problem is not None for fact in results)
        rest = ". The others only have the least support" if problems < len(results) else ""
        terminal.tell(f"Facts with a problem: {problems:,} of the {len(results):,} listed{rest}.")
    write_output(results, flags)
    shorten = ShortNames.of(table_of(results).origin.dataset)
    if flags["json"]:
        for fact in results:
            terminal.show_json(fact.to_json())
    elif flags["output"] is None:
        for item in _items(results, table_of(results).origin.dataset, is_whole):
            terminal.show(*map(shorten, item))


def _items(facts: Sequence[Fact], dataset: Dataset, is_whole: bool) -> Iterator[list[str]]:
    """The lines of each fact. The facts of a large group are one item, where its first one stood.

    With `is_whole`, a group's further facts follow with one reason each, and else as a count.
    """
    groups = collections.defaultdict(list)
    for fact in facts:
        groups[fact.group].append(fact)
    for fact in facts:
        group = groups[fact.group]
        if len(group) <= _EXAMPLES or (fact.verdict and not fact.problem):
            yield _fact_lines(fact)
        elif fact is group[0]:
            shown, rest = group[:_EXAMPLES], group[_EXAMPLES:]
            kind = "findings" if fact.verdict else "suggestions"
            more = f"{_INDENT}and {len(rest):,} more, which --json and --output list"
            yield [
                f"{len(group):,} {kind} of one cause ({_in_labels(fact.group or '', dataset)}):",
                *itertools.chain.from_iterable(map(_fact_lines, shown)),
                *((line for one in rest for line in _fact_lines(one)[:2]) if is_whole else [more]),
            ]


def _in_labels(group: str, dataset: Dataset) -> str:
    """A group's name, with the label of each relation that it names."""
    labels = {local_name(name): dataset.labels.get(name) for name in dataset.relations}
    return re.sub(r"[^\s,^]+", lambda word: labels.get(word[0]) or word[0], group)


def _fact_lines(fact: Fact) -> list[str]:
    problem = fact.problem if fact.problem != "conflict" else None
    finding = problem.replace("_", " ") if problem else fact.verdict
    remarks = [finding, "new" if fact.new else None, fact.source and _place(fact.source)]
    remark = f"  ({'; '.join(map(str, filter(None, remarks)))})" if any(remarks) else ""
    lines = [f"{chance(fact.confidence):>6}  {fact}{remark}", *reason_lines(fact)]
    if (other := fact.instead) and not (other.known or other.paths or other.text_reasons):
        same_place = (other.head, other.relation) == (fact.head, fact.relation)
        shown = labelled(other.tail, other.tail_label) if same_place else other
        lines.append(f"{_INDENT}instead: {shown}")
    elif other:
        sure = "in the graph" if other.known else f"confidence {chance(other.confidence)}"
        lines.append(f"{_INDENT}instead: {other}  ({sure})")
        lines += (f"  {line}" for line in reason_lines(other))
    return lines


def _place(source: Mapping[str, Any]) -> str:
    sheet = f", sheet {source['sheet']}" if "sheet" in source else ""
    return f"{source['file']}{sheet}, row {source['row']}"


def chance(confidence: float) -> str:
    return "<0.001" if confidence < 0.001 else f"{confidence:.{3 if confidence < 0.1 else 2}f}"


def reason_lines(result: Answer | Fact) -> list[str]:
    """What speaks against a fact, then its paths, what the text says for it, and other reasons."""
    against = (f"{_INDENT}against: {one}" for one in result.against)
    by_text = (f"{_INDENT}text: {one}" for one in result.text_reasons)
    sentences = (f"{_INDENT}{one}" for one in result.reasons or ())
    return [*against, *map(path_line, result.paths), *by_text, *sentences]


def path_line(path: ReasoningPath) -> str:
    """A path, after how often such paths are right."""
    if path.precision is None:
        return f"{_INDENT}no other case: {path}"
    right = round(path.precision * path.cases)
    return f"{_INDENT}right in {right:,} of {path.cases:,} cases: {path}"
