"""Reads and writes dates as days since 1970-01-01, in the proleptic Gregorian calendar.

General date parsers decide each cell by itself, and cannot tell an impossible date from a text
that is no date. Here a column has one order of day and month, and `1997-02-30` is kept as wrong.
"""

import calendar
import datetime
import math
import re
from typing import NamedTuple

DAYS_PER_YEAR = 365.2425
_SECONDS_PER_DAY = 86_400
_EPOCH = datetime.datetime(1970, 1, 1)
_CYCLE_YEARS, _CYCLE_DAYS = 400, 146_097  # The calendar repeats. `datetime` has only 1 to 9999.
_LAST_SHORT_YEAR = 68  # As in POSIX, 68 is 2068 and 69 is 1969.
_MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)
_MONTH_NUMBERS = {name[:3].lower(): number for number, name in enumerate(_MONTHS, 1)}

_MONTH_NAME = "(?P<month>" + "|".join([*_MONTHS, *_MONTH_NUMBERS, "sept"]) + r")\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_DAY = r"(?P<day>\d\d?)(?P<ordinal>st|nd|rd|th)?"
_TIME = (
    r"(?:(?:T|,? )(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?"
    r"(?: ?(?P<half>[ap]m))?)?(?: ?(?:Z|UTC|GMT))?"
    r"(?: ?(?P<zone>[-+]\d\d(?(hour)(?::?\d\d)?|:\d\d)))?"
)
_FORMS = tuple(
    re.compile(form, re.IGNORECASE | re.ASCII)
    for form in (
        rf"(?P<year>[-+]?\d{{4}})(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?){_TIME}",
        rf"(?P<first>\d\d?)(?P<mark>[-/.])(?P<other>\d\d?)(?P=mark)(?P<year>\d{{4}}|\d\d){_TIME}",
        rf"{_WEEKDAY}{_DAY}\.?[- /]?{_MONTH_NAME},?[- /]?(?P<year>\d{{4}}|\d\d){_TIME}",
        rf"{_WEEKDAY}{_MONTH_NAME} {_DAY},? (?P<year>\d{{4}}){_TIME}",
        rf"{_MONTH_NAME},?[- ](?P<year>\d{{4}})",
        r"(?P<year>-?\d{4})[-/](?P<month>0\d|1[0-2])(?:-##|Z)?",
        r"(?P<month>0?\d|1[0-2])/(?P<year>\d{4})",
        r"(?P<year>-?\d{3,4})(?:-##-##|Z)?",
        r"(?P<year>[12]\d{3})(?P<month>\d\d)(?P<day>\d\d)",
    )
)


class Date(NamedTuple):
    """A date as it was read.

    Attributes:
      value: when it starts, in UTC if it has a time and a zone; NaN if it is impossible.
      span: how many days it covers: 366 for a leap year alone, 1 for a day, 0 with a time.
      fault: why it is impossible, if it is.
    """

    value: float
    span: float
    fault: str = ""


def days_of(year: int, month: int = 1, day: int = 1) -> int:
    """The days from 1970-01-01 to a date of any year."""
    cycles, within = divmod(year - 2000, _CYCLE_YEARS)
    return (datetime.datetime(2000 + within, month, day) - _EPOCH).days + cycles * _CYCLE_DAYS


def moment_of(value: float) -> tuple[int, datetime.datetime]:
    """The year of a value, and a moment with its month, day and time."""
    cycles, within = divmod(round(value * _SECONDS_PER_DAY), _CYCLE_DAYS * _SECONDS_PER_DAY)
    moment = _EPOCH + datetime.timedelta(seconds=within)
    return moment.year + cycles * _CYCLE_YEARS, moment


def _match(text: str) -> re.Match[str] | None:
    return next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)


def _day_and_month_groups(match: re.Match[str], day_first: bool) -> tuple[str, str]:
    if "first" not in match.re.groupindex:
        return "day", "month"
    return ("first", "other") if day_first else ("other", "first")


def has_open_order(text: str) -> bool:
    """Whether `text` has a form such as 03/04/1997, which does not say where the day is."""
    return bool(_FORMS[1].fullmatch(text))


def read_date(text: str, day_first: bool) -> Date | None:
    """The date that `text` spells, possible or not; None if it has not the form of one."""
    match = _match(text)
    if not match:
        return None
    fields = match.groupdict()
    day_text, month_text = map(fields.get, _day_and_month_groups(match, day_first))
    year = int(fields["year"])
    if len(fields["year"]) == 2:
        year += 2000 if year <= _LAST_SHORT_YEAR else 1900
    if month_text is None:
        return Date(days_of(year), 365 + calendar.isleap(year))
    month = _MONTH_NUMBERS.get(month_text[:3].lower()) or int(month_text)
    if not 1 <= month <= 12:
        return Date(math.nan, 0, f"there is no month {month}")
    length = calendar.monthrange(2000 + year % _CYCLE_YEARS, month)[1]
    if day_text is None:
        return Date(days_of(year, month), length)
    if not 1 <= int(day_text) <= length:
        return Date(math.nan, 0, f"{_MONTHS[month - 1]} {year} has {length} days")
    day = days_of(year, month, int(day_text))
    return _with_time(day, match) if fields.get("hour") else Date(day, 1)


def _with_time(day: int, match: re.Match[str]) -> Date:
    hour, minute, second = (int(match[name] or 0) for name in ("hour", "minute", "second"))
    if match["half"] and hour <= 12:
        hour = hour % 12 + 12 * (match["half"].lower() == "pm")
    seconds = 3600 * hour + 60 * minute + second
    if minute > 59 or second > 60 or seconds > _SECONDS_PER_DAY:
        return Date(math.nan, 0, f"a day has no time {match['hour']}:{minute:02}:{second:02}")
    # Databases write a plain day as its midnight.
    return Date(day + (seconds - _zone_seconds(match["zone"])) / _SECONDS_PER_DAY, not seconds)


def _zone_seconds(zone: str | None) -> int:
    if not zone:
        return 0
    seconds = 3600 * int(zone[1:3]) + 60 * int(zone[3:].lstrip(":") or 0)
    return -seconds if zone[0] == "-" else seconds


def spell_date(value: float, day_first: bool, like: str) -> str:
    """Writes `value` in the form of the date `like`, or as an ISO day if that is no date."""
    match = _match(like) or _match("1970-01-01")
    assert match is not None
    fields = match.groupdict()
    offset = _zone_seconds(fields["zone"]) if fields.get("hour") else 0
    year, moment = moment_of(value + offset / _SECONDS_PER_DAY)
    day_group, month_group = _day_and_month_groups(match, day_first)
    is_padded = all(len(fields.get(name) or "00") > 1 for name in (day_group, month_group))
    width = 2 if is_padded and not fields.get("ordinal") else 1
    hour = (moment.hour - 1) % 12 + 1 if fields.get("half") else moment.hour
    parts = {
        "year": f"{year % 100:02}" if len(fields["year"]) == 2 else _year_text(year),
        month_group: _month_text(moment.month, fields.get(month_group) or "", width),
        day_group: f"{moment.day:0{width}}",
        "ordinal": {1: "st", 2: "nd", 3: "rd", 21: "st", 22: "nd", 23: "rd", 31: "st"}.get(
            moment.day, "th"
        ),
        "hour": f"{hour:0{len(fields.get('hour') or '')}}",
        "minute": f"{moment.minute:02}",
        "second": f"{moment.second:02}",
        "half": "PM" if moment.hour > 11 else "AM",
    }
    text = match.string
    for name in sorted(filter(fields.get, parts), key=match.start, reverse=True):
        text = text[: match.start(name)] + parts[name] + text[match.end(name) :]
    return re.sub(f"(?i)^{_WEEKDAY}", "", text)


def _month_text(month: int, like: str, width: int) -> str:
    if not like.isalpha():
        return f"{month:0{width}}"
    name = _MONTHS[month - 1] if like.title() in _MONTHS else _MONTHS[month - 1][:3]
    return name.upper() if like.isupper() else name


def _year_text(year: int) -> str:
    return f"{'-' * (year < 0)}{abs(year):04}"


def iso_date(value: float, span: float = 1) -> str:
    """ISO 8601 text that is as exact as `span`: a year, a month, a day, or a time too."""
    year, moment = moment_of(value)
    form = "" if span >= 365 else "-%m" if span >= 28 else "-%m-%d" if span else "-%m-%dT%H:%M:%S"
    return _year_text(year) + moment.strftime(form)
