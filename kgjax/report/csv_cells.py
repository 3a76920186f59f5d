"""Writes CSV that no spreadsheet computes and no terminal obeys, with names that read back."""

import csv
import re
from collections.abc import Iterable, Sequence
from typing import Any, TextIO

from kgjax.escapes import printable
from kgjax.inference.results import ROLES

# A spreadsheet would compute a cell that starts so. web/review.js has the same pattern.
_FORMULA = re.compile(r"(?![+-]?\d+(\.\d+)?\Z)[=+\-@\t\r]")
# In much of the world Excel splits at semicolons, and its import splits at tabs. It then misses
# the quotes of every cell but the first, so a formula can start in the middle of one.
_OTHER_SEPARATOR = re.compile(r"[;\t\r\n]")
_INNER_FORMULA = re.compile(r'(?<=[;\t\r\n])(?="*[=+\-@])(?![+-]?\d+(\.\d+)?([;\t]|\Z))')
# Our closing quote makes a syntax error of a formula that ends the cell with a whole operand.
_SPOILED_BY_QUOTE = r"""[^;\t"'\[]*[\w)]\Z"""
# Control characters that a terminal acts on or that make a file binary, and lone surrogates.
_NOT_TEXT = re.compile("[\x00-\x08\x0e-\x1b\x7f\ud800-\udfff]")

# Matches a name that cannot be written both safely and exactly.
LOST_NAME = rf"\A\s|\s\Z|[\r\n]|{_NOT_TEXT.pattern}|{_INNER_FORMULA.pattern}(?!{_SPOILED_BY_QUOTE})"


def write_rows(file: TextIO, columns: Sequence[str], rows: Iterable[dict[str, Any]]) -> None:
    """Writes a header and rows that start with a fact. `file` must not translate line ends."""
    file.write("\ufeff")  # By the byte order mark, Excel knows that this is UTF-8.
    plain, quoted = csv.writer(file), csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
    plain.writerow(columns)
    for row in rows:
        may_be_comment = (row["head"] or "").startswith(("#", "\ufeff"))
        may_be_split = any(_OTHER_SEPARATOR.search(row[role] or "") for role in ROLES)
        writer = quoted if may_be_comment or may_be_split else plain
        writer.writerow(_cell(value, column in ROLES) for column, value in row.items())


def _cell(value: Any, is_name: bool) -> Any:
    """A space makes a formula text, and kgjax reads names without the spaces around them."""
    if not isinstance(value, str):
        return value
    if not is_name or re.search(LOST_NAME, value):  # Such a name is that of a failed question.
        value = _INNER_FORMULA.sub(" ", _NOT_TEXT.sub(lambda found: printable(found[0]), value))
    return f" {value}" if _FORMULA.match(value) else value
