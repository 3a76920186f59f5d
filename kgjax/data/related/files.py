"""Reads the tables of a folder or a workbook, with the readers of their formats."""

import collections
import re
from collections.abc import Iterable, Iterator, Sequence

from kgjax.data.locations import Location
from kgjax.data.readers.formats.delimited import detect_delimiter, split_rows
from kgjax.data.readers.formats.parquet import parquet_table
from kgjax.data.readers.formats.signatures import identify
from kgjax.data.readers.formats.workbooks import read_sheets
from kgjax.data.readers.input_files import contents
from kgjax.data.readers.io.decoding import excerpt, read_lines
from kgjax.data.readers.io.streams import plain_name
from kgjax.data.readers.options import ReadOptions
from kgjax.data.readers.proposals import counted
from kgjax.data.readers.tables.first_rows import filled
from kgjax.data.readers.tables.rows import Row, Table
from kgjax.data.related.malformed import RowMender
from kgjax.data.related.schema import RelatedTable, by_column
from kgjax.data.related.selection import selected

WORKBOOKS = ("xlsx", "workbook")
_SUFFIXES = (".csv", ".tsv", ".tab", ".psv", ".txt", ".parquet", ".xlsx", ".xls", ".ods")
_MOST_LINES_NAMED = 10


def table_files(folder: Location) -> dict[str, Location]:
    """The files of a folder that may hold tables, by their names without the ending."""
    found: dict[str, Location] = {}
    for path in contents(folder):
        if path.is_file() and plain_name(path).suffix in _SUFFIXES:
            name = re.sub(r"(?i)\.\w+(\.(gz|bz2|xz))?$", "", path.name)
            found[path.name if name in found else name] = path
    return found


def read_folder(folder: Location, options: ReadOptions, faults: list[str]) -> list[RelatedTable]:
    """A table for each file. Rows that can be neither read nor skipped are added to `faults`."""
    files, tables = table_files(folder), []
    # Beside files that can only be tables, a .txt file is more likely somebody's notes.
    usual = [name for name, path in files.items() if plain_name(path).suffix != ".txt"]
    for name in selected(usual or list(files), options, str(folder), on_request=list(files)):
        path = files[name]
        if (kind := identify(path, options.encoding)) in WORKBOOKS:
            sheets, visible = read_sheets(path, kind, True)
            for title in visible:
                called = name if len(visible) == 1 else f"{name}.{title}"
                tables.append(_related(called, path, sheets[title], options, faults))
        elif kind == "Parquet":
            tables.append(_related(name, path, parquet_table(path), options, faults))
        elif kind == "text":
            lines = read_lines(path, options.encoding, options.notes)
            delimiter = options.delimiter or _delimiter(lines, path)
            rows = split_rows(lines, delimiter)
            text = Table(str(path), path.name, list(rows), delimiter=delimiter)
            tables.append(_related(name, path, text, options, faults, lines))
    used = {table.path.name for table in tables if table.path}
    others = [path.name for path in contents(folder) if path.name not in used]
    options.note_unread(folder.name, "the files", others)
    return tables


def read_workbook(
    path: Location, kind: str, options: ReadOptions, faults: list[str]
) -> list[RelatedTable]:
    """A table for each visible sheet, and for each hidden one that `--tables` names."""
    sheets, visible = read_sheets(path, kind, True)
    titles = selected(visible, options, str(path), on_request=list(sheets))
    options.note_unread(path.name, "the sheets", [title for title in sheets if title not in titles])
    return [_related(title, path, sheets[title], options, faults) for title in titles]


def _delimiter(lines: list[str], path: Location) -> str:
    """These tables have a header, which settles it unless it has several kinds of delimiter."""
    marks = [mark for mark in "\t,;|" if lines and mark in lines[0]]
    if len(marks) > 1 or (lines and "sep=" in lines[0].lower()):
        return detect_delimiter(lines, 2, lambda rows: None, path)
    return marks[0] if marks else "\t" if plain_name(path).suffix == ".tsv" else ","


def _related(
    name: str,
    path: Location,
    table: Table,
    options: ReadOptions,
    faults: list[str],
    lines: Sequence[str] = (),
) -> RelatedTable:
    (header_row, header), body = _header_and_body(table)
    width, rows, malformed = len(header), dict[int, list[str]](), list[Row]()
    for number, cells in body:
        # A sheet's row ends at its last cell that is filled, and a line may end in a delimiter.
        if any(cells[width:]) or (lines and len(cells) < width):
            malformed.append((number, cells))
        elif cells != header:  # Files that were joined end to end repeat it.
            rows[number] = cells[:width] + [""] * (width - len(cells))
    mended: dict[int, list[str | None]] = {}
    if malformed and options.skip_incomplete:
        options.notes.append(
            f"{table.name}: skipped {counted(len(malformed), 'rows')} whose cells do not match the "
            f"header's {width} columns: {_listed(table, (number for number, _ in malformed))}."
        )
    elif malformed:
        mended = _mend(table, width, list(rows.values()), malformed, lines, options.notes, faults)
        rows |= {number: [cell or "" for cell in row] for number, row in mended.items()}
        rows = dict(sorted(rows.items()))
    cells_by_column = by_column(list(rows.values()), width)
    return RelatedTable(
        name,
        _distinct_names(header),
        cells_by_column,
        list(rows),
        table.name,
        table.unit,
        header_row,
        unread={column: "unnamed" for column in range(width) if not header[column]},
        path=path,
        sheet=table.sheet,
        delimiter=table.delimiter,
        mended={number: None not in row for number, row in mended.items()},
    )


def _header_and_body(table: Table) -> tuple[Row, Iterator[Row]]:
    """The header is the first row, but for titles: rows of one cell above a wider table."""
    if table.header is not None:
        return (0, table.header), table.having(range(len(table.header)))
    widths = [len(filled(cells)) for _, cells in table.sample]
    is_wide = 2 * sum(width > 1 for width in widths) >= len(widths)
    titles = (len(set(cells) - {""}) == 1 and is_wide for _, cells in table.sample)
    start = next((at for at, is_title in enumerate(titles) if not is_title), 0)
    number, header = table.sample[start] if table.sample else (0, [])
    return (number, header[: max(filled(header), default=-1) + 1]), table.having((), start + 1)


def _distinct_names(header: list[str]) -> list[str]:
    seen: dict[str, int] = collections.Counter()
    names = []
    for column, name in enumerate(header):
        seen[name] += 1
        names.append(name if name and seen[name] == 1 else f"{name}#{column + 1}")
    return names


def _mend(
    table: Table,
    width: int,
    sound: list[list[str]],
    malformed: list[Row],
    lines: Sequence[str],
    notes: list[str],
    faults: list[str],
) -> dict[int, list[str | None]]:
    """The malformed rows that can be read all the same, by their numbers."""
    mender = RowMender(by_column(sound, width), table.delimiter or ",")
    mended, partly, hopeless, example = {}, [], [], ""
    for number, cells in malformed:
        row = mender.mend(cells, lines[number - 1]) if lines else None
        if row is None:
            hopeless.append((number, cells))
            continue
        mended[number] = row
        if None in row:
            partly.append(number)
        else:
            example = example or next(cell for cell in row if cell and cell not in cells)
    if hopeless:
        (number, cells), others = hopeless[0], [number for number, _ in hopeless[1:]]
        faults.append(
            f"{table.where(number)}: {counted(len(cells), 'cells')}, but the header has {width}."
            + (f" Nor can {_listed(table, others)} be read." if others else "")
        )
    if whole := sorted(mended.keys() - partly):
        notes.append(
            f"{table.name}: {counted(len(whole), 'rows')} with an unquoted {table.delimiter!r} in "
            f"a cell, read as in {excerpt(example)}: {_listed(table, whole)}. --skip_incomplete "
            "skips them instead."
        )
    if partly:
        notes.append(
            f"{table.name}: {counted(len(partly), 'rows')} with too many cells, read without those "
            f"whose column is in doubt: {_listed(table, partly)}. Quote the cell that has a "
            f"{table.delimiter!r}, or pass --skip_incomplete to skip them."
        )
    return mended


def _listed(table: Table, numbers: Iterable[int]) -> str:
    """As in "lines 8, 9 and 12 more"."""
    texts = list(map(str, numbers))
    more = len(texts) - _MOST_LINES_NAMED
    shown = ", ".join(texts[:_MOST_LINES_NAMED]) + f" and {more:,} more" * (more > 0)
    return f"{table.unit}{'s' * (len(texts) > 1)} {shown}"
