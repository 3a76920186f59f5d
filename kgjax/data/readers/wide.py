"""Reads a table with one row per entity: its name, then a cell for each relation."""

import itertools

from kgjax.data import limits
from kgjax.data.facts import Facts
from kgjax.data.readers.cells import SAMPLE_ROWS
from kgjax.data.readers.headers import filled, first_wide, is_comment
from kgjax.data.readers.id_spaces import Part, Spaces, space_of
from kgjax.data.readers.options import ReadOptions
from kgjax.data.readers.table import ITEM, Table
from kgjax.data.readers.text import excerpt
from kgjax.errors import DataError


def read_wide(table: Table, options: ReadOptions, notes: list[str]) -> Part:
    """Makes a fact of each cell that is not empty, and of each item in a cell that holds a list."""
    rows, header = iter(table.rows), table.header
    if header is None:
        sample = list(itertools.islice(rows, SAMPLE_ROWS))
        if not sample:
            return Part(Facts.of(()))
        at = first_wide(sample)
        header, rows = sample[at][1], itertools.chain(sample[at + 1 :], rows)
        if at:
            notes.append(
                f"{table.name}: skipped all above {table.unit} {sample[at][0]} as a title."
            )
    named = filled(header)
    if len(named) < 2:
        raise DataError(f"--wide needs a header that names two or more columns of {table.origin}.")
    key = named[0]
    if key and table.header is None and len(sample) > at + 1:
        # The corner of a matrix is often empty. A frame's row numbers name nothing.
        corner = [cells[key - 1] for _, cells in sample[at + 1 :] if len(cells) >= key]
        key -= any(cell and not cell.isdecimal() for cell in corner)
    facts = Facts.of(())
    names: dict[str, str] = {}
    for number, cells in rows:
        if table.header is None and (cells == header or is_comment(cells, 2)):
            continue
        if key >= len(cells) or not cells[key]:
            raise DataError(
                f"{table.where(number)}: {excerpt(', '.join(cells))} names no entity in its first "
                "column. Fill it in or remove it."
            )
        for at, cell in enumerate(cells[key + 1 :], key + 1):
            if cell and (at >= len(header) or not header[at]):
                raise DataError(
                    f"{table.where(number)}: {excerpt(cell)} is in a column that has no name.\n"
                    "Name the column, or put quotes around a name that holds the delimiter."
                )
            for tail in filter(None, cell.split(ITEM)):
                facts.heads.append(names.setdefault(cells[key], cells[key]))
                facts.relations.append(header[at])
                facts.tails.append(names.setdefault(tail, tail))
        limits.check_graph(len(facts), len(names), len(header) - 1, table.origin)
    # Two columns of values may well share numbers. The doubt is whether those are entities too.
    tails = facts.relations if options.separate_ids else ["a value"] * len(facts)
    return Part(facts, Spaces([space_of(header[key]) or "row"] * len(facts), tails, "columns"))
