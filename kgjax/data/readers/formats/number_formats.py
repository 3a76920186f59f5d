"""Writes a workbook's numbers and dates as its sheets show them.

The libraries that read workbooks give a cell's value and its format, and none applies the one to
the other. A format that is not understood here leaves the number or date in its plain form.
"""

import datetime
import decimal
import functools
import re
from typing import Any

from kgjax.data.readers.tables.rows import stored_text

_TOKEN = re.compile(r'(?is)"[^"]*"|\[[^\]]*\]|[\\_*].|am/pm|general|y+|m+|d+|h+|s+|.')
# Excel shows these two in the manner of the reader's country, so the file does not say how.
_LOCAL_DATES = ("mm-dd-yy", "m/d/yy h:mm")
# Other calendars, fractions of a second, and what the reader's system or language spells out.
_NOT_ENGLISH = r"\[\$-(?!\w?\w?09\]|en)[^\]]*\].*(mmm|ddd)"
_UNKNOWN = re.compile(rf"\[\$-(f[48]00|x-|\w{{5}})|\[(h|m|s|db)|{_NOT_ENGLISH}")
_MONTHS = "January February March April May June July August September October November December"
_DAYS = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday"
_PRECISE = decimal.Context(prec=400, rounding=decimal.ROUND_HALF_UP)


def shown(value: Any, form: str | None = None) -> str:
    """The text of a cell that has this value and this number format."""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float) and abs(value) < 1e300:
        is_whole = isinstance(value, int) or 1e15 <= abs(value) < 1e19
        plain = str(int(value)) if is_whole else f"{value:.15g}".upper()
        return _number(decimal.Decimal(plain), _sections(form or "General")) or plain
    if isinstance(value, datetime.date | datetime.time) and form and form not in _LOCAL_DATES:
        return _moment(value, _sections(form)[0]) or stored_text(value)
    return stored_text(value).strip()


@functools.lru_cache(maxsize=1024)
def _sections(form: str) -> list[list[str]]:
    """The tokens of the formats for positive numbers, negative ones and zero."""
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(form):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    return sections


def _literal(token: str) -> str:
    if token[0] == "[":  # A colour, a language, or a currency as in [$€-407].
        return token[2:-1].partition("-")[0] if token[1] == "$" else ""
    if token[0] in "_*":  # Padding.
        return ""
    return token.strip('"') if token[0] == '"' else token[-1] if token[0] == "\\" else token


def _number(value: decimal.Decimal, sections: list[list[str]]) -> str:
    has_own = value < 0 and len(sections) > 1 and bool({"0", "#"} & set(sections[1]))
    tokens = sections[has_own]
    places = [at for at, token in enumerate(tokens) if token in ("0", "#", "?")]
    is_odd = any(token in ("E", "e", "/") or re.match(r"\[[<>=]", token) for token in tokens)
    if not places or is_odd or tokens[places[-1] + 1 : places[-1] + 2] == [","]:
        return ""
    point = tokens.index(".") if "." in tokens else len(tokens)
    whole, fraction = [at for at in places if at < point], [at for at in places if at > point]
    scaled = _PRECISE.multiply(abs(value), 100 ** tokens.count("%"))
    rounded = _PRECISE.quantize(scaled, decimal.Decimal(10) ** -min(len(fraction), 30))
    digits, _, decimals = f"{rounded:f}".partition(".")
    digits = digits.lstrip("0").zfill(sum(tokens[at] == "0" for at in whole))
    decimals = decimals.rstrip("0").ljust(sum(tokens[at] == "0" for at in fraction), "0")
    parts = ["" if at in places else _literal(token) for at, token in enumerate(tokens)]
    if whole and "," in tokens[whole[0] : whole[-1]]:
        parts[whole[0] : whole[-1]] = [""] * (whole[-1] - whole[0])
        parts[whole[0]] = re.sub(r"(?<=\d)(?=(\d{3})+$)", ",", digits)
    else:
        # Digits fill their places from the right, and the first place takes all that are left.
        for at in reversed(whole[1:]):
            digits, parts[at] = digits[:-1], digits[-1:]
        first = whole[0] if whole else point
        parts[first] = digits + parts[first]
    if fraction:
        parts[fraction[0]] = decimals
    return "-" * (value < 0 and not has_own and bool(rounded)) + "".join(parts).strip()


def _moment(value: datetime.date | datetime.time, tokens: list[str]) -> str:
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date(1900, 1, 1), value)
    elif not isinstance(value, datetime.datetime):
        value = datetime.datetime.combine(value, datetime.time())
    codes = [token.lower() for token in tokens]
    fields = [at for at, code in enumerate(codes) if code[0] in "ymdhs"]
    if not fields or _UNKNOWN.search("".join(codes)) or set(codes) & set("abegr0上"):
        return ""
    hour = (value.hour - 1) % 12 + 1 if "am/pm" in codes else value.hour
    half = ("AM", "PM")[value.hour > 11]
    parts = [half if token.lower() == "am/pm" else _literal(token) for token in tokens]
    letters = " " + "".join(codes[at][0] for at in fields) + " "
    for order, at in enumerate(fields):
        letter, length = codes[at][0], len(codes[at])
        if letter == "y":
            parts[at] = f"{value.year:04}"[0 if length > 2 else 2 :]
        elif letter in "md" and length > 2:
            names, index = (_MONTHS, value.month - 1) if letter == "m" else (_DAYS, value.weekday())
            parts[at] = names.split()[index][: {3: 3, 4: None}.get(length, 1)]
        else:
            # An m is the minute after an hour or before a second, and otherwise the month.
            is_minute = letters[order] == "h" or letters[order + 2] == "s"
            numbers = {"m": value.minute if is_minute else value.month, "d": value.day, "h": hour}
            parts[at] = str(numbers.get(letter, value.second)).zfill(min(length, 2))
    return "".join(parts).strip()
