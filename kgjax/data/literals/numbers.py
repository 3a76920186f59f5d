"""Reads and writes numbers as people do: `1,234.5`, `1.234,5`, `1 234`, `$12`, `(3.50)`, `7 kg`."""

import math
import re
from typing import NamedTuple

_CURRENCY = r"(?:[A-Z]{0,2}[$€£¥₹₩₽₺₪]|(?:USD|EUR|GBP|CHF|JPY|CAD|AUD|INR|CNY|SEK|NOK|DKK|PLN))"
_UNIT = (
    r"%|‰|°[CF]?|[kmcµn]?[mgl][²³23]?|km/h|mph|mi|ft|in|lbs?|oz|t|ms|s|sec|min|h|[kMGT]i?B|k?Wh?|kr"
)
_SPACES = " \u00a0\u202f\u2009"
_NUMBER = re.compile(
    rf"(?P<open>\()?(?P<early_sign>[-+−])?(?P<currency>{_CURRENCY}[{_SPACES}]?)?(?P<sign>[-+−])?"
    rf"(?P<digits>[.,]?[0-9](?:[0-9.,'’{_SPACES}]*[0-9])?)(?P<exponent>[eE][-+]?[0-9]{{1,3}})?"
    rf"(?P<unit>[{_SPACES}]?(?:{_CURRENCY}|{_UNIT}))?(?(open)\))"
)
_PLAIN = re.compile(r"-?[0-9]{1,300}(\.[0-9]+)?")


def _digits_pattern(decimal_mark: str) -> re.Pattern[str]:
    separators = f"{',' if decimal_mark == '.' else '.'}'’{_SPACES}"
    # Groups of two are India's: 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}(?P<separator>[{separators}])(?:\d{{2,3}}(?P=separator))*\d{{3}}"
    return re.compile(rf"(?P<whole>\d*|{grouped})(?:[{decimal_mark}](?P<fraction>\d+))?")


_DIGITS = {mark: _digits_pattern(mark) for mark in ".,"}


class Number(NamedTuple):
    """A number as it was read: its value, its currency or unit, and its decimal places."""

    value: float
    unit: str
    decimals: int


def read_number(text: str, decimal_mark: str) -> Number | None:
    """The number that `text` spells with this decimal mark, if it spells one."""
    if decimal_mark == "." and (plain := _PLAIN.fullmatch(text)):
        return Number(float(text), "", len(plain[1] or ".") - 1)
    match = _NUMBER.fullmatch(text)
    digits = match and _DIGITS[decimal_mark].fullmatch(match["digits"])
    if not match or not digits:
        return None
    whole = digits["whole"].replace(digits["separator"] or ",", "")
    fraction, exponent = digits["fraction"] or "", match["exponent"] or "e0"
    value = float(f"0{whole}.{fraction}{exponent}")
    is_negative = match["open"] or (match["early_sign"] or match["sign"] or "+") != "+"
    unit = (match["currency"] or match["unit"] or "").strip()
    decimals = max(0, len(fraction) - int(exponent[1:]))
    return Number(-value if is_negative else value, unit, decimals) if value < math.inf else None


def spell_number(value: float, decimals: int, decimal_mark: str, like: str) -> str:
    """Writes `value` with the currency, the unit and the thousands separator that `like` has."""
    match = _NUMBER.fullmatch(like)
    digits = match and _DIGITS[decimal_mark].fullmatch(match["digits"])
    marks = {ord(","): (digits and digits["separator"]) or "", ord("."): decimal_mark}
    text = f"{abs(value):,.{decimals}f}".translate(marks)
    sign = "-" if round(value, decimals) < 0 else ""
    if not match:
        return sign + text
    return f"{sign}{match['currency'] or ''}{text}{match['unit'] or ''}"
