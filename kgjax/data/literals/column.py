"""Reads the values of one relation together, since one cell rarely shows how it is meant."""

import collections
import dataclasses
import math
import re
from collections.abc import Mapping, Sequence

import numpy as np

from kgjax.data.literals import dates, numbers
from kgjax.data.literals.cells import Literal, is_missing, requote, unquote
from kgjax.data.literals.kinds import DATE, NUMBER

# The least and the greatest value of XML Schema's whole numbers.
_INTEGER_TYPES = {
    "integer": (-math.inf, math.inf),
    "nonNegativeInteger": (0, math.inf),
    "positiveInteger": (1, math.inf),
    "nonPositiveInteger": (-math.inf, 0),
    "negativeInteger": (-math.inf, -1),
    **{
        name: bounds
        for bits, signed in ((8, "byte"), (16, "short"), (32, "int"), (64, "long"))
        for name, bounds in (
            (signed, (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)),
            (f"unsigned{signed.title()}", (0, 2**bits - 1)),
        )
    },
}
NUMBER_TYPES = frozenset({*_INTEGER_TYPES, "decimal", "double", "float"})
DATE_TYPES = frozenset({"date", "dateTime", "dateTimeStamp", "gYear", "gYearMonth"})
_DIGITS_ALONE = re.compile(r"-?\d+")
_OPEN_END = dates.days_of(9999)  # Databases write "never" as a day of this year.


@dataclasses.dataclass(frozen=True, eq=False)
class Column:
    """Numbers or dates, and how they are written.

    Attributes:
      kind: `NUMBER` or `DATE`.
      values: [N] float64; dates are days since 1970-01-01. NaN if missing or impossible.
      spans: [N] float32, how many days a date covers; 0 for a number.
      faults: for each impossible value's position, a clause that says why.
      decimal_mark: "." or ",".
      decimals: the decimal places that most numbers stay within.
      day_first: whether 03/04/1997 is in April.
      doubt: a sentence that says what the cells left open, and how they were read; or nothing.
    """

    kind: str
    values: np.ndarray
    spans: np.ndarray
    faults: Mapping[int, str]
    decimal_mark: str = "."
    decimals: int = 0
    day_first: bool = True
    doubt: str = ""

    def spell(self, value: float, like: str) -> str:
        """Writes a value as this column would, in the form of its cell `like`."""
        text = unquote(like).text
        if self.kind == DATE:
            return requote(dates.spell_date(value, self.day_first, text), like)
        number = numbers.read_number(text, self.decimal_mark)
        decimals = number.decimals if number else 0
        while decimals < self.decimals and not math.isclose(round(value, decimals), value):
            decimals += 1
        return requote(numbers.spell_number(value, decimals, self.decimal_mark, text), like)


def read_column(spellings: Sequence[str], kind: str | None = None) -> Column | None:
    """Reads cells or RDF literals as values of `kind`.

    Without a kind it is the one that most cells have the form of, and the result is None if
    there is no such kind. Digits alone are then numbers, unless a datatype says otherwise.
    """
    if kind is None:
        shares = form_shares([unquote(spelling) for spelling in dict.fromkeys(spellings)])
        kind = max(shares, key=shares.__getitem__)
        if shares[kind] <= 0.5:
            return None
    return read_values(spellings, kind)


def form_shares(literals: Sequence[Literal]) -> dict[str, float]:
    """Of the cells that are not missing, the share that looks like a number and like a date."""
    present = [literal for literal in literals if not is_missing(literal.text, among_values=True)]
    counts = collections.Counter(map(_form, present))
    # Beside full dates, a year alone is a date too.
    years = sum(len(text) == 4 and text.isdigit() and not datatype for text, datatype, _ in present)
    if 10 * counts[DATE] > years:
        counts.update({DATE: years, NUMBER: -years})
    return {kind: counts[kind] / max(len(present), 1) for kind in (NUMBER, DATE)}


def _form(literal: Literal) -> str | None:
    if literal.datatype in DATE_TYPES:
        return DATE
    if literal.datatype in NUMBER_TYPES or _DIGITS_ALONE.fullmatch(literal.text):
        return NUMBER
    if dates.read_date(literal.text, day_first=True):
        return DATE
    return NUMBER if any(numbers.read_number(literal.text, mark) for mark in ".,") else None


def read_values(spellings: Sequence[str], kind: str) -> Column:
    """Reads cells or RDF literals that are known to be numbers, or dates. Each is parsed once."""
    positions: dict[str, int] = {}
    cells = np.array([positions.setdefault(cell, len(positions)) for cell in spellings], np.intp)
    literals = {
        position: literal
        for position, literal in enumerate(map(unquote, positions))
        if not is_missing(literal.text, among_values=True)
    }
    column = (_read_dates if kind == DATE else _read_numbers)(literals, len(positions))
    faulty = np.flatnonzero(np.isin(cells, list(column.faults))).tolist()
    faults = {row: column.faults[cells[row]] for row in faulty}
    return dataclasses.replace(
        column, values=column.values[cells], spans=column.spans[cells], faults=faults
    )


def _read_dates(literals: Mapping[int, Literal], size: int) -> Column:
    day_first, doubt = _order_of_day_and_month([literal.text for literal in literals.values()])
    values, spans, faults = np.full(size, np.nan), np.zeros(size, np.float32), {}
    for position, literal in literals.items():
        date = dates.read_date(literal.text, day_first)
        if date is None or date.fault:
            faults[position] = date.fault if date else "it has not the form of a date"
        elif date.value < _OPEN_END:
            values[position], spans[position] = date.value, date.span
    return Column(DATE, values, spans, faults, day_first=day_first, doubt=doubt)


def _order_of_day_and_month(texts: Sequence[str]) -> tuple[bool, str]:
    """Whether the day comes first, by which order makes more dates possible; and any doubt."""
    texts = list(filter(dates.has_open_order, texts))
    readings = [(dates.read_date(text, True), dates.read_date(text, False)) for text in texts]
    lead = sum(bool(other.fault) - bool(one.fault) for one, other in readings if one and other)
    differing = [text for text, (one, other) in zip(texts, readings, strict=True) if one != other]
    if lead or not differing:
        return lead >= 0, ""
    # Only slashes are commonly written with the month first.
    day_first = "/" not in differing[0]
    doubt = (
        f"{differing[0]} is ambiguous, and no other date shows whether the day or the month comes "
        f"first. Read the {'day' if day_first else 'month'} first; write dates as YYYY-MM-DD to "
        "settle it."
    )
    return day_first, doubt


def _read_numbers(literals: Mapping[int, Literal], size: int) -> Column:
    mark, doubt = _decimal_mark([text for text, datatype, _ in literals.values() if not datatype])
    other_mark = "," if mark == "." else "."
    read = {
        position: numbers.read_number(text, "." if datatype else mark)
        or (None if datatype else numbers.read_number(text, other_mark))
        for position, (text, datatype, _) in literals.items()
    }
    values, faults = np.full(size, np.nan), {}
    for position, number in read.items():
        if fault := _number_fault(number, literals[position].datatype):
            faults[position] = fault
        elif number:
            values[position] = number.value
    places = sorted(number.decimals for number in read.values() if number) or [0]
    units = sorted({number.unit for number in read.values() if number and number.unit})
    if len(units) > 1:
        doubt = f"It mixes the units {', '.join(units)}, which were not converted."
    decimals = places[len(places) * 3 // 4]
    return Column(NUMBER, values, np.zeros(size, np.float32), faults, mark, decimals, doubt=doubt)


def _number_fault(number: numbers.Number | None, datatype: str) -> str:
    if number is None:
        return "it has not the form of a number"
    if datatype in _INTEGER_TYPES:
        least, greatest = _INTEGER_TYPES[datatype]
        if not (number.value.is_integer() and least <= number.value <= greatest):
            return f"xsd:{datatype} does not allow it"
    return ""


def _decimal_mark(texts: Sequence[str]) -> tuple[str, str]:
    """The mark with which more cells are numbers, and any doubt about it."""
    with_comma = [text for text in texts if "," in text]
    if not with_comma and all(text.count(".") < 2 for text in texts):
        return ".", ""
    lead = sum(
        bool(numbers.read_number(text, ",")) - bool(numbers.read_number(text, "."))
        for text in texts
    )
    if lead or not with_comma:
        return "," if lead > 0 else ".", ""
    return ".", f"{with_comma[0]} is ambiguous. Read its comma as a separator of thousands."
