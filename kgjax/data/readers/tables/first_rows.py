"""Finds the header among a table's first rows, and the columns that it names."""

import collections
import re
from collections.abc import Iterable, Sequence

from kgjax.data.readers import release_3
from kgjax.data.readers.options import ROLES, Columns, ReadOptions
from kgjax.data.readers.proposals import Doubt
from kgjax.data.readers.tables import guesses
from kgjax.data.readers.tables.columns import ENDS, header_roles
from kgjax.data.readers.tables.rows import Row, Table

_FIRST_COLUMN = re.compile(r"(?i)(|_?[cfvx]|(?:col|column|field|var|unnamed:)[ _]?)([01])")


def filled(cells: Sequence[str]) -> tuple[int, ...]:
    """The positions of the cells that are not empty."""
    return tuple(position for position, cell in enumerate(cells) if cell)


def is_comment(cells: Sequence[str], width: int = 3) -> bool:
    """`#tag` may well be a name, so only `#` and a space mark a comment whatever follows."""
    return cells[0].startswith("# ") or (cells[0].startswith("#") and len(filled(cells)) < width)


def values_in(rows: Sequence[Row], column: int) -> list[str]:
    """What a column holds, without its empty cells."""
    return [cells[column] for _, cells in rows if column < len(cells) and cells[column]]


def columns_of(rows: Sequence[Row], columns: Iterable[int]) -> dict[int, list[str]]:
    """Some columns, each with a cell for every row."""
    return {at: [cells[at] if at < len(cells) else "" for _, cells in rows] for at in columns}


def common_row(rows: Sequence[Row]) -> Row:
    """The first row of the most common shape, among those that could hold a fact if any can."""
    fits = ([r for r in rows if len(filled(r[1])) >= n and not is_comment(r[1], n)] for n in (3, 2))
    rows = next(filter(None, fits), rows)
    shapes = collections.Counter(filled(cells) for _, cells in rows)
    common = max(shapes, key=lambda shape: (shapes[shape], -len(shape)))
    return next(row for row in rows if filled(row[1]) == common)


def first_full(sample: Sequence[Row]) -> int:
    """The index of the first row that is neither a title nor a comment."""
    width = min(3, len(filled(common_row(sample)[1])))
    titles = (is_comment(cells, width) or len(filled(cells)) == 1 for _, cells in sample)
    return next((index for index, title in enumerate(titles) if not title), 0)


def first_wide(sample: Sequence[Row]) -> int:
    """The index of the row that is the header, given that there is one."""
    # An index column has no name, so a header may fill fewer cells than the rows below it.
    widths = [0 if is_comment(cells) else min(3, len(filled(cells))) for _, cells in sample]
    width = 2 if widths.count(2) >= widths.count(3) else 3
    return next(
        (index for index, filled in enumerate(widths) if filled >= width), first_full(sample)
    )


def named_header(sample: Sequence[Row], columns: Columns | None) -> int | None:
    """The index of the row whose words name the head and the tail."""
    if columns and not columns.positions:
        return next((at for at, (_, cells) in enumerate(sample) if columns.find(cells)), None)
    for index, (_, cells) in enumerate(sample):
        if len(header_roles(cells)) == len(ROLES):
            return index
    # Two words could as well be the names in a fact, so they count only above all facts.
    for index, (_, cells) in enumerate(sample[: first_wide(sample) + 1] if sample else ()):
        roles = header_roles([cell if len(cell) > 1 else "" for cell in cells])
        above = max((len(filled(row)) for _, row in sample[:index] if row[0][:1] != "#"), default=0)
        if set(roles) >= ENDS and above < len(filled(cells)) and stands_apart(sample, index):
            return index
    return None


def stands_apart(sample: Sequence[Row], index: int) -> bool:
    """Whether no cell of a row comes again below it, but for copies of the whole row."""
    cells = sample[index][1]
    below = {cell for _, row in sample[index + 1 :] if row != cells for cell in row if cell}
    return below.isdisjoint(cells)


def find_header(table: Table, options: ReadOptions) -> int | None:
    """The index of the header, if there is one."""
    if options.header is False:
        return None
    if (at := named_header(sample := table.sample, options.columns)) is None:
        at = first_wide(sample)
        ruled = (index for index, row in enumerate(sample) if row[0] == table.ruled_header)
        if options.header is None and (index := next(ruled, None)) is not None:
            return index if len(filled(sample[index][1])) > 1 else None
        is_header = options.header or _heads_numbers(sample, at) or _counts_columns(sample, at)
        return at if is_header else None
    for number, cells in sample[:at] if options.header is None else ():
        if len(filled(cells)) >= len(filled(sample[at][1])) and not cells[0].startswith("#"):
            cause = f"looks like a header, but {table.unit} {number} above it looks like a fact"
            choices = {"--header=yes": "to skip all above it", "--header=no": "to read both"}
            raise Doubt(f"{table.where(sample[at][0])} {cause}.", choices)
    return at


def _counts_columns(sample: Sequence[Row], index: int) -> bool:
    """Whether a row numbers the columns, as pandas' `0,1,2`, R's `V1,V2,V3` or Spark's `_c0` do."""
    cells = sample[index][1]
    if cells[:2] == ["Unnamed: 0", "0"]:  # An index that pandas has read and written again.
        cells = ["", *cells[1:]]
    columns = filled(cells)
    first = _FIRST_COLUMN.fullmatch(cells[columns[0]]) if len(columns) > 1 else None
    if not first or release_3.is_imitated():
        return False
    counted = [f"{first[1]}{int(first[2]) + count}" for count in range(len(columns))]
    if [cells[at] for at in columns] != counted:
        return False
    below = [row for row in sample[index + 1 :] if row[1] != cells]
    if not cells[0] and guesses.are_numbers(values_in(below, 0)):
        return True  # Only a header leaves a frame's index empty.
    # Among facts such as `1,0,2` or `e4,e1`, that row is one more.
    alike = re.compile(re.escape(first[1]) + r"\d+")
    return len(below) > 1 and any(
        not any(map(alike.fullmatch, values_in(below, at))) for at in columns
    )


def _heads_numbers(sample: Sequence[Row], index: int) -> bool:
    """Whether a row of words stands above two columns of numbers, or one such as `weight`."""
    cells = sample[index][1]
    below = [row for row in sample[index + 1 :] if row[1] != cells]
    if len(below) < 3 or any(guesses.are_numbers([cell]) for cell in cells):
        return False
    numeric = [cells[at] for at in filled(cells) if guesses.are_numbers(values_in(below, at))]
    is_clear = len(numeric) > 1 or any(map(guesses.is_attribute, numeric))
    return is_clear and stands_apart(sample, index)
