"""Answers questions with a run, and shows the paths behind each answer.

Examples:
  kgjax predict --workdir=runs/facts --head='Brass Otter' --relation=lives_in
  kgjax predict --workdir=runs/facts --queries=questions.tsv --json
"""

import math
from typing import TYPE_CHECKING, Any

from kgjax.cli import terminal
from kgjax.cli.parsing import Flags
from kgjax.data import QueryLine, read_queries
from kgjax.errors import QueryError, SettingsError
from kgjax.inference.answers import Answer, ReasoningPath

if TYPE_CHECKING:
    from kgjax.inference.run import Run

_ROLES = ("head", "relation", "tail")
_OPTIONS = ("top", "include_known", "paths_only", "max_paths")
# Answers are printed after this many lines, so that memory does not grow with the file.
_LINES_PER_BATCH = 256

_Names = tuple[str | None, ...]


def define(flags: Flags) -> None:
    flags.section("Question. Give --relation with --head, --tail or both; or give --queries:")
    flags.add("workdir", str, "The folder of a finished run.", form="FOLDER")
    flags.add("head", str, "Ask for this entity's tails.", form="NAME")
    flags.add("relation", str, "The relation to ask about.", form="NAME")
    flags.add(
        "tail", str, "Ask for this entity's heads. With --head, explain that fact.", form="NAME"
    )
    queries = "A question on each line: head<TAB>relation, <TAB>relation<TAB>tail, or all three."
    flags.add("queries", str, queries, form="FILE")
    flags.add("encoding", str, "The text encoding of --queries, if it is misread.", form="NAME")
    flags.section("Answers:")
    flags.add("top", int, "Most answers to each question.", 10)
    flags.add("max_paths", int, "Most paths to each answer.", 3)
    flags.add("include_known", bool, "Rank the facts that the run already holds too.", False)
    flags.add("paths_only", bool, "Rank with no embedding score mixed in.", False)
    flags.add("json", bool, "Print one line of JSON for each question.", False)


def run(flags: Flags) -> None:
    workdir = flags.required("workdir")
    names = tuple(terminal.as_text(flags[role]) if flags[role] else None for role in _ROLES)
    if flags["queries"] and any(names):
        raise SettingsError("Give either --queries, or --head, --relation and --tail; not both.")
    if not flags["queries"] and not (names[1] and (names[0] or names[2])):
        raise SettingsError("Give --relation with --head, --tail or both; or give --queries=FILE.")
    lines = read_queries(flags["queries"], flags["encoding"]) if flags["queries"] else None

    from kgjax.inference.run import load

    restored = load(workdir)
    if lines is not None:
        return _answer_file(restored, lines, flags)
    answers = restored.predict(*names, **flags.given(*_OPTIONS))
    if flags["json"]:
        terminal.show_json(_as_json(names, answers))
    else:
        terminal.show(*_as_lines(names, answers, restored, flags))


def _answer_file(restored: "Run", lines: list[QueryLine], flags: Flags) -> None:
    failed = 0
    for start in range(0, len(lines), _LINES_PER_BATCH):
        batch = lines[start : start + _LINES_PER_BATCH]
        asked = {line: (line.head, line.relation, line.tail) for line in batch if not line.error}
        results = iter(restored.predict_many(asked.values(), **flags.given(*_OPTIONS)))
        for line in batch:
            result = QueryError(line.error) if line.error else next(results)
            if isinstance(result, QueryError):
                failed += 1
                why = str(result).replace("\n", " ")
                terminal.tell(f"{flags['queries']}, line {line.number}: {why}")
                if flags["json"]:
                    terminal.show_json({"error": why, "line": line.number})
            elif flags["json"]:
                terminal.show_json(_as_json(asked[line], result) | {"line": line.number})
            else:
                terminal.show(*_as_lines(asked[line], result, restored, flags), "")
    if failed:
        raise QueryError(f"{failed:,} of {len(lines):,} queries could not be answered.")


def _as_json(names: _Names, answers: list[Answer]) -> dict[str, Any]:
    return dict(zip(_ROLES, names, strict=True)) | {"answers": [a.to_json() for a in answers]}


def _as_lines(names: _Names, answers: list[Answer], restored: "Run", flags: Flags) -> list[str]:
    head, relation, tail = names
    lines = [f"{head or '?'} -{relation}-> {tail or '?'}"]
    if not answers:
        hint = "" if flags["include_known"] else " --include_known ranks the known facts too."
        lines.append(f"  No path reached a new answer.{hint}")
    for answer in answers:
        known = ", known" if answer.known else ""
        if math.isinf(answer.rank):
            lines.append(f"     -  {answer.entity}  (not ranked{known})")
        else:
            rank = f"{answer.rank:.1f}".removesuffix(".0")
            lines.append(f"{rank:>6}  {answer.entity}  (score {answer.score:.2f}{known})")
        lines += [f"{_percent(path.share):>12}  {path}{_record(path)}" for path in answer.paths]
        if restored.config.has_paths and flags["max_paths"] and not answer.paths:
            lines.append("        No path reached this answer.")
        if answer.hidden:
            lines.append("  This fact is in the graph. Its own edge was hidden from the search.")
    if not restored.config.has_paths:
        lines.append(f"  {restored.config.model} ranks by embeddings alone, and has no paths.")
    return lines


def _record(path: ReasoningPath) -> str:
    if path.precision is None:
        return ""
    return f"  (right in {round(path.precision * path.cases):,} of {path.cases:,} cases)"


def _percent(share: float) -> str:
    return "<1%" if share < 0.01 else f"{share:.0%}"
