"""Splits lines into cells, and finds the delimiter that does it.

The `csv` module takes a name like `"x` for an open quote and swallows the rows after it. Here a
quote opens a cell only if another closes that cell; any other quote is part of a name.
"""

import collections
import functools
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from kgjax.errors import DataError

Row = tuple[int, list[str]]  # (line number, cells)

SAMPLE_ROWS = 200
_NAMED = {"tab": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " "}
_NAME_OF = {delimiter: name for name, delimiter in _NAMED.items()}
_EXCEL_DIRECTIVE = re.compile(r'"?sep=(.)"?', re.IGNORECASE)


def parse_delimiter(value: str) -> str:
    """The character that `--delimiter` names."""
    delimiter = _NAMED.get(value.lower(), "\t" if value == r"\t" else value)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise DataError(f"--delimiter={value} must be one character or one of {', '.join(_NAMED)}.")
    return delimiter


def describe_delimiter(delimiter: str) -> str:
    """The value of `--delimiter` that names this character."""
    return _NAME_OF.get(delimiter, delimiter)


def split_cells(line: str, delimiter: str) -> list[str]:
    """A line's cells, unquoted and without padding. A run of spaces is one delimiter."""
    if '"' not in line:
        return line.split() if delimiter == " " else list(map(str.strip, line.split(delimiter)))
    found = _cell_pattern(delimiter).findall(delimiter + line)
    return [(plain or quoted.replace('""', '"')).strip() for quoted, plain in found]


def split_rows(lines: Sequence[str], delimiter: str) -> Iterator[Row]:
    """Yields the rows that are not blank. A quoted cell may span lines."""
    index = 1 if lines and _EXCEL_DIRECTIVE.fullmatch(lines[0]) else 0
    while index < len(lines):
        number, line = index + 1, lines[index]
        index += 1
        if '"' in line and line.count('"') % 2 and not line.startswith("#"):
            line, index = _complete(line, lines, index, delimiter)
        cells = split_cells(line, delimiter)
        if any(cells):
            yield number, cells


def detect_delimiter(
    lines: Sequence[str], width: int, is_header: Callable[[list[str]], bool], path: Path
) -> str:
    """Finds the delimiter under which a header appears, else the one that gives even rows.

    Args:
      lines: the file.
      width: the fewest cells that a row needs.
      is_header: whether these cells name the columns.
      path: for messages.
    """
    if lines and (directive := _EXCEL_DIRECTIVE.fullmatch(lines[0])):
        return directive[1]
    samples = {
        delimiter: list(itertools.islice(split_rows(lines, delimiter), SAMPLE_ROWS))
        for delimiter in "\t,;| "
    }
    for delimiter in "\t,;|":
        if any(is_header(cells) for _, cells in samples[delimiter]):
            return delimiter

    def tally(delimiter: str, fits: Callable[[int], bool]) -> int:
        """How many rows have the most common of the widths that fit."""
        rows = [cells for _, cells in samples[delimiter]]
        rows = [cells for cells in rows if not cells[0].startswith("#")] or rows
        widths = collections.Counter(sum(map(bool, cells)) for cells in rows)
        return max((count for size, count in widths.items() if fits(size)), default=0)

    # Names often hold commas and hardly ever tabs, so tabs in most rows settle it.
    tabbed = sum(sum(map(bool, cells)) > 1 for _, cells in samples["\t"])
    if 2 * tabbed >= len(samples["\t"]):
        return "\t"
    even = {delimiter: tally(delimiter, lambda size: size >= width) for delimiter in "\t,;|"}
    best, runner_up = sorted(even, key=even.__getitem__, reverse=True)[:2]
    if even[best] and even[best] == even[runner_up]:
        first, second = describe_delimiter(best), describe_delimiter(runner_up)
        raise DataError(
            f"{path}, line {samples[best][0][0]}: both {first}s and {second}s split the rows "
            f"evenly.\nPass --delimiter={first} or --delimiter={second}, or add a header."
        )
    short = {delimiter: tally(delimiter, lambda size: size > 1) for delimiter in "\t,;|"}
    if tally(" ", lambda size: size == width) > max(short.values()):
        return " "
    return best if even[best] else max(short, key=short.__getitem__)


@functools.cache
def _cell_pattern(delimiter: str) -> re.Pattern[str]:
    """Matches a delimiter and the cell after it; the groups are (quoted, plain)."""
    if delimiter == " ":
        return re.compile(r'\s(?:"((?:[^"]++|"")*+)"(?!\S)|(\S+))')
    mark = re.escape(delimiter)
    # A tab always ends a cell, so two names with a quote each are never taken for one.
    inside = r'[^"\t]' if delimiter == "\t" else '[^"]'
    padding = rf"[^\S{mark}]*+"
    quoted = rf'{padding}"((?:{inside}++|"")*+)"{padding}(?={mark}|\Z)'
    return re.compile(rf"{mark}(?:{quoted}|([^{mark}]*))")


def _complete(line: str, lines: Sequence[str], index: int, delimiter: str) -> tuple[str, int]:
    """Extends a line with an open quote to the line that closes it, if there is a proper one."""
    end = next((n for n in range(index, len(lines)) if lines[n].count('"') % 2), None)
    if end is not None and delimiter != " ":
        joined = "\n".join([line, *lines[index : end + 1]])
        cells = _cell_pattern(delimiter).findall(delimiter + joined)
        if sum(quoted.count("\n") for quoted, _ in cells) == end + 1 - index:
            return joined, end + 1
    return line, index
