"""Splits lines into cells, and finds the delimiter that does it.

The `csv` module takes a name like `"x` for an open quote and swallows the rows after it. Here a
quote opens a cell only if another closes that cell; any other quote is part of a name.
"""

import collections
import functools
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence

from kgjax.data.locations import Location
from kgjax.data.readers.options import describe_delimiter
from kgjax.data.readers.proposals import Doubt
from kgjax.data.readers.tables.rows import SAMPLE_ROWS, Row, Verbatim

_EXCEL_DIRECTIVE = re.compile(r'"?sep=(.)"?', re.IGNORECASE)


def split_cells(line: str, delimiter: str) -> list[str]:
    """A line's cells, unquoted and without padding. A run of spaces is one delimiter."""
    if '"' not in line:
        return line.split() if delimiter == " " else list(map(str.strip, line.split(delimiter)))
    return _unquote(cell_pattern(delimiter).findall(delimiter + line))


def split_rows(lines: Sequence[str], delimiter: str) -> Iterator[Row]:
    """Yields the rows that are not blank. A quoted cell may span lines."""
    index = 1 if lines and _EXCEL_DIRECTIVE.fullmatch(lines[0]) else 0
    while index < len(lines):
        number, line = index + 1, lines[index]
        index += 1
        if delimiter == " " and line.startswith(("# ", "% ")):
            cells = [f"# {line[2:]}"]
        elif '"' in line and line.count('"') % 2:
            cells, index = _complete(line, lines, index, delimiter)
        else:
            cells = split_cells(line, delimiter)
        if line.startswith('"#'):
            cells[0] = Verbatim(cells[0])
        if any(cells):
            yield number, cells


def sif_rows(rows: Iterable[Row]) -> Iterator[Row]:
    """A line of Cytoscape's SIF lists any number of tails, or a node alone."""
    for number, cells in rows:
        yield from [(number, cells)] * (len(cells) == 2)
        yield from ((number, [*cells[:2], tail]) for tail in cells[2:] if tail)


def detect_delimiter(lines: list[str], width: int, find_header: Callable, path: Location) -> str:
    """The delimiter under which a header is found, else one that gives `width` or more cells."""
    if lines and (directive := _EXCEL_DIRECTIVE.fullmatch(lines[0])):
        return directive[1]
    samples = {d: list(itertools.islice(split_rows(lines, d), SAMPLE_ROWS)) for d in "\t,;| "}
    for delimiter in "\t,;|":
        if find_header(samples[delimiter]) is not None:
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
        cause = f"{path}, line {samples[best][0][0]}: both {first}s and {second}s split the rows."
        choices = {f"--delimiter={name}": f"if it is the {name}" for name in (first, second)}
        raise Doubt(cause, choices, "A header would tell which is the delimiter.")
    short = {delimiter: tally(delimiter, lambda size: size > 1) for delimiter in "\t,;|"}
    spaced = tally(" ", lambda size: size > 1)
    if max(tally(" ", lambda size: size == width), spaced / 2) > max(short.values()):
        return " "
    return best if even[best] else max(short, key=short.__getitem__)


@functools.cache
def cell_pattern(delimiter: str, tabs_inside: bool = False) -> re.Pattern[str]:
    """Matches a delimiter and the cell after it; the groups are (quoted, plain)."""
    if delimiter == " ":
        return re.compile(r'\s(?:"((?:[^"]++|"")*+)"(?!\S)|(\S+))')
    mark = re.escape(delimiter)
    # A tab always ends a cell, so two names with a quote each are never taken for one.
    inside = r'[^"\t]' if delimiter == "\t" and not tabs_inside else '[^"]'
    padding = rf"[^\S{mark}]*+"
    quoted = rf'{padding}"((?:{inside}++|"")*+)"{padding}(?={mark}|\Z)'
    return re.compile(rf"{mark}(?:{quoted}|([^{mark}]*))")


def _complete(line: str, lines: Sequence[str], index: int, delimiter: str) -> tuple[list[str], int]:
    """The cells of a line with an open quote, up to the line that closes it if there is one."""
    cells = split_cells(line, delimiter)
    if line.startswith("#") and len(cells) < 3:
        return cells, index
    end = next((n for n in range(index, len(lines)) if lines[n].count('"') % 2), None)
    if end is not None:
        spanned = [line, *lines[index : end + 1]]
        # Lines that all have as many tabs are rows of their own, whatever their quotes.
        is_ragged = len({part.count("\t") for part in spanned if part}) > 1
        found = cell_pattern(delimiter, is_ragged).findall(delimiter + "\n".join(spanned))
        is_rows = delimiter == " " and len({len(part.split()) for part in spanned if part}) == 1
        if sum(quoted.count("\n") for quoted, _ in found) == len(spanned) - 1 and not is_rows:
            return _unquote(found), end + 1
    return cells, index


def _unquote(found: list[tuple[str, str]]) -> list[str]:
    return [(plain or quoted.replace('""', '"')).strip() for quoted, plain in found]
