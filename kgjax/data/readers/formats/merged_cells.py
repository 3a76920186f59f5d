"""Finds the merged cells of .ods and .xlsb workbooks, which Calamine does not report."""

import collections
import io
import posixpath
import struct
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

Range = tuple[tuple[int, int], tuple[int, int]]  # (top, left) and (bottom, right), from 0.

_ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_XLSB_SHEET, _XLSB_MERGE = 156, 176  # The records BrtBundleSh and BrtMergeCell of [MS-XLSB].


def merged_ranges(data: bytes) -> dict[str, list[Range]]:
    """The merged ranges of each sheet, by its title; none for a workbook of another format."""
    if not data.startswith(b"PK"):
        return {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "content.xml" in archive.namelist():
            return _ods_ranges(archive.read("content.xml"))
        return _xlsb_ranges(archive)


def _ods_ranges(content: bytes) -> dict[str, list[Range]]:
    def count(element: ElementTree.Element, what: str) -> int:
        return int(element.get(f"{_ODS_TABLE}number-{what}", 1))

    if b"-spanned" not in content:
        return {}
    ranges: dict[str, list[Range]] = collections.defaultdict(list)
    title, top = "", 0
    for event, element in ElementTree.iterparse(io.BytesIO(content), ("start", "end")):
        if event == "start" and element.tag == f"{_ODS_TABLE}table":
            title, top = element.get(f"{_ODS_TABLE}name", ""), 0
        elif event == "end" and element.tag == f"{_ODS_TABLE}table-row":
            left = 0
            for cell in element:
                height, width = count(cell, "rows-spanned"), count(cell, "columns-spanned")
                if height > 1 or width > 1:
                    ranges[title].append(((top, left), (top + height - 1, left + width - 1)))
                left += count(cell, "columns-repeated")
            top += count(element, "rows-repeated")
            element.clear()
    return ranges


def _xlsb_ranges(archive: zipfile.ZipFile) -> dict[str, list[Range]]:
    links = ElementTree.XML(archive.read("xl/_rels/workbook.bin.rels"))
    parts = {link.attrib["Id"]: posixpath.join("/xl", link.attrib["Target"]) for link in links}
    ranges = {}
    for sheet in _records(archive.read("xl/workbook.bin"), _XLSB_SHEET):
        # After the sheet's state and id come two strings, each after its length in characters.
        end = 12 + 2 * int.from_bytes(sheet[8:12], "little")
        link, title = sheet[12:end].decode("utf-16-le"), sheet[end + 4 :].decode("utf-16-le")
        if link in parts:
            merges = _records(archive.read(posixpath.normpath(parts[link])[1:]), _XLSB_MERGE)
            bounds = (struct.unpack("<4I", merge) for merge in merges)
            ranges[title] = [((top, left), (bottom, right)) for top, bottom, left, right in bounds]
    return ranges


def _records(data: bytes, wanted: int) -> Iterator[bytes]:
    """The records of one type. Each starts with its type and its size, in 7 bits a byte."""
    position = 0

    def number() -> int:
        nonlocal position
        value = 0
        for shift in range(0, 28, 7):
            byte, position = data[position], position + 1
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                break
        return value

    while position < len(data):
        kind, size = number(), number()
        if kind == wanted:
            yield data[position : position + size]
        position += size
