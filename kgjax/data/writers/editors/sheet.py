"""Edits the XML of one worksheet. Styles, widths, formats and untouched cells stay."""

import contextlib
import datetime
import re
from collections.abc import Mapping

from openpyxl.formula.translate import Translator
from openpyxl.utils.cell import coordinate_to_tuple, get_column_letter, range_boundaries

from kgjax.data.writers.editors.base import Cells, Copy, TableEditor, TablePlace, padding_objection
from kgjax.data.writers.editors.sheet_references import RowShift
from kgjax.data.writers.editors.splices import Splice, spliced
from kgjax.data.writers.editors.xml_spans import Element, elements, escaped, xml_objection

_MOST_CHARACTERS = 32_767  # Excel's limit for a cell.
_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]*[1-9])?")
_POSITION = re.compile(r'(<(?:\w+:)?(?:c|row)\s(?:[^>]*?\s)?r="[A-Z]*)\d+')


class SheetEditor(TableEditor):
    """The rows of a sheet, whose cells are given as the readers show them."""

    def __init__(self, place: TablePlace, xml: str, shown: Mapping[int, list[str]]) -> None:
        super().__init__(place)
        self._xml, self._shown = _without_shared_formulas(xml), shown
        self._rows: dict[int, Element] = {}
        number = 0
        for row in elements(self._xml, "sheetData")[0].find("row"):
            number = int(row.get("r") or number + 1)
            self._rows[number] = row

    def cells(self, row: int) -> list[str]:
        return self._padded(self._shown.get(row, []))

    def objection(self, column: int, text: str) -> str:
        if len(text) > _MOST_CHARACTERS:
            return f"a cell holds at most {_MOST_CHARACTERS:,} characters"
        return xml_objection(text) or padding_objection(text)

    def shift(self, close_gaps: bool) -> RowShift:
        """How the rows move. Unless `close_gaps`, a dropped row stays as an empty one."""
        deleted = sorted(self.dropped) if close_gaps else []
        return RowShift(self.place.sheet or "", deleted, self.place.last_row, len(self.appended))

    def rendered(self, shift: RowShift) -> str:
        """The sheet's XML with the edits, and its rows numbered anew."""
        splices, filled = self._unmerge()
        for link in elements(self._xml, "hyperlink"):
            row, column = coordinate_to_tuple(link.get("ref").partition(":")[0])
            if row in self.dropped or column - 1 in self.updated.get(row, ()):
                splices.append((link.start, link.end, ""))
        for number, row in self._rows.items():
            if number in self.dropped:
                splices.append((row.start, row.end, ""))
            elif edits := {**filled.get(number, {}), **self.updated.get(number, {})}:
                cells = {at: cell.outer() for at, cell in self._cells(number).items()}
                cells |= {at: self._cell(number, at, cell) for at, cell in edits.items()}
                splices.append((row.start, row.end, _row(row, cells, shift.row(number))))
            elif shift.row(number) != number:
                splices.append((row.start, row.end, _numbered(row.outer(), shift.row(number))))
        end, first = self._rows[shift.after].end, shift.row(shift.after + 1) - shift.inserted
        for number, (model, new) in enumerate(self.appended, first):
            emptied: Cells = dict.fromkeys(self._cells(model), "")
            cells = {at: self._cell(model, at, cell) for at, cell in {**emptied, **new}.items()}
            splices.append((end, end, _row(self._rows[model], cells, number, is_new=True)))
        xml = spliced(self._xml, splices)
        for group in reversed(elements(xml, "mergeCells", "hyperlinks")):  # None may be empty.
            is_empty = not group.inner().strip()
            edit = (group.start, group.end, "") if is_empty else group.with_attribute("count", None)
            xml = spliced(xml, [edit])
        return shift.areas(shift.formulas(xml, is_own_sheet=True))

    def _unmerge(self) -> tuple[list[Splice], dict[int, dict[int, Copy]]]:
        """Where rows share a cell that an edit concerns, gives each its own copy of it."""
        splices, filled = [], dict[int, dict[int, Copy]]()
        for merged in elements(self._xml, "mergeCell"):
            left, top, _, bottom = range_boundaries(merged.get("ref"))
            rows = range(top, min(bottom, self.place.last_row) + 1)
            is_changed = top < bottom and any(left - 1 in self.updated.get(r, ()) for r in rows)
            is_extended = self.appended and top < bottom and top <= self.place.last_row <= bottom
            if is_changed or is_extended or not self.dropped.isdisjoint(rows):
                splices.append((merged.start, merged.end, ""))
                for row in (row for row in rows[1:] if row in self._shown):
                    filled.setdefault(row, {})[left - 1] = Copy(top)
        return splices, filled

    def _cells(self, row: int) -> dict[int, Element]:
        found, column = {}, 0
        for cell in self._rows[row].find("c"):
            column = coordinate_to_tuple(cell.get("r"))[1] if cell.get("r") else column + 1
            found[column - 1] = cell
        return found

    def _cell(self, row: int, column: int, cell: str | Copy) -> str:
        """A cell with the style of the one in `row`. It is a number or a date if that one is."""
        if isinstance(cell, Copy):
            row, original = cell.row, self._cells(cell.row).get(column)
            if original is not None and original.inner() and not original.find("f"):
                return original.outer()
            cell = self.cells(row)[column]
        old, prefix = self._cells(row).get(column), self._rows[row].prefix
        style = f' s="{old.get("s")}"' if old is not None and old.get("s") else ""
        if not cell:
            return f"<{prefix}c{style}/>"
        if number := self._as_number(cell, row, column):
            return f"<{prefix}c{style}><{prefix}v>{number}</{prefix}v></{prefix}c>"
        text = escaped(re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", cell))
        string = f"<{prefix}is><{prefix}t>{text}</{prefix}t></{prefix}is>"
        return f'<{prefix}c{style} t="inlineStr">{string}</{prefix}c>'

    def _as_number(self, text: str, row: int, column: int) -> str:
        old = self._cells(row).get(column)
        stored = old.find("v") if old is not None and old.get("t", "n") == "n" else []
        if not stored or not stored[0].text():
            return ""
        number, shown = float(stored[0].text()), self.cells(row)[column]
        with contextlib.suppress(ValueError):
            if _NUMBER.fullmatch(text) and abs(float(shown) - number) < 1:
                return text
        with contextlib.suppress(ValueError):  # A date counts days, from whichever epoch.
            new, was = (datetime.datetime.strptime(day, "%Y-%m-%d") for day in (text, shown))
            if (days := int(number) + (new - was).days) > 60:  # Excel miscounts those before.
                return str(days)
        return ""


def _row(like: Element, cells: Mapping[int, str], number: int, is_new: bool = False) -> str:
    content = ""
    for column, xml in sorted(cells.items()):
        position = elements(xml, "c")[0].with_attribute(
            "r", f"{get_column_letter(column + 1)}{number}"
        )
        content += spliced(xml, [position])
    splices = [like.with_attribute("r", str(number)), like.with_attribute("spans", None)]
    splices += [like.with_attribute("hidden", None)] if is_new else []
    return spliced(like.source, [*splices, like.with_content(content)], (like.start, like.end))


def _numbered(row: str, number: int) -> str:
    return _POSITION.sub(lambda found: f"{found[1]}{number}", row)


def _without_shared_formulas(xml: str) -> str:
    """Gives each cell of a formula that was filled down its own, so that any row may go."""
    if 't="shared"' not in xml:
        return xml
    splices, first = [], dict[str, Translator]()
    for formula in elements(xml, "c", "f"):
        if formula.tag == "f" and formula.parent and formula.get("t") == "shared":
            position, tag = formula.parent.get("r"), formula.prefix + formula.tag
            if formula.get("ref"):
                first[formula.get("si")] = Translator(f"={formula.text()}", position)
            text = first[formula.get("si")].translate_formula(position)[1:]
            splices.append((formula.start, formula.end, f"<{tag}>{escaped(text)}</{tag}>"))
    return spliced(xml, splices)
