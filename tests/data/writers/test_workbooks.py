"""A workbook keeps its other sheets, styles and formulas, whose references follow the rows."""

import datetime

import openpyxl
import pytest
from openpyxl.comments import Comment
from openpyxl.styles import Font
from openpyxl.worksheet.table import Table

from kgjax.data.writers import Changes, write_corrected
from kgjax.data.writers.editors.sheet_references import RowShift
from tests.data.readers.writers import HEADER, workbook
from tests.data.writers.sources import facts_in

ROWS = [
    (*HEADER, "weight", "double"),
    ("Al", "likes", "Bo", 1, "=D2*2"),
    ("Al", "born", datetime.date(2997, 1, 5), 2, "=D3*2"),
    ("Bo", "age", 500, 3, "=D4*2"),
    ("Cy", "likes", "Al", 4, "=D5*2"),
]
CHANGES = Changes(
    added=(("Di", "likes", "=1+1 _x0041_"),),
    removed=(("Al", "likes", "Bo"),),
    replaced={
        ("Al", "born", "2997-01-05"): ("Al", "born", "1997-01-05"),
        ("Bo", "age", "500"): ("Bo", "age", "5"),
    },
)


def corrected(prepare, save, tmp_path, changes=CHANGES):
    source = save(
        workbook(prepare, **{"My facts": ROWS, "sums": [("=SUM('My facts'!D2:D5)+D3",)]}), "a.xlsx"
    )
    applied = write_corrected(source, changes, tmp_path / "b.xlsx")
    return applied, openpyxl.load_workbook(applied.output)


def test_rows_move_with_their_formulas_styles_and_table(save, tmp_path):
    def prepare(book):
        sheet = book["My facts"]
        sheet["A5"].font, sheet["A2"].hyperlink = Font(bold=True), "#sums!A1"
        sheet.add_table(Table(displayName="Facts", ref="A1:E5"))

    _, book = corrected(
        prepare, save, tmp_path, Changes(removed=CHANGES.removed, replaced=CHANGES.replaced)
    )
    sheet = book["My facts"]
    assert list(sheet.values)[1:] == [
        ("Al", "born", datetime.datetime(1997, 1, 5), 2, "=D2*2"),
        ("Bo", "age", 5, 3, "=D3*2"),
        ("Cy", "likes", "Al", 4, "=D4*2"),
    ]
    assert sheet["A4"].font.bold and sheet["A2"].hyperlink is None
    assert sheet.tables["Facts"].ref == "A1:E4"
    assert book["sums"]["A1"].value == "=SUM('My facts'!D2:D4)+D3"


def test_a_new_row_is_text_and_a_comment_keeps_its_row(save, tmp_path):
    def prepare(book):
        book["My facts"]["A5"].comment = Comment("Mine", "Me")

    applied, book = corrected(prepare, save, tmp_path)
    sheet = book["My facts"]
    assert sheet["A5"].value == "Cy" and sheet["A5"].comment.text == "Mine"
    assert sheet["C6"].data_type == "s" and CHANGES.added[0] in facts_in(applied.output)
    assert sheet["A2"].value is None and "left empty" in applied.notes[0]


def test_rows_that_share_a_merged_cell_keep_its_value(save, tmp_path):
    removed = Changes(removed=CHANGES.removed)
    _, book = corrected(lambda book: book["My facts"].merge_cells("A2:A3"), save, tmp_path, removed)
    assert book["My facts"]["A2"].value == "Al" and not book["My facts"].merged_cells.ranges


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("A2+$B$4+LOG10(C5)", "A2+$B$3+LOG10(C4)"),
        ('A3&"A4"', '#REF!&"A4"'),
        ("SUM(A3:B4)+SUM(A2:A9)+A10", "SUM(A3:B3)+SUM(A2:A10)+A11"),
        ("other!A4:A5+facts!A4+'facts'!A5", "other!A4:A5+facts!A3+'facts'!A4"),
    ],
)
def test_references_follow_the_rows(old, new):
    shift = RowShift("facts", deleted=[3], after=9, inserted=2)
    assert (
        shift.formulas(f"<f>{old.replace('&', '&amp;')}</f>", True)
        == f"<f>{new.replace('&', '&amp;')}</f>"
    )
