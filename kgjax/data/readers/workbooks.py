"""Reads workbooks: .xlsx with openpyxl, which knows number formats, and others with Calamine."""

import contextlib
import dataclasses
import io
import itertools
import shlex
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

from kgjax.data.readers.cells import SAMPLE_ROWS
from kgjax.data.readers.headers import common_row, filled, named_header
from kgjax.data.readers.number_formats import shown
from kgjax.data.readers.options import ReadOptions
from kgjax.data.readers.streams import Location, read_bytes
from kgjax.data.readers.table import Row, Table
from kgjax.errors import DataError

NODE_SHEETS = ("nodes", "entities", "vertices", "types")
_MOST_ROWS = 2**24


@dataclasses.dataclass(frozen=True, eq=False)
class Sheet:
    """A sheet with its first rows, which `table` still yields."""

    title: str
    is_visible: bool
    sample: list[Row]
    table: Table


def read_sheets(path: Location, kind: str) -> list[Sheet]:
    """The sheets that are not empty. `kind` is "xlsx" or "workbook"."""
    data, sheets = io.BytesIO(read_bytes(path)), []
    with _reading(path):
        found = list(_xlsx_sheets(data) if kind == "xlsx" else _other_sheets(data))
    for title, is_visible, cells in found:
        rows = _rows(cells, path)
        if sample := list(itertools.islice(rows, SAMPLE_ROWS)):
            origin, name = (f"{start}, sheet {title!r}" for start in (path, path.name))
            table = Table(origin, name, itertools.chain(sample, rows), "row")
            sheets.append(Sheet(title, is_visible, sample, table))
    return sheets


def facts_sheet(path: Location, kind: str, options: ReadOptions, notes: list[str]) -> Table:
    """The sheet that `--sheet` names, or else the only one that looks as if it holds facts."""
    sheets = read_sheets(path, kind)
    if not sheets:
        return Table(str(path), path.name, [])
    nodes = next((sheet for sheet in sheets if sheet.title.casefold() in NODE_SHEETS), None)
    if options.sheet is not None:
        chosen = [sheet for sheet in sheets if sheet.title.casefold() == options.sheet.casefold()]
        if not chosen:
            raise DataError(
                f"--sheet={options.sheet} is empty or not in {path}. It has {_titles(sheets)}."
            )
    else:
        chosen = [sheet for sheet in sheets if sheet.is_visible] or sheets
        chosen = [sheet for sheet in chosen if sheet is not nodes] or chosen
        named = [s for s in chosen if named_header(s.sample, options.columns) is not None]
        widths = {sheet.title: len(filled(common_row(sheet.sample)[1])) for sheet in chosen}
        tables = [s for s in chosen if widths[s.title] > 1 and len(s.sample) > 1]
        named += [s for s in tables if s not in named and _continues(s, named)]
        chosen = named or [s for s in tables if widths[s.title] > 2] or tables or chosen
        if len(chosen) > 1:
            raise DataError(
                f"{path} has several sheets that may hold facts: {_titles(chosen)}.\n"
                f"Choose one, as in --sheet={shlex.quote(chosen[0].title)}."
            )
    nodes = None if nodes is chosen[0] else nodes
    if others := [sheet for sheet in sheets if sheet is not chosen[0] and sheet is not nodes]:
        notes.append(f"{path.name}: read the sheet {chosen[0].title!r}, and not {_titles(others)}.")
    return dataclasses.replace(chosen[0].table, nodes=nodes.table if nodes else None)


def _continues(sheet: Sheet, others: list[Sheet]) -> bool:
    """Whether most of a sheet's rows are made of names that the other sheets have."""
    names = {cell for other in others for _, cells in other.sample for cell in cells if cell}
    alike = sum(len(names.intersection(cells)) > 1 for _, cells in sheet.sample)
    return 2 * alike > len(sheet.sample)


def _titles(sheets: list[Sheet]) -> str:
    return ", ".join(repr(sheet.title) for sheet in sheets)


@contextlib.contextmanager
def _reading(path: Location) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # openpyxl warns of each feature that it would drop if it saved the workbook.
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except BaseException as error:
        # The libraries raise whatever their parsers run into, and a panic in Rust is no Exception.
        is_damage = isinstance(error, Exception) or type(error).__name__ == "PanicException"
        if not is_damage or isinstance(error, MemoryError):
            raise
        raise DataError(
            f"{path} is not a workbook that can be read ({' '.join(str(error).split())}).\n"
            "Remove any password and save it again, as .xlsx or CSV."
        ) from error


def _rows(cells: Iterable[list[str]], path: Location) -> Iterator[Row]:
    numbered = enumerate(cells, 1)
    while True:
        with _reading(path):
            batch = list(itertools.islice(numbered, SAMPLE_ROWS))
        if not batch:
            return
        if batch[-1][0] > _MOST_ROWS:
            raise DataError(f"{path} has more rows than a sheet can. Save it again.")
        yield from (row for row in batch if any(row[1]))


def _xlsx_sheets(data: io.BytesIO) -> Iterator[tuple[str, bool, Iterable[list[str]]]]:
    import openpyxl

    def text(cell: Any) -> str:
        if cell.value is None or cell.data_type == "e":
            return ""
        return (
            cell.value.strip() if cell.data_type == "s" else shown(cell.value, cell.number_format)
        )

    book = openpyxl.load_workbook(data, read_only=True, data_only=True, keep_links=False)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some programs write a wrong size, which would cut the rows.
        rows = (list(map(text, row)) for row in sheet.iter_rows())
        yield sheet.title, sheet.sheet_state == "visible", rows


def _other_sheets(data: io.BytesIO) -> Iterator[tuple[str, bool, Iterable[list[str]]]]:
    import python_calamine as calamine

    book = calamine.CalamineWorkbook.from_filelike(data)
    for about in book.sheets_metadata:
        if about.typ == calamine.SheetTypeEnum.WorkSheet:
            values = book.get_sheet_by_name(about.name).to_python(skip_empty_area=False)
            rows = (list(map(shown, row)) for row in values)
            yield about.name, about.visible == calamine.SheetVisibleEnum.Visible, rows
