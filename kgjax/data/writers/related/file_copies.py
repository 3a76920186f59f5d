"""Carries edits out in copies of a folder's files or of a workbook."""

import collections
import csv
import io
import itertools
from collections.abc import Iterator

from kgjax.data.literals.cells import is_missing
from kgjax.data.readers.formats.signatures import identify
from kgjax.data.related.schema import RelatedTable
from kgjax.data.writers.editors.base import Document, TablePlace, Unwritable
from kgjax.data.writers.editors.lines import LineDocument
from kgjax.data.writers.editors.opening import open_document
from kgjax.data.writers.related.edits import NULL, Cell, Delete, Edits, Generated, Insert, Update
from kgjax.errors import DataError

_Step = Update | Delete | Insert


def edited_files(edits: Edits, encoding: str | None) -> dict[str, bytes]:
    """The new content of each file that changes, by its location."""
    steps: dict[RelatedTable, list[_Step]] = collections.defaultdict(list)
    for step in edits.steps:
        steps[step.table].append(step)
    documents: dict[str, Document] = {}
    for table, own_steps in steps.items():
        assert table.path, "Only a table on a server has no file."
        try:
            if (name := str(table.path)) not in documents:
                kind = identify(table.path, encoding)
                documents[name] = open_document(table.path, kind, encoding, wide=True)
            _edit(documents[name], table, own_steps)
        except Unwritable as reason:
            # Going on would leave a merge half done.
            raise DataError(
                f"{table.place} cannot take its changes: {reason}.\n"
                "Nothing was written. Correct that, or write the changes as --output=changes.sql."
            ) from reason
    return {name: document.render() for name, document in documents.items()}


def _edit(document: Document, table: RelatedTable, steps: list[_Step]) -> None:
    deleted = {step.row for step in steps if isinstance(step, Delete)}
    updated = {step.row for step in steps if isinstance(step, Update)} - deleted
    for row in (row for row in updated if table.numbers[row] in table.mended):
        _quote_row(document, table, row)
    last = table.numbers[-1] if len(table) else table.header_row
    place = TablePlace(
        tuple(table.header),
        table.key,
        last,
        table.unit,
        delimiter=table.delimiter,
        sheet=table.sheet,
    )
    editor, numbers, blanks = document.table(place), _next_numbers(table), _blanks(table)

    def text(column: int, cell: Cell | Generated) -> str:
        if isinstance(cell, Generated):
            return str(next(numbers))  # A file has no column that requires the time.
        return blanks[column] if cell == NULL else cell.text

    for step in steps:
        if isinstance(step, Insert):
            cells = dict.fromkeys(range(len(table.header)), NULL) | dict(step.cells)
            editor.append(last, {column: text(column, cell) for column, cell in cells.items()})
        elif isinstance(step, Delete):
            editor.drop(table.numbers[step.row])
        elif step.row in updated:
            texts = {column: text(column, cell) for column, cell in step.cells.items()}
            editor.update(table.numbers[step.row], texts)


def _quote_row(document: Document, table: RelatedTable, row: int) -> None:
    """Gives a row that has too many cells the quotes that it lacks, so that its columns count."""
    assert isinstance(document, LineDocument) and table.delimiter
    number = table.numbers[row]
    if not table.mended[number]:
        raise Unwritable(f"line {number} has too many cells, and it is not clear which are one")
    old, line = document.lines[number - 1], io.StringIO()
    writer = csv.writer(line, delimiter=table.delimiter, lineterminator="")
    writer.writerow(cells[row] for cells in table.cells)
    document.lines[number - 1] = line.getvalue() + old[len(old.rstrip("\r\n")) :]


def _blanks(table: RelatedTable) -> list[str]:
    """How each column spells that a cell has no value: in its own way, else in the table's."""
    counts = [
        collections.Counter(
            {cell: n for cell, n in collections.Counter(cells).items() if is_missing(cell)}
        )
        for cells in table.cells
    ]
    in_table = sum(counts, collections.Counter[str]())
    return [
        (in_column or in_table or collections.Counter([""])).most_common(1)[0][0]
        for in_column in counts
    ]


def _next_numbers(table: RelatedTable) -> Iterator[int]:
    keys = table.cells[table.key[0]] if table.key else ()
    yield from itertools.count(max(map(int, keys), default=0) + 1)
