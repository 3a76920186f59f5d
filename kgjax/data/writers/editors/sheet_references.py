"""Keeps a workbook's references right when rows of one sheet are deleted or inserted."""

import bisect
import dataclasses
import re
from collections.abc import Sequence
from xml.sax import saxutils

from kgjax.data.writers.editors.splices import spliced
from kgjax.data.writers.editors.xml_spans import elements, escaped

_LAST_ROW = 2**20
_AREA = r"(?P<left>\$?[A-Z]{1,3}\$?)(?P<top>\d+)(?::(?P<right>\$?[A-Z]{1,3}\$?)(?P<bottom>\d+))?"
_REFERENCE = re.compile(
    rf""""[^"]*"|(?<![\w.\]])(?:(?P<sheet>'(?:[^']|'')+'|[\w.]+)!)?{_AREA}(?![\w(!])|\[[^\]]*\]"""
)
_AREAS = re.compile(r'(\s(?:ref|sqref)=")([^"]*)')
_FORMULAS = ("f", "formula", "formula1", "formula2", "definedName")


@dataclasses.dataclass(frozen=True)
class RowShift:
    """In the sheet `title`, the sorted rows `deleted` go, and `inserted` rows follow `after`."""

    title: str
    deleted: Sequence[int]
    after: int
    inserted: int

    def row(self, old: int) -> int:
        """A row's new number; for a deleted one, that of the next."""
        new = old - bisect.bisect_left(self.deleted, old) + self.inserted * (old > self.after)
        return min(new, _LAST_ROW)

    def is_deleted(self, row: int) -> bool:
        return bisect.bisect_left(self.deleted, row) < bisect.bisect_right(self.deleted, row)

    def formulas(self, xml: str, is_own_sheet: bool) -> str:
        """A part of the workbook with its formulas and defined names moved."""

        def moved(found: re.Match[str]) -> str:
            sheet = found["sheet"] and re.sub("^'|'$", "", found["sheet"]).replace("''", "'")
            if not found["top"] or not (sheet == self.title if sheet else is_own_sheet):
                return found[0]
            return found[0][: found.start("left") - found.start()] + (self._area(found) or "#REF!")

        splices = []
        for formula in elements(xml, *_FORMULAS):
            if "<" not in (old := formula.inner()):
                text = saxutils.unescape(old, {"&quot;": '"', "&apos;": "'"})
                if (new := _REFERENCE.sub(moved, text)) != text:
                    splices.append(formula.with_content(escaped(new)))
        return spliced(xml, splices)

    def areas(self, xml: str) -> str:
        """A part about the sheet with the areas of its filters, tables and formats moved."""

        def moved(found: re.Match[str]) -> str:
            return self._area(found) or f"{found['left']}{self.row(int(found['top']))}"

        return _AREAS.sub(lambda found: found[1] + re.sub(_AREA, moved, found[2]), xml)

    def _area(self, found: re.Match[str]) -> str:
        """An area that ends with the table takes in the new rows. Empty if all its rows go."""
        top, bottom = int(found["top"]), int(found["bottom"] or found["top"])
        first = self.row(top)
        last = _LAST_ROW if bottom >= _LAST_ROW else self.row(bottom) - self.is_deleted(bottom)
        if bottom == self.after and top < bottom:
            last += self.inserted
        if last < first:
            return ""
        return f"{found['left']}{first}" + (f":{found['right']}{last}" if found["right"] else "")
