"""Answers questions with a run, and shows the paths behind each answer.

Examples:
  kgjax predict --dataset=facts.csv --head='Brass Otter' --relation=lives_in
  kgjax predict --workdir=runs/facts --head='Brass Otter' --tail='Port Ash'
  kgjax predict --workdir=runs/facts --queries=questions.tsv --json
"""

import math
from typing import TYPE_CHECKING, Any

from kgjax.cli import listing, progress, run_flags, terminal
from kgjax.cli.parsing import Flags
from kgjax.data import QueryLine, read_queries
from kgjax.errors import QueryError, SettingsError
from kgjax.inference.answers import Answer
from kgjax.inference.results import ROLES, Names, Results, table_of
from kgjax.inference.short_names import ShortNames, labelled
from kgjax.values.wording import plain

if TYPE_CHECKING:
    from kgjax.api.run import Run

_OPTIONS = ("top", "include_known", "paths_only", "max_paths", "candidates", "answer_type")
# Answers are printed after this many lines, so that memory does not grow with the file.
_LINES_PER_BATCH = 256


def define(flags: Flags) -> None:
    flags.section("Question. Give two or three of --head, --relation and --tail; or --queries:")
    flags.add("head", str, "Ask for this entity's tails.", form="NAME")
    flags.add(
        "relation", str, "The relation to ask about. Without it, rank the relations.", form="NAME"
    )
    flags.add(
        "tail", str, "Ask for this entity's heads. With --head, explain that fact.", form="NAME"
    )
    queries = "A question on each line: head<TAB>relation, <TAB>relation<TAB>tail, or all three."
    flags.add("queries", str, f"{queries} --encoding applies to it too.", form="FILE")
    flags.section("Answers:")
    flags.add("top", int, "Most answers to each question.", 10)
    flags.add("max_paths", int, "Most paths to each answer.", 3)
    flags.add("include_known", bool, "Rank the facts that the run already holds too.", False)
    flags.add("paths_only", bool, "Rank with no embedding score and no text mixed in.", False)
    flags.add("candidates", str, "Rank only the answers named here, one on each line.", form="FILE")
    flags.add("answer_type", str, "Rank only the entities of this type.", form="TYPE")
    run_flags.define_review(flags)
    listing.define_output(flags, "question")
    run_flags.define(flags)


def run(flags: Flags) -> None:
    run_flags.check(flags, shared=("encoding",))
    names = tuple(terminal.as_text(flags[role]) if flags[role] else None for role in ROLES)
    if flags["queries"] and any(names):
        raise SettingsError("Give either --queries, or --head, --relation and --tail; not both.")
    if not flags["queries"] and sum(map(bool, names)) < 2:
        raise SettingsError(
            "Give --relation with --head, --tail or both; or --head and --tail; or --queries=FILE."
        )
    lines = read_queries(flags["queries"], flags["encoding"]) if flags["queries"] else None
    listing.check_output(flags)

    with progress.watching(tensorboard=False) as display:
        restored, options = run_flags.open_reviewed_run(flags, display), flags.given(*_OPTIONS)
    if "answer_type" in options:
        options["answer_type"] = terminal.as_text(options["answer_type"])
    if lines is not None:
        return _answer_file(restored, lines, options, flags)
    answers = restored.predict(*names, **options)
    listing.write_output(answers, flags)
    if flags["json"]:
        terminal.show_json(*answers.to_json())
    elif flags["output"] is None:
        terminal.show(*map(ShortNames.of(restored.dataset), _as_lines(answers, restored, flags)))


def _answer_file(
    restored: "Run", lines: list[QueryLine], options: dict[str, Any], flags: Flags
) -> None:
    failed, kept, asked = 0, list[Any](), list[Names]()
    shorten = ShortNames.of(restored.dataset)
    for start in range(0, len(lines), _LINES_PER_BATCH):
        batch = lines[start : start + _LINES_PER_BATCH]
        results = restored.predict_many([(x.head, x.relation, x.tail) for x in batch], **options)
        results[:] = [
            QueryError(x.error) if x.error else answers
            for x, answers in zip(batch, results, strict=True)
        ]
        for line, result, fields in zip(batch, results, results.to_json(), strict=True):
            if isinstance(result, QueryError):
                failed += 1
                terminal.tell(f"{flags['queries']}, line {line.number}: {fields['error']}")
            if flags["json"]:
                terminal.show_json(fields | {"line": line.number})
            elif flags["output"] is None and not isinstance(result, QueryError):
                terminal.show(*map(shorten, _as_lines(result, restored, flags)), "")
        if flags["output"] is not None:
            kept += results
            asked += table_of(results).asked
    numbers = [line.number for line in lines]
    listing.write_output(
        Results(kept, "questions", table_of(results).origin, asked, numbers), flags
    )
    if failed:
        raise QueryError(f"{failed:,} of {len(lines):,} queries could not be answered.")


def _estimate_lines(answer: Answer) -> list[str]:
    value, low, high = (
        f"{end:.15g}" if isinstance(end, float) else end
        for end in (answer.value, answer.low, answer.high)
    )
    lines = [f"  about {value}  (80% interval: {low} to {high})", *listing.reason_lines(answer)]
    if answer.stated:
        stated = ", ".join(map(plain, answer.stated))
        lines.append(f"  The graph has {stated}, which the estimate does not use.")
    return lines


def _as_lines(answers: Results[Answer], restored: "Run", flags: Flags) -> list[str]:
    [names], label = table_of(answers).asked, restored.dataset.labels.get
    head, relation, tail = (labelled(name, label(name)) if name else "?" for name in names)
    if answers and answers[0].value is not None:
        return [f"{head} -{relation}-> {plain(tail)}", *_estimate_lines(answers[0])]
    lines = [f"{head} -{relation}-> {tail}"]
    if not answers:
        hint = "" if flags["include_known"] else " --include_known ranks the known facts too."
        lines.append(f"  No path reached a new answer.{hint}")
    for answer in answers:
        known, name = ", known" if answer.known else "", labelled(answer.entity, answer.label)
        if names[1] is None:
            name = labelled(answer.relation or "", answer.relation_label)
        if answer.rejected:
            lines.append(f"     -  {name}  (rejected: update --add brings it back)")
        elif math.isinf(answer.rank):
            lines.append(f"     -  {name}  (not ranked{known})")
        else:
            rank = f"{answer.rank:.1f}".removesuffix(".0")
            sure = listing.chance(answer.confidence or 0)
            lines.append(f"{rank:>6}  {name}  (confidence {sure}{known})")
        lines += listing.reason_lines(answer)
        has_reasons = answer.paths or answer.text_reasons
        if restored.config.has_paths and flags["max_paths"] and not has_reasons:
            lines.append("        No path reached this answer.")
        if answer.hidden:
            lines.append("  This fact is in the graph. Its own edge was hidden from the search.")
    if not restored.config.has_paths:
        lines.append(f"  {restored.config.model} ranks by embeddings alone, and has no paths.")
    return lines
