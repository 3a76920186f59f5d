"""Reads verdicts from a table: an export that was filled in, or one that was written by hand."""

import collections
import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from kgjax.curation.verdicts import exact_names
from kgjax.curation.verdicts.verdict import ACCEPTED, FACT, REJECTED, Subject, Verdict
from kgjax.data.readers.formats.delimited import split_cells, split_rows
from kgjax.data.readers.formats.json_records import parse_json
from kgjax.data.readers.formats.signatures import identify
from kgjax.data.readers.input_files import node_table
from kgjax.data.readers.io.decoding import read_lines, read_text
from kgjax.data.readers.tables.rows import Table, cell_text, stored_text
from kgjax.errors import DataError

# Rejects the row's fact, and accepts the same with the tail in the column `instead`, and with the
# head in the column `instead_head` if that is filled in.
_REPLACED = "replaced"
_WORDS: dict[str, str | None] = {
    **dict.fromkeys((ACCEPTED, "accept"), ACCEPTED),
    **dict.fromkeys((REJECTED, "reject"), REJECTED),
    **dict.fromkeys((_REPLACED, "replace"), _REPLACED),
    # An audit's JSON has its own assessment under this name, and so had release 3's tables.
    **dict.fromkeys(("", "contradicted", "no evidence", "supported"), None),
}
_NEEDED = ("head", "tail", "verdict")
_DELIMITERS = ",;\t|"
_FORM = "It needs a header with the columns head, relation, tail and verdict."

Row = Mapping[str, str]


class NoVerdictColumnError(DataError):
    """A table is not one of verdicts at all."""


@dataclasses.dataclass
class Reviewed:
    """What some tables hold.

    Attributes:
      verdicts: those of the rows that decide something, in order.
      listed: the subjects of all rows, decided or not. They are the findings that were seen.
      restored: for each name that a spreadsheet changed, what it had become.
    """

    verdicts: list[Verdict] = dataclasses.field(default_factory=list)
    listed: set[Subject] = dataclasses.field(default_factory=set)
    restored: dict[str, str] = dataclasses.field(default_factory=dict)


def read_table(path: Path) -> Reviewed:
    """Reads delimited text, a workbook, Parquet, JSON or JSON Lines."""
    kind = identify(path, None)
    if kind == "JSON":
        return _read_rows(_json_rows(path))
    return _read_rows(
        _table_rows(_text_table(path) if kind == "text" else node_table(path, None, []))
    )


def read_records(records: Iterable[Mapping[str, Any]]) -> Reviewed:
    """Reads the rows of a table in memory."""
    rows = ((f"Verdict {at}", _cells(record, "Each")) for at, record in enumerate(records, 1))
    return _read_rows(rows)


def _text_table(path: Path) -> Table:
    """Reasons are full of commas and semicolons, so only the header tells the delimiter."""
    lines = read_lines(path, None, [])
    splits = ((split_cells(line, mark), mark) for line in lines for mark in _DELIMITERS)
    delimiter = next((mark for cells, mark in splits if _as_header(cells)), _DELIMITERS[0])
    return Table(str(path), path.name, split_rows(lines, delimiter))


def _as_header(cells: list[str]) -> list[str] | None:
    names = [cell.strip().casefold() for cell in cells]
    return names if set(_NEEDED) <= set(names) else None


def _table_rows(table: Table) -> Iterator[tuple[str, Row]]:
    rows, path = iter(table.rows), table.origin
    # What stands above the header is a title.
    candidates = [table.header] if table.header else (cells for _, cells in rows)
    header = next(filter(None, map(_as_header, candidates)), None)
    if header is None:
        raise NoVerdictColumnError(f"{path} is no table of verdicts.\n{_FORM}")
    for name, count in collections.Counter(header).items():
        if count > 1 and name in (*_NEEDED, "relation"):
            raise DataError(f"{path} has {count} columns called {name}.\nKeep one of them.")
    for number, cells in rows:
        yield table.where(number), dict(zip(header, map(stored_text, cells), strict=False))


def _json_rows(path: Path) -> Iterator[tuple[str, Row]]:
    for line, value in parse_json(read_text(path, None, []), path):
        # The server lists verdicts under one key.
        records = value.get("verdicts", [value]) if isinstance(value, dict) else value
        for record in records if isinstance(records, list) else [records]:
            yield f"{path}, line {line}", _cells(record, f"{path}, line {line}: each")


def _cells(record: Any, each: str) -> Row:
    if not isinstance(record, Mapping):
        raise DataError(f"{each} verdict must have the fields head, relation, tail and verdict.")
    cells = {str(name).casefold(): value for name, value in record.items()}
    if isinstance(instead := cells.get("instead"), Mapping):
        cells["instead"], cells["instead_head"] = instead.get("tail"), instead.get("head")
    return {name: cell_text(value) for name, value in cells.items()}


def _read_rows(rows: Iterable[tuple[str, Row]]) -> Reviewed:
    reviewed = Reviewed()
    for where, row in rows:
        try:
            _read_row(_with_exact_names(row, reviewed.restored), reviewed)
        except DataError as error:
            raise DataError(f"{where}: {error}") from error
    return reviewed


def _with_exact_names(row: Row, restored: dict[str, str]) -> Row:
    exact = exact_names.decode(row[exact_names.COLUMN]) if row.get(exact_names.COLUMN) else {}
    cells = dict(row)
    for column, name in exact.items():
        cell = cells.get(column, "")
        if cell != name and exact_names.could_have_become(name, cell):
            cells[column], restored[name] = name, cell
    return cells


def _read_row(row: Row, reviewed: Reviewed) -> None:
    word = row.get("verdict", "").strip().casefold()
    if word not in _WORDS:
        raise DataError(
            f"{row['verdict']!r} is no verdict.\n"
            "Write accepted, rejected or replaced, or leave the cell empty."
        )
    decision = _WORDS[word]
    try:
        verdict = Verdict(
            head=row.get("head", ""),
            relation=row.get("relation", ""),
            tail=row.get("tail", ""),
            verdict=REJECTED if decision == _REPLACED else decision,
            kind=row.get("kind", "").strip().casefold() or FACT,
            by=row.get("by") or None,
            at=row.get("at") or None,
            note=row.get("note") or None,
            expected=row.get("expected", "").strip().casefold() or None,
            known=exact_names.truth_of(row.get("known", "")),
        )
    except DataError:
        if decision is None:  # A remark below the table, or a question that had no answer.
            return
        raise
    reviewed.listed.add(verdict.subject)
    if decision:
        reviewed.verdicts.append(verdict)
    if decision == _REPLACED:
        reviewed.verdicts.append(_replacement(verdict, row))


def _replacement(rejected: Verdict, row: Row) -> Verdict:
    head, tail = row.get("instead_head") or rejected.head, row.get("instead", "")
    if rejected.kind != FACT or not tail or (head, tail) == (rejected.head, rejected.tail):
        raise DataError(
            "The verdict replaced needs a fact, and its right tail in the column instead.\n"
            "Fill that in, or write rejected."
        )
    return dataclasses.replace(
        rejected, head=head, tail=tail, verdict=ACCEPTED, expected=None, known=None
    )
