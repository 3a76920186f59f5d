"""Reads the cells of an .xlsx file with their number formats.

Calamine gives no formats. openpyxl's reader garbles escapes, refuses Strict files, and cannot see
merged cells or unsaved formulas while it streams.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from openpyxl.styles import numbers
from openpyxl.utils import cell as cells
from openpyxl.utils import datetime as dates

# Dates and times that East Asian versions of Excel spell in their own way.
_LOCAL = dict.fromkeys((*range(27, 37), *range(50, 59), *range(71, 82)), "mm-dd-yy")
_MOST_ROWS, _MOST_SPANNED = 2**20, 2**22


def sheets(data: bytes) -> Iterator[tuple[str, bool, dict[int, list[Any]], list[Any]]]:
    """As `native.sheets`, but a number or a date comes as a pair with its format."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    parts = {}  # By their id, and by their kind.
    for link in ElementTree.XML(archive.read("xl/_rels/workbook.xml.rels")):
        name = posixpath.normpath(posixpath.join("/xl", link.attrib["Target"]))[1:]
        parts[link.attrib["Id"]] = parts[posixpath.basename(link.attrib["Type"])] = name
    book, shared, styles = (
        ElementTree.XML(archive.read(name) if name in archive.namelist() else "<none/>")
        for name in ("xl/workbook.xml", parts.get("sharedStrings", ""), parts.get("styles", ""))
    )
    strings = list(map(_text, shared))
    custom = {
        int(f.attrib["numFmtId"]): f.get("formatCode") for f in styles.iterfind("{*}numFmts/*")
    }
    codes = _LOCAL | numbers.BUILTIN_FORMATS | custom
    forms = [codes.get(int(xf.get("numFmtId", 0))) for xf in styles.iterfind("{*}cellXfs/*")]
    is_mac = any(e.get("date1904") in ("1", "true") for e in book.iterfind("{*}workbookPr"))

    def value(cell: ElementTree.Element) -> Any:
        kind, text = cell.get("t", "n"), cell.findtext("{*}v")
        if kind == "inlineStr" or not text or kind == "e":
            return "".join(map(_text, cell.iterfind("{*}is")))
        if kind in ("s", "str"):
            return strings[int(text)] if kind == "s" else _unescape(text)
        if kind == "b":
            return text == "1"
        form = forms[int(cell.get("s", 0))] if forms else None
        if kind == "d":
            return dates.from_ISO8601(text), form
        number = float(text) if re.search("[.eE]", text) else int(text)
        if numbers.is_date_format(form) and -693_593 < number < 2_957_004:
            epoch = dates.MAC_EPOCH if is_mac else dates.WINDOWS_EPOCH
            return dates.from_excel(number, epoch, numbers.is_timedelta_format(form)), form
        return number, form

    for sheet in book.iterfind("{*}sheets/*"):
        part = parts[next(link for key, link in sheet.items() if key.endswith("}id"))]
        rows, merged, number, spanned = {}, [], 0, 0
        for _, element in ElementTree.iterparse(archive.open(part)):
            if element.tag.endswith("}mergeCell"):
                left, top, right, bottom = cells.range_boundaries(element.attrib["ref"])
                merged.append(((top - 1, left - 1), (bottom - 1, right - 1)))
            elif element.tag.endswith("}row"):
                if (number := int(element.get("r", number + 1))) > _MOST_ROWS:
                    raise ValueError("it has more rows than a sheet can")
                if spanned > _MOST_SPANNED + 50 * len(data):
                    raise ValueError("its cells lie too far apart")
                row, column, unsaved = list[Any](), 0, 0
                for cell in element.iterfind("{*}c"):
                    column = cells.coordinate_to_tuple(r)[1] if (r := cell.get("r")) else column + 1
                    if (found := value(cell)) != "":
                        row += [""] * (column - 1 - len(row)) + [found]
                    elif cell.get("t") != "str":
                        unsaved += cell.find("{*}f") is not None
                # A row of formulas without values stays, blank, so that reading it is an error.
                if row or unsaved > 1:
                    rows[number - 1], spanned = row or [None], spanned + len(row)
                element.clear()
        yield sheet.attrib["name"], sheet.get("state", "visible") == "visible", rows, merged


def _text(item: ElementTree.Element) -> str:
    runs = (*item.iterfind("{*}t"), *item.iterfind("{*}r/{*}t"))
    return _unescape("".join(run.text or "" for run in runs))


def _unescape(text: str) -> str:
    return re.sub("_x([0-9A-Fa-f]{4})_", lambda code: chr(int(code[1], 16)), text)
