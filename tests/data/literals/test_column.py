import datetime

import numpy as np
import pytest

from kgjax.data.literals import is_missing, read_column
from kgjax.data.literals.dates import days_of, iso_date

XSD = "http://www.w3.org/2001/XMLSchema#"


def typed(text, datatype):
    return f'"{text}"^^<{XSD}{datatype}>'


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1", "-2.5", "+3", "1e3", ".5"], [1, -2.5, 3, 1000, 0.5]),
        (["1,234.5", "12,000", "7"], [1234.5, 12000, 7]),
        (["1.234,5", "12.000", "0,25"], [1234.5, 12000, 0.25]),
        (["1,5", "1,234"], [1.5, 1.234]),
        (["1.234.567", "2.500"], [1234567, 2500]),
        (["1 234,50 €", "12\u00a0000 €"], [1234.5, 12000]),
        (["1'234.50", "12,34,567"], [1234.5, 1234567]),
        (["$1,200.00", "-$3.50", "($4.25)"], [1200, -3.5, -4.25]),
        (["12%", "7.5 %"], [12, 7.5]),
        (["70 kg", "−3 kg"], [70, -3]),
        ([typed("253", "integer"), typed("1.500", "decimal"), '"4"'], [253, 1.5, 4]),
        (["3", "NULL", "n/a", "-", "NaN"], [3, *[np.nan] * 4]),
    ],
)
def test_numbers_are_read_in_their_columns_spelling(cells, values):
    column = read_column(cells)
    assert (column.kind, column.faults) == ("number", {})
    np.testing.assert_allclose(column.values, values)


@pytest.mark.parametrize(
    ("cells", "first"),
    [
        (["1996-07-04"], "1996-07-04"),
        (["1996-07-04 00:00:00.000"], "1996-07-04"),
        (["1996/7/4"], "1996-07-04"),
        (["04/07/1996", "25/12/1996"], "1996-07-04"),
        (["07/04/1996", "12/25/1996"], "1996-07-04"),
        (["4.7.96", "31.1.97"], "1996-07-04"),
        (["4 July 1996"], "1996-07-04"),
        (["04-JUL-96"], "1996-07-04"),
        (["Thursday, July 4th, 1996"], "1996-07-04"),
        (["Thu, 04 Jul 1996 13:00:00 +0200"], "1996-07-04T11:00:00"),
        (["1996-07-04T23:30:00-05:00"], "1996-07-05T04:30:00"),
        (["7/24/1996 12:05 AM"], "1996-07-24T00:05:00"),
        (["July 1996"], "1996-07"),
        (["1996-07"], "1996-07"),
        (["1996", "1997-03-01"], "1996"),
        ([typed("1996", "gYear")], "1996"),
        ([typed("-0044-03-15", "date")], "-0044-03-15"),
        ([typed("1996-07-04+02:00", "date")], "1996-07-04"),
    ],
)
def test_dates_are_read_as_exactly_as_they_are_written(cells, first):
    column = read_column(cells)
    assert (column.kind, column.faults, column.doubt) == ("date", {}, "")
    assert iso_date(column.values[0], column.spans[0]) == first


def test_days_agree_with_the_standard_library():
    for ordinal in range(1, 3_000_000, 9973):
        day = datetime.date.fromordinal(ordinal)
        value = days_of(day.year, day.month, day.day)
        assert value == (day - datetime.date(1970, 1, 1)).days
        assert iso_date(value) == day.isoformat()


def test_what_is_ambiguous_says_so():
    assert "03/04/1997 is ambiguous" in read_column(["03/04/1997", "05/05/1997"]).doubt
    assert "1,234 is ambiguous" in read_column(["1,234", "12"]).doubt
    assert "units g, kg" in read_column(["3 kg", "400 g"]).doubt


def test_impossible_values_are_kept_with_their_cause():
    dates = read_column(["1997-02-30", "1997-13-01", "1997-01-01 25:00", "soon", "2000-02-29"])
    assert dates.faults == {
        0: "February 1997 has 28 days",
        1: "there is no month 13",
        2: "a day has no time 25:00:00",
        3: "it has not the form of a date",
    }
    numbers = read_column([typed("3.5", "integer"), typed("-1", "positiveInteger"), "1O", "4"])
    assert list(numbers.faults) == [0, 1, 2]


def test_words_are_no_column_of_values():
    assert read_column(["Oslo", "10 boxes x 20 bags", "(503) 555-9831", "3"]) is None


def test_namibia_is_missing_only_among_values():
    assert is_missing("NULL") and is_missing("NA", among_values=True) and not is_missing("NA")


@pytest.mark.parametrize(
    ("cells", "value", "spelling"),
    [
        (["1.234,50 €"], 98765.4, "98.765,40 €"),
        (["3200", "1.25", "7.50"], 3.2, "3.2"),
        ([typed("231000", "integer")], 231.0, typed("231", "integer")),
        (["1996-07-04 00:00:00.000"], days_of(1997, 4, 7), "1997-04-07 00:00:00.000"),
        (["7/24/96"], days_of(1997, 4, 7), "4/7/97"),
        (["04-JUL-96"], days_of(2001, 12, 9), "09-DEC-01"),
        (["Thursday, July 4th, 1996"], days_of(1997, 4, 22), "April 22nd, 1997"),
        (["1996-07-04T23:30:00-05:00"], days_of(1997) + 0.5, "1997-01-01T07:00:00-05:00"),
    ],
)
def test_a_value_is_spelled_as_its_column_does(cells, value, spelling):
    assert read_column(cells).spell(value, like=cells[0]) == spelling
