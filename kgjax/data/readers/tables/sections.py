"""Stops at a file or a sheet that holds several tables, one below the other."""

import itertools
from collections.abc import Iterable

from kgjax.data.readers import release_3
from kgjax.data.readers.io.decoding import excerpt
from kgjax.data.readers.options import ReadOptions
from kgjax.data.readers.tables.columns import ENDS, header_roles
from kgjax.data.readers.tables.first_rows import filled, is_comment, named_header, stands_apart
from kgjax.data.readers.tables.node_tables import node_header
from kgjax.data.readers.tables.rows import SAMPLE_ROWS, Row, Table
from kgjax.errors import DataError


def check_one_table(table: Table, options: ReadOptions) -> None:
    """Raises if, after a blank row or a title, a header of other columns starts another table."""
    if release_3.is_imitated() or options.header is not None:
        return
    headers = [rows[0] for rows, is_titled in _sections(table.rows) if _is_headed(rows, is_titled)]
    facts_header = named_header(table.sample, options.columns)
    if facts_header is not None:  # What stands above it is skipped as a title, with a note.
        headers = [row for row in headers if row[0] >= table.sample[facts_header][0]]
    for (number, cells), (later, other) in itertools.pairwise(headers):
        if filled(other) != filled(cells) or _is_about_nodes(cells) != _is_about_nodes(other):
            raise DataError(
                f"{table.origin} holds two tables or more: one starts at {table.unit} {number} "
                f"({excerpt(', '.join(cells))}), and another at {table.unit} {later} "
                f"({excerpt(', '.join(other))}).\nSave each as a file of its own. Give the facts "
                "as --dataset, and a table of entities as --types."
            )


def _is_about_nodes(header: list[str]) -> bool:
    return node_header([(1, header)]) == 0 and not set(header_roles(header)) >= ENDS


def _sections(rows: Iterable[Row]) -> list[tuple[list[Row], bool]]:
    """The first rows of each run of adjacent rows, and whether a title stands right above it."""
    sections: list[tuple[list[Row], bool]] = []
    last_row = last_title = -1
    for number, cells in rows:
        if len(cells) - cells.count("") < 2 or is_comment(cells):
            last_title = number
            continue
        if number != last_row + 1:
            if sections and len(sections[-1][0]) == 1:
                sections.pop()  # One row is no table.
            sections.append(([], number == last_title + 1))
        if len(sections[-1][0]) < SAMPLE_ROWS:
            sections[-1][0].append((number, cells))
        last_row = number
    return sections


def _is_headed(rows: list[Row], is_titled: bool) -> bool:
    """Whether a section starts with a header: by its words, or by a title and like rows below."""
    if len(rows) < 2 or not stands_apart(rows, 0):
        return False
    words = [cell for cell in rows[0][1] if len(cell) > 1]
    is_even = len(rows) > 2 and len({filled(cells) for _, cells in rows}) == 1
    return (
        set(header_roles(words)) >= ENDS or _is_about_nodes(rows[0][1]) or (is_titled and is_even)
    )
