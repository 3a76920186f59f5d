"""Works out, from a table's first rows, where its facts start and which columns hold them."""

import collections
import dataclasses
from pathlib import Path

from kgjax.data.readers.cells import Row
from kgjax.data.readers.columns import (
    ROLES,
    Columns,
    Positions,
    columns_flag,
    header_positions,
    header_roles,
)
from kgjax.data.readers.options import ReadOptions
from kgjax.data.readers.text import excerpt
from kgjax.errors import DataError


@dataclasses.dataclass(frozen=True)
class Layout:
    """How to read a table's rows.

    Attributes:
      start: how many rows come before the facts, the header included.
      positions: the columns of head, relation and tail.
      width: a cell in a column past this many means that a row was split wrongly.
      header: the header row, if there is one.
      assumed: whether neither the header nor `--columns` gave the order of the columns.
    """

    start: int
    positions: Positions
    width: int
    header: Row | None
    assumed: bool


def is_header(cells: list[str], columns: Columns | None) -> bool:
    """Whether these cells name the head, the relation and the tail."""
    if columns and columns.names:
        return columns.find(cells) is not None
    return len(header_roles(cells)) == len(ROLES)


def is_comment(cells: list[str]) -> bool:
    """`#tag` may well be a name, so only `#` and a space mark a comment whatever follows."""
    return cells[0].startswith("# ") or (cells[0].startswith("#") and len(_filled(cells)) < 3)


def find_layout(sample: list[Row], path: Path, options: ReadOptions, usual: Positions) -> Layout:
    """Lays out a table from its first rows; `usual` is the order when nothing says otherwise."""
    columns = options.columns
    at = None if options.header is False else _find_header(sample, path, options)
    if at is None:
        titles = (is_comment(cells) or len(_filled(cells)) == 1 for _, cells in sample)
        start = next((index for index, title in enumerate(titles) if not title), 0)
        if columns and columns.positions:
            return Layout(start, columns.positions, columns.width, None, assumed=False)
        positions = _by_order(_common_row(sample[start:]), {}, path, usual)
        return Layout(start, positions, max(positions) + 1, None, assumed=True)

    number, cells = header = sample[at]
    width = _filled(cells)[-1] + 1
    where = f"{path}, line {number}"
    if columns and columns.positions:
        roles = header_roles(cells)
        pairs = zip(ROLES, columns.positions, strict=True)
        if options.header is None and any(column not in roles[role] for role, column in pairs):
            raise DataError(
                f"{where}: the header {excerpt(', '.join(cells))} disagrees with "
                f"{columns_flag(columns.positions)}.\nLeave out --columns to follow the header, "
                "or add --header=yes to overrule it."
            )
        return Layout(at + 1, columns.positions, max(width, columns.width), header, assumed=False)
    named = columns.find(cells) if columns else header_positions(cells, where)
    positions = named or _by_order(header, header_roles(cells), path, usual)
    return Layout(at + 1, positions, max(width, max(positions) + 1), header, assumed=not named)


def _find_header(sample: list[Row], path: Path, options: ReadOptions) -> int | None:
    columns = options.columns
    at = next((i for i, (_, cells) in enumerate(sample) if is_header(cells, columns)), None)
    if at is None:
        number, cells = first = _common_row(sample)
        if columns and columns.names:
            raise DataError(
                f"{path}, line {number}: --columns={','.join(columns.names)} does not match the "
                f"header {excerpt(', '.join(cells))}.\nUse the header's names, or list the roles "
                "in the file's order, as in --columns=head,tail,relation."
            )
        if not options.header:
            return None
        # An index column has no name, so a header may fill fewer cells than the rows below it.
        wide = (len(_filled(cells)) >= 3 and not is_comment(cells) for _, cells in sample)
        return next((index for index, found in enumerate(wide) if found), sample.index(first))
    if options.header is None:
        width = len(_filled(sample[at][1]))
        for number, cells in sample[:at]:
            if len(_filled(cells)) >= width and not cells[0].startswith("#"):
                raise DataError(
                    f"{path}, line {sample[at][0]} looks like a header, but line {number} above it "
                    "looks like a fact.\nPass --header=yes to skip all that is above the header, "
                    "or --header=no to read both as facts."
                )
    return at


def _filled(cells: list[str]) -> tuple[int, ...]:
    return tuple(position for position, cell in enumerate(cells) if cell)


def _common_row(rows: list[Row]) -> Row:
    """The first row of the most common shape, among those that could hold a fact if any can."""
    rows = [row for row in rows if len(_filled(row[1])) >= 3 and not is_comment(row[1])] or rows
    shapes = collections.Counter(_filled(cells) for _, cells in rows)
    common = max(shapes, key=lambda shape: (shapes[shape], -len(shape)))
    return next(row for row in rows if _filled(row[1]) == common)


def _by_order(row: Row, roles: dict[str, list[int]], path: Path, usual: Positions) -> Positions:
    """Gives a row's three filled columns the `roles` that are known, and the rest by `usual`."""
    number, cells = row
    filled = _filled(cells)
    if len(filled) < 3:
        return usual
    if len(filled) > 3:
        raise DataError(
            f"{path}, line {number}: {len(filled)} columns, and no header says which are the head, "
            f"the relation and the tail.\nPass the header's three names to --columns, or each "
            f"column's role, as in --columns=head,relation,tail{',_' * min(len(cells) - 3, 9)}."
        )
    found = {role: positions[0] for role, positions in roles.items() if len(positions) == 1}
    free = (column for column in filled if column not in found.values())
    for _, role in sorted(zip(usual, ROLES, strict=True)):
        if role not in found:
            found[role] = next(free)
    return found["head"], found["relation"], found["tail"]
