"""Edits an .xlsx file part by part. openpyxl would lose charts, images and formulas' values."""

import copy
import functools
import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Mapping

from kgjax.data.readers.tables.rows import Table
from kgjax.data.writers.editors.base import Document, TableEditor, TablePlace
from kgjax.data.writers.editors.sheet import SheetEditor
from kgjax.data.writers.editors.splices import spliced
from kgjax.data.writers.editors.xml_spans import elements

_BOOK = "xl/workbook.xml"
_HAS_FORMULAS = re.compile(r"xl/(workbook|worksheets/[^/]*|charts/chart[^/]*)\.xml")


class WorkbookDocument(Document):
    """A workbook, whose sheets `read_sheets` gives as the readers show them."""

    def __init__(self, data: bytes, read_sheets: Callable[[], Mapping[str, Table]]) -> None:
        super().__init__()
        self._archive, self._sheets = (
            zipfile.ZipFile(io.BytesIO(data)),
            functools.cache(read_sheets),
        )
        self._parts: dict[str, str] = {}  # Those that were read, as they are to be written.
        self._editors: dict[str, SheetEditor] = {}  # By the name of the sheet's part.

    def table(self, place: TablePlace) -> TableEditor:
        sheet = next(
            s for s in elements(self._read(_BOOK), "sheet") if s.get("name") == place.sheet
        )
        link = re.findall(r"""\s\w+:id=["']([^"']*)""", sheet.outer())[0]
        part = self._links(_BOOK)[link][1]
        shown = dict(place.sheet_rows or self._sheets()[place.sheet or ""].rows)
        self._editors[part] = SheetEditor(place, self._read(part), shown)
        return self._editors[part]

    def render(self) -> bytes:
        shifts = {}
        for part, editor in self._editors.items():
            if editor.is_changed():
                # A comment is pinned to its row in several parts, so those rows do not move.
                has_comments = any(kind == "comments" for kind, _ in self._links(part).values())
                if has_comments and editor.dropped:
                    self.notes.append(
                        f"The sheet {editor.place.sheet!r} has comments, so its removed rows are "
                        "left empty."
                    )
                shifts[part] = editor.shift(close_gaps=not has_comments)
                self._parts[part] = editor.rendered(shifts[part])
        for part, shift in shifts.items():
            for other in filter(_HAS_FORMULAS.fullmatch, self._archive.namelist()):
                if other != part:
                    self._parts[other] = shift.formulas(self._read(other), is_own_sheet=False)
            for table in (name for kind, name in self._links(part).values() if kind == "table"):
                self._parts[table] = shift.areas(self._read(table))
        omitted = self._recalculate()
        data = io.BytesIO()
        with zipfile.ZipFile(data, "w") as archive:
            for info in self._archive.infolist():
                if info.filename in self._parts:
                    archive.writestr(copy.copy(info), self._parts[info.filename])
                elif info.filename not in omitted:
                    archive.writestr(copy.copy(info), self._archive.read(info))
        return data.getvalue()

    def _recalculate(self) -> list[str]:
        """Has formulas calculated on opening. Returns the parts that cache their old order."""
        book = self._read(_BOOK)
        if any(elements(xml, "f") for name, xml in self._parts.items() if "sheets/" in name):
            settings = elements(book, "calcPr")
            self._parts[_BOOK] = spliced(
                book, [s.with_attribute("fullCalcOnLoad", "1") for s in settings]
            )
        chains = [name for kind, name in self._links(_BOOK).values() if kind == "calcChain"]
        for index in ("[Content_Types].xml", _links_part(_BOOK)) if chains else ():
            entries = elements(self._read(index), "Override", "Relationship")
            cuts = [
                (entry.start, entry.end, "") for entry in entries if "calcChain" in entry.outer()
            ]
            self._parts[index] = spliced(self._read(index), cuts)
        return chains

    def _read(self, part: str) -> str:
        return self._parts[part] if part in self._parts else self._archive.read(part).decode()

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the name of each part that a part links to, by the link's id."""
        if _links_part(part) not in self._archive.namelist():
            return {}
        folder = "/" + posixpath.dirname(part)
        return {
            link.get("Id"): (
                posixpath.basename(link.get("Type")),
                posixpath.normpath(posixpath.join(folder, link.get("Target")))[1:],
            )
            for link in elements(self._read(_links_part(part)), "Relationship")
        }


def _links_part(part: str) -> str:
    folder, name = posixpath.split(part)
    return f"{folder}/_rels/{name}.rels"
