"""Keeps names through a spreadsheet, which rewrites whatever looks like a number or a date.

Opened and saved as CSV, `007` becomes `7`, `SEPT2` becomes `2-Sep`, and `Łódź` may become `?ód?`.
So each row of a table for review also carries such names in one cell that a spreadsheet leaves
alone. Reading puts a name back, unless its cell was plainly changed on purpose.
"""

import base64
import json
import math
import re
from collections.abc import Mapping

from kgjax.errors import DataError

COLUMN = "exact_names"

_PREFIX = "kg_"
# How the names of the months begin in the commonest European languages.
_MONTH = (
    "(?:jan|ene|gen|feb|f[ée]v|m[aä]r|mrz|mrt|apr|a[vb]r|ma[yig]|mei|jun|ju[il]|giu|lug|aug|ago"
    r"|ao[uû]|se[pt]|o[ckut]t|nov|d[eéi][cz])[^\W\d_]{0,6}"
)
_NUMBER_OR_DATE = re.compile(rf"(?=.*\d)(?:[\W\d]|{_MONTH}|[ap]m\b|[etz](?![a-z]))+", re.IGNORECASE)
_LONGEST_NUMBER_OR_DATE = 64
_TRUTH_VALUES = {
    **dict.fromkeys(("true", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar"), True),
    **dict.fromkeys(("false", "falsch", "faux", "falso", "onwaar"), False),
}
# A spreadsheet keeps 15 digits of a number, and saves as few as 3 of one that it shows as 1.23E+15.
_KEPT_DIGITS, _LEAST_SHOWN_DIGITS = 15, 3


def encode(cells: Mapping[str, str | None]) -> str | None:
    """The cell that keeps those of a row's names, given by column, that are at risk."""
    at_risk = {column: name for column, name in cells.items() if name and _is_at_risk(name)}
    if not at_risk:
        return None
    text = json.dumps(at_risk, separators=(",", ":"))
    return _PREFIX + base64.urlsafe_b64encode(text.encode()).decode().rstrip("=")


def decode(cell: str) -> dict[str, str]:
    """The names that `encode` was given."""
    try:
        names = json.loads(base64.urlsafe_b64decode(cell.removeprefix(_PREFIX) + "=="))
        return {str(column): str(name) for column, name in names.items()}
    except (ValueError, AttributeError) as error:
        raise DataError(
            f"Its {COLUMN} cell was changed. Restore that cell, or empty it."
        ) from error


def could_have_become(name: str, cell: str) -> bool:
    """Whether a spreadsheet may have turned `name` into `cell` by itself."""
    if truth_of(name) is not None:
        return truth_of(name) == truth_of(cell)
    if _is_number_or_date(name) and _is_number_or_date(cell):
        return _is_respelled(name, cell)
    # Another encoding puts a question mark, a similar letter or a few bytes for each character.
    pattern = re.sub(r"[^\0-\x7f]+", lambda run: f".{{1,{4 * len(run[0])}}}", re.escape(name))
    return not name.isascii() and bool(re.fullmatch(pattern, cell))


def truth_of(cell: str) -> bool | None:
    """True or False as spreadsheets of several languages save them; None for any other cell."""
    return _TRUTH_VALUES.get(cell.casefold())


def _is_at_risk(name: str) -> bool:
    return truth_of(name) is not None or not name.isascii() or _is_number_or_date(name)


def _is_number_or_date(text: str) -> bool:
    return len(text) <= _LONGEST_NUMBER_OR_DATE and bool(_NUMBER_OR_DATE.fullmatch(text))


def _is_respelled(name: str, cell: str) -> bool:
    try:
        number, shown = float(name), float(cell.replace(",", ".") if "E" in cell else cell)
    except ValueError:
        # Other digits in the same layout are an edit. Another layout is a spreadsheet's own.
        layouts = {re.sub(r"\d+", "0", text) for text in (name, cell)}
        parts = {tuple(map(int, re.findall(r"\d+", text))) for text in (name, cell)}
        return len(layouts) > 1 or len(parts) == 1
    if "E" in cell:
        return math.isclose(number, shown, rel_tol=10.0 ** (1 - _LEAST_SHOWN_DIGITS))
    # A column shows 11 characters, so long decimals are saved rounded.
    rounding = 1e-8 if "." in name else 10.0 ** (1 - _KEPT_DIGITS)
    return math.isclose(number, shown, rel_tol=rounding)
