import datetime

import pytest

from kgjax.data import load_dataset, read_source
from kgjax.data.readers.formats.number_formats import shown
from kgjax.errors import DataError
from tests.data.readers.writers import HEADER, workbook

DAY = datetime.datetime(2024, 3, 5)
MOMENT = datetime.datetime(2024, 3, 5, 14, 7, 9)


@pytest.mark.parametrize(
    ("value", "form", "text"),
    [
        (7.0, "General", "7"),
        (0.1 + 0.2, "General", "0.3"),
        (123456789012, "General", "123456789012"),
        (7, "@", "7"),
        (7, "000", "007"),
        (2.675, "0.00", "2.68"),
        (0.5, "#.0#", ".5"),
        (-1234567.8, "#,##0", "-1,234,568"),
        (-5, "#,##0.00_);[Red](#,##0.00)", "(5.00)"),
        (0.256, "0.0%", "25.6%"),
        (12, '"ID-"0000', "ID-0012"),
        (1234.5, "#,##0.00\\ [$€-407]", "1,234.50 €"),
        (5551234, "000\\-0000", "555-1234"),
        (12345.0, "0.00E+00", "12345"),
        (True, "General", "TRUE"),
        (DAY, "mm-dd-yy", "2024-03-05"),
        (DAY, "dd/mm/yyyy;@", "05/03/2024"),
        (DAY, "[$-409]dddd, mmm d, yy", "Tuesday, Mar 5, 24"),
        (MOMENT, "yyyy\\-mm\\-dd hh:mm:ss", "2024-03-05 14:07:09"),
        (MOMENT.time(), "h:mm AM/PM", "2:07 PM"),
    ],
)
def test_values_as_the_sheet_shows_them(value, form, text):
    assert shown(value, form) == text


def test_an_offset_table_under_a_title_beside_other_sheets(rows, save, facts_of, types_of):
    facts = [
        ["Our facts"],
        [None, "As of", DAY],
        [],
        *([None, None, *row] for row in [HEADER, *rows]),
    ]
    facts += [[], [None, None, 7, "built", DAY.date()]]

    def prepare(book):
        book["Facts"].cell(len(facts), 3).number_format = "000"
        book["Old"].sheet_state = "hidden"

    content = workbook(
        prepare,
        Notes=[["Author", "Bo"], ["Version", 2]],
        Facts=facts,
        Old=[HEADER, ("a", "r", "b")],
        Nodes=[("Id", "Type", "Name"), ("Oslo", "city", "Oslo, Norway")],
        Empty=[],
    )
    dataset = load_dataset(save(content, "book.xlsx"))
    assert facts_of(dataset) == {*rows, ("007", "built", "2024-03-05")}
    assert (types_of(dataset)["Oslo"], dataset.labels) == ("city", {"Oslo": "Oslo, Norway"})
    assert any("the other sheets 'Notes', 'Old'" in note for note in dataset.summary.notes)


@pytest.mark.parametrize("header", [[HEADER], []])
def test_several_sheets_with_facts_need_the_flag(header, rows, save):
    path = save(workbook(**{"Year 1": [HEADER, *rows[:9]], "Year 2": header + rows[9:]}))
    with pytest.raises(DataError, match=r"'Year 1', 'Year 2'.\n.*--sheet='Year 1'"):
        load_dataset(path)
    assert list(read_source(path, sheet="year 2").facts()) == rows[9:]
    with pytest.raises(DataError, match="--sheet=x is empty or not in"):
        load_dataset(path, sheet="x")
    with pytest.raises(DataError, match="--sheet does not apply"):
        load_dataset(save(rows), sheet="x")


@pytest.mark.parametrize("cell", [None, "#N/A", "=A1"])
def test_a_cell_without_a_value_gets_its_row(cell, save):
    with pytest.raises(DataError, match="sheet 'S', row 3: the tail is missing"):
        load_dataset(save(workbook(S=[HEADER, ("a", "r", "b"), ("a", "r", cell)])))
