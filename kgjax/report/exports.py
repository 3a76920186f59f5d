"""`kgjax.write_results`: answers, suggestions or an audit as a file for people or programs."""

import csv
import os
import re
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from kgjax.errors import RunError, SettingsError
from kgjax.escapes import json_line, printable
from kgjax.inference.results import ROLES, Results
from kgjax.report.review import review_page
from kgjax.runs import files

_CREATOR = "kgjax results"
# A spreadsheet would compute such a cell of a CSV file. web/review.js has the same pattern.
_FORMULA = re.compile(r"(?![+-]?\d+(\.\d+)?\Z)[=+\-@\t\r]")
_MOST_SHEET_ROWS = 2**20 - 1
_WIDEST_COLUMN = 60
_START_BYTES = 2**16


def _write_csv(results: Results[Any], path: Path) -> None:
    def cell(value: Any) -> Any:
        # A space makes it text, and kgjax reads names without the spaces around them.
        return f" {value}" if isinstance(value, str) and _FORMULA.match(value) else value

    # By the byte order mark, Excel knows that this is UTF-8.
    with path.open("w", encoding="utf-8-sig", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(results._columns())
        writer.writerows(map(cell, row.values()) for row in results.to_dicts())


def _write_workbook(results: Results[Any], path: Path) -> None:
    import openpyxl  # Slow to import.
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
    from openpyxl.utils import get_column_letter

    columns, rows = results._columns(), results.to_dicts()
    if len(rows) > _MOST_SHEET_ROWS:
        raise SettingsError(f"A sheet cannot hold {len(rows):,} rows.\nWrite a .csv file.")
    book = openpyxl.Workbook(write_only=True)
    book.properties.creator = _CREATOR
    sheet = book.create_sheet(results._kind)
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{len(rows) + 1}"
    for at, name in enumerate(columns, 1):
        longest = max([len(name), *(len(row[name]) for row in rows if isinstance(row[name], str))])
        sheet.column_dimensions[get_column_letter(at)].width = min(longest + 4, _WIDEST_COLUMN)

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        is_refused = ILLEGAL_CHARACTERS_RE.search(value) or re.search(
            "[\ud800-\udfff\ufffe\uffff]", value
        )
        text = WriteOnlyCell(sheet, printable(value) if is_refused else value)
        text.data_type, text.number_format = "s", "@"
        return text

    sheet.append(columns)
    for row in rows:
        sheet.append(list(map(cell, row.values())))
    book.save(path)


def _write_lines(results: Results[Any], path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        for line in results.to_json():
            file.write(json_line(line) + "\n")


def _write_page(results: Results[Any], path: Path) -> None:
    path.write_text(review_page(results, _CREATOR), encoding="utf-8")


class _Format(NamedTuple):
    """How to write a kind of file, and what the start of one that was so written matches."""

    write: Callable[[Results[Any], Path], None]
    mark: str


_FORMATS = {
    ".csv": _Format(_write_csv, rf"\A\ufeff{','.join(ROLES)},confidence,.*reasons\r\n"),
    ".xlsx": _Format(_write_workbook, f">{_CREATOR}</"),
    ".jsonl": _Format(_write_lines, r'\A\{("error": |"head": .*"(paths|answers)": \[)'),
    ".html": _Format(_write_page, f'"generator" content="{_CREATOR}"'),
}


def export_path(output: str | os.PathLike[str]) -> Path:
    """The file that `--output` names. Earlier results are written over, and nothing else is."""
    path = files.local_path(output, "--output")
    if path.suffix.lower() not in _FORMATS:
        raise SettingsError(f"--output={path} must end in one of {', '.join(_FORMATS)}.")
    with files.explain_write_errors(path):
        if path.exists() and not (path.is_file() and _holds_results(path)):
            raise RunError(f"{path} exists, and kgjax did not write it.\nChoose another --output.")
    return path


def _holds_results(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(_START_BYTES)
    if zipfile.is_zipfile(path):
        try:
            with zipfile.ZipFile(path) as book:
                start = book.read("docProps/core.xml")
        except (KeyError, zipfile.BadZipFile):
            return False
    mark = _FORMATS[path.suffix.lower()].mark
    return not start or bool(re.search(mark, start.decode("utf-8", "replace")))


def write_results(results: Results[Any], output: str | os.PathLike[str]) -> Path:
    """Writes what `predict`, `predict_many`, `suggest` or `audit` returned, and returns the path.

    Args:
      results: as they were returned.
      output: a file ending in `.csv`, `.xlsx`, `.jsonl`, or `.html` for a page to review them on.
    """
    if not isinstance(results, Results):
        raise SettingsError(
            f"write_results takes what a Run returned, not a {type(results).__name__}.\n"
            "To keep a part of it, assign in place: results[:] = results[:10]"
        )
    path = export_path(output)
    with files.staged(path) as scratch:
        _FORMATS[path.suffix.lower()].write(results, scratch)
    return path
