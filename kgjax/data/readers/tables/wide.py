"""Reads a table with one row per entity: its name, then a cell for each relation."""

import array
import collections
import re
from collections.abc import Set

from kgjax.data import limits
from kgjax.data.facts import Facts
from kgjax.data.readers.io.decoding import excerpt
from kgjax.data.readers.options import ReadOptions
from kgjax.data.readers.proposals import SKIP, Doubt
from kgjax.data.readers.tables.first_rows import filled, first_wide, is_comment, values_in
from kgjax.data.readers.tables.id_spaces import Part, space_of
from kgjax.data.readers.tables.rows import ITEM, Table
from kgjax.data.source_files import TableLayout
from kgjax.errors import DataError

_NUMBER = re.compile(r"\W*\d+(,\d+|(,\d{3})+(\.\d+)?)\W*")  # Its commas separate nothing.


def read_wide(table: Table, options: ReadOptions) -> Part:
    """Makes a fact of each cell that is not empty, and of each item in a cell that holds a list."""
    start = 0 if table.header else first_wide(table.sample) + 1
    header = table.header or table.sample[start - 1][1]
    if len(filled(header)) < 2:
        raise DataError(f"--wide needs a header that names two or more columns of {table.origin}.")
    key = filled(header)[0]
    if key and start:  # The corner of a matrix is often empty. A frame's row numbers name nothing.
        key -= not all(map(str.isdecimal, values_in(table.sample[start:], key - 1)))
    unread = [str(at + 1) for at in range(key) if values_in(table.sample, at)]
    options.note_unread(table.name, "the columns", unread)
    columns: dict[int, Facts] = collections.defaultdict(lambda: Facts.of(()))
    numbers: dict[int, array.array] = collections.defaultdict(lambda: array.array("i"))
    names, skipped, count = dict[str, str](), max(0, start - 1), 0
    for number, cells in table.having(range(len(header)), start, options.most_rows):
        is_idle = not any(cells) or (start and (cells == header or is_comment(cells, 2)))
        if is_idle or not any(cells[key : key + 1]):
            if not (is_idle or options.skip_incomplete):
                cause = f"{table.where(number)}: {excerpt(', '.join(cells))} names no entity."
                raise Doubt(cause, SKIP, "Fill it in or remove it.")
            skipped += 1
            continue
        for at in (at for at in filled(cells) if at > key):
            if not any(header[at : at + 1]):
                cause = f"{excerpt(cells[at])} is in a column that has no name"
                raise DataError(f"{table.where(number)}: {cause}.\nName it, or quote that name.")
            columns[at].heads.append(names.setdefault(cells[key], cells[key]))
            columns[at].tails.append(names.setdefault(cells[at], cells[at]))
            numbers[at].append(number)
            count += 1
        limits.check_graph(count, len(names), len(header) - 1, table.origin)
    if skipped:
        options.notes.append(f"{table.name}: skipped {skipped:,} titles, comments or empty names.")
    subjects, facts = set().union(*(column.heads for column in columns.values())), Facts.of(())
    rows, separators = array.array("i"), {}
    for at, of_column in columns.items():
        mark = _separator(
            {*of_column.tails}, subjects, f"{table.name}, column {header[at]!r}", options
        )
        if mark != "none":
            separators[at] = mark
        for head, cell, number in zip(of_column.heads, of_column.tails, numbers[at], strict=True):
            facts.tails.extend(items := cell_items(cell, mark))
            facts.heads.extend([head] * len(items))
            facts.relations.extend([header[at]] * len(items))
            rows.extend([number] * len(items))
    header_row = (table.sample[start - 1][0] or None) if start else None
    layout = TableLayout(
        tuple(header),
        header_row,
        table.delimiter,
        key,
        wide=True,
        list_separators=separators,
        frame=table.frame,
    )
    part = Part(facts, rows, columns=header, layout=layout)
    # Two columns of values may well share numbers. The doubt is whether those are entities too.
    tails = facts.relations if options.separate_ids else "a value"
    part.within(space_of(header[key]) or "row", tails, "columns")
    return part


def cell_items(cell: str, mark: str) -> list[str]:
    """The items of a cell that `mark` separates. The mark "none" leaves the cell whole."""
    if mark == "none" or ITEM in cell:
        return list(filter(None, cell.split(ITEM)))
    items = re.sub(r"(?s)^\[(.*)\]$", r"\1", cell).split(mark)  # pandas writes ['a', 'b'].
    return list(filter(None, (item.strip(" \t\n" + "'\"" * (cell[0] == "[")) for item in items)))


def _separator(cells: Set[str], subjects: Set[str], where: str, options: ReadOptions) -> str:
    """What splits a column's cells into items that also stand alone, or in another order."""
    for mark in "" if options.list_separator else "|;\n,":
        listed = sorted(c for c in cells - subjects if mark in c and not _NUMBER.fullmatch(c))
        if not (lists := list(filter(None, (cell_items(cell, mark) for cell in listed)))):
            continue
        later = {item for items in lists for item in items[1:]}
        free = {*subjects, *cells} | (later & {items[0] for items in lists})
        found = [item in free for items in lists for item in items]
        if 2 * sum(found) > len(found):
            options.notes.append(f"{where}: split at {mark!r}. --list_separator=none stops that.")
            return mark
        # A comma and a space are as likely to be within one name, as in `Paris, France`.
        is_list = mark != "," or listed[0][0] == "[" or not any(", " in cell for cell in listed)
        if is_list and 2 * len(lists) >= len(cells) and all(len(i.split()) < 5 for i in later):
            flag = "--list_separator=" + ("newline" if mark == "\n" else f"'{mark}'")
            choices = {flag: "if so", "--list_separator=none": "if not"}
            raise Doubt(f"{where}: {excerpt(listed[0])} may be a list.", choices)
        options.notes.append(f"{where}: kept {excerpt(listed[0])} whole. See --list_separator.")
    return options.list_separator or "none"
