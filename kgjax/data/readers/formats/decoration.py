"""Takes off a text table what was drawn around its cells, and leaves every line in its place.

Two kinds are known. A table that was printed for people has lines of its own for rules, code fences
and a count of rows. Rows that were written as statements or as a list all have the same marks at
their ends, as in `a r b .` or `- (a, r, b),`.
"""

import dataclasses
import itertools
import re

from kgjax.data.readers import release_3
from kgjax.data.readers.io.decoding import excerpt
from kgjax.data.readers.tables.rows import SAMPLE_ROWS

_STROKE, _JOINT = "[-=─━═]", r"[\s|+:,;\u2502-\u257f]"
_RULE = re.compile(rf"{_JOINT}*+{_STROKE}(?:{_STROKE}|{_JOINT})*+")
_RULE_UNDER_COLUMNS = re.compile(rf"{_STROKE}(?:(?!{_STROKE}){_JOINT})+{_STROKE}")
_FENCE = re.compile(r"\s*(```|~~~)+\s*\w*\s*")
_ROW_COUNT = re.compile(r"[(\[]\d+ rows?\b[\w ]*[)\]]|\d+ rows? (in set|selected)\b.*")
_DELIMITER = re.compile("[\t,;|]")
_BULLET = r"(?:[-*+•]|\d+[.)]) +(?=[^\s,;|].*[\t,;|])"
_PYTHON_TEXT = re.compile(r"'(?:[^'\\]|\\.)*+'|\"[^\"]*+\"")
_PYTHON_TEXTS = re.compile(rf"(?:(?:{_PYTHON_TEXT.pattern}) *(?:, *|$))+")
_BRACKETS = {"(": ")", "[": "]"}
_MOST_ROWS = 0.9  # The share of rows that must have a mark. A title or a header may lack it.


@dataclasses.dataclass(frozen=True)
class Undecorated:
    """A text table without its decoration.

    Attributes:
      lines: as many as before. A line that was only decoration is empty.
      header_line: the line that a rule sets apart as the header, counted from 1.
      frame: matches a row that has the marks, and its one group is what they enclose.
      removed: what was taken off, for a note.
    """

    lines: list[str]
    header_line: int | None = None
    frame: re.Pattern[str] | None = None
    removed: tuple[str, ...] = ()


def undecorate(lines: list[str]) -> Undecorated:
    """Finds the decoration in the first lines, and takes it off all."""
    if release_3.is_imitated():
        return Undecorated(lines)
    header_line, removed = None, []
    # From an open quote on, a line of dashes may be part of a cell.
    first = list(itertools.takewhile(lambda line: line.count('"') % 2 == 0, lines[:SAMPLE_ROWS]))
    if example := next(filter(_is_drawn, first), None):
        header_line = _ruled_header(first)
        lines = ["" if _is_drawn(line) else line for line in lines]
        removed.append(f"lines such as {excerpt(example)}")
        if any(line.startswith("|") and _RULE.fullmatch(line) for line in first):
            # Every row of such a Markdown table has bars. The rest is the text around it.
            prose = [line for line in lines if line.strip() and "|" not in line]
            removed += [f"the text around the table, such as {excerpt(prose[0])}"] if prose else []
            lines = [line if "|" in line else "" for line in lines]
    rows = (line for line in map(str.strip, lines) if line and not line.startswith(("#", "%")))
    sample = list(itertools.islice(rows, SAMPLE_ROWS))
    if frame := _find_frame(sample):
        example = next(filter(frame.fullmatch, sample))
        removed.append(f"the marks around rows such as {excerpt(example)}")
        lines = [found[1] if (found := frame.fullmatch(line)) else line for line in lines]
        if all(
            _PYTHON_TEXTS.fullmatch(found[1]) for found in map(frame.fullmatch, sample) if found
        ):
            lines = [_PYTHON_TEXT.sub(_in_double_quotes, line) for line in lines]
    return Undecorated(lines, header_line, frame, tuple(removed))


def _in_double_quotes(text: re.Match[str]) -> str:
    """A string as Python prints it becomes a quoted cell."""
    return '"' + re.sub(r"\\(['\\])", r"\1", text[0][1:-1]).replace('"', '""') + '"'


def _is_drawn(line: str) -> bool:
    return bool(_RULE.fullmatch(line) or _FENCE.fullmatch(line) or _ROW_COUNT.fullmatch(line))


def _ruled_header(lines: list[str]) -> int | None:
    """The line above a rule that is divided into columns, unless every row has such a rule."""
    is_rule = [bool(_RULE.fullmatch(line) and _RULE_UNDER_COLUMNS.search(line)) for line in lines]
    for number in range(1, len(lines)):
        if is_rule[number] and lines[number - 1].strip() and not _is_drawn(lines[number - 1]):
            is_grid = lines[number + 2 : number + 3] == [lines[number]]
            return None if is_grid else number
    return None


def _find_frame(rows: list[str]) -> re.Pattern[str] | None:
    """The marks that open and close nearly all of these rows, from the outside in."""

    def most(pattern: str) -> bool:
        count = sum(bool(re.fullmatch(pattern, row)) for row in rows)
        return count > 0 and count >= min(_MOST_ROWS * len(rows), max(2, len(rows) - 1))

    # Where the tails have bullets too, they are part of the names.
    bullet = _BULLET if most(f"{_BULLET}.+") and not most(r".+[\t,;|] *[-*+•] [^\t,;|]+") else ""
    for opening, closing in (map(re.escape, pair) for pair in _BRACKETS.items()):
        # Brackets that close within the row belong to its names, as in `(a),r,(b)`.
        inside = rf"(?:[^{opening}{closing}]|{opening}[^{closing}]*+{closing})*+"
        if most(rf"{bullet}{opening}{inside}{closing} *[.,;]?"):
            return re.compile(rf"\s*{bullet}{opening}(.*){closing} *[.,;]?\s*")
    rows = [re.sub(f"^{bullet}", "", row) for row in rows]
    # A name hardly ever ends in a space and a full stop, so there half of the rows will do.
    is_spaced = 2 * sum(row.endswith((" .", "\t.")) for row in rows) > len(rows)
    if is_spaced:
        return re.compile(rf"(?: *{bullet})?(.+\s)\.\s*")
    stop = next(
        (mark for mark in ".;" if most(rf"[^{mark}].*\{mark}") and _ends_rows(mark, rows)), ""
    )
    if stop:
        closed = r"(.+)\." if stop == "." else "(.*[^;]);+"
        return re.compile(rf"(?: *{bullet})?{closed}\s*")
    return re.compile(rf" *{bullet}(.+)") if bullet else None


def _ends_rows(mark: str, rows: list[str]) -> bool:
    """Whether a mark at the end of the rows is no part of their last names."""
    rows = [row.removesuffix(mark) for row in rows if row.endswith(mark)]
    if mark == ";" and all(";" in row.rstrip(";") for row in rows):
        return False  # It is the delimiter.
    if all(row[-1].isspace() for row in rows):
        return True
    cells = [_DELIMITER.split(row) if _DELIMITER.search(row) else row.split() for row in rows]
    heads, tails = ({names[end].strip() for names in cells} for end in (0, -1))
    if any(head.endswith(mark) for head in heads):
        return False
    # Sentences and abbreviations end in a full stop too, but are no heads without it.
    return mark == ";" or not heads.isdisjoint(tails)
