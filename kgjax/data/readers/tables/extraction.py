"""Picks the facts out of a table, whichever format it came in."""

import array
import collections
import dataclasses
import operator
import re
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from kgjax.data import limits
from kgjax.data.facts import Facts, Numbered, numbering
from kgjax.data.readers.io.decoding import excerpt
from kgjax.data.readers.options import ROLES, Positions, ReadOptions, describe_delimiter
from kgjax.data.readers.proposals import SKIP, Doubt, counted
from kgjax.data.readers.tables import doubts, guesses
from kgjax.data.readers.tables.columns import columns_flag, roles_of
from kgjax.data.readers.tables.first_rows import is_comment, values_in
from kgjax.data.readers.tables.id_spaces import Part
from kgjax.data.readers.tables.layout import Layout, find_layout, unclear
from kgjax.data.readers.tables.qualifiers import Values, qualify
from kgjax.data.readers.tables.rows import ITEM, Rereadable, Table, Verbatim
from kgjax.data.readers.tables.wide import read_wide
from kgjax.errors import DataError

_APOC_COLUMNS = {"_id", "_labels", "_start", "_end", "_type"}
_EXPORTED = [*ROLES, "confidence"]  # The first columns of kgjax's own results.


def read_table(
    table: Table, options: ReadOptions, usual: Positions = (0, 1, 2), check_order: bool = True
) -> Part:
    """Reads a table's facts. Its columns are in the `usual` order unless something says otherwise.

    `check_order` looks for swapped columns, of which a small split is no evidence.
    """
    table = _as_its_tool_means_it(table, options)
    if not table.sample:
        return Part(Facts.of(()))
    if options.wide:
        return read_wide(table, options)
    layout = find_layout(table, options, usual)
    if options.relation_name and layout.positions[1] is not None:
        raise DataError(
            f"--relation_name does not apply to {table.origin}, which has a column of relations.\n"
            f"Leave it out, or add {layout.flag((layout.positions[0], None, layout.positions[2]))}."
        )
    if titles := table.sample[: layout.start - bool(layout.header and table.header is None)]:
        shown = f"{table.unit} {titles[0][0]} ({excerpt(' '.join(titles[0][1]))})"
        more = f" and {len(titles) - 1} more" if len(titles) > 1 else ""
        layout.note(f"skipped {shown}{more} as a title.")
    body = layout.body()
    values: dict[int, list[str]] = {at: [] for at in layout.describing().values()}
    facts, rows = _collect(layout, values)
    if not facts:
        return Part(facts, columns=layout.names)
    if not options.columns:
        facts = _confirm_truths(layout, facts, values)
    if not options.header:
        doubts.check_titles(layout, facts, titles)
    number = (body or table.sample)[0][0]
    if options.header is None and not table.in_memory and layout.names[:4] != _EXPORTED:
        doubts.check_header(layout, facts, number)
    if check_order and options.columns is None and not table.in_memory:
        doubts.check_order(layout, facts, number)
    part, used = qualify(layout, Part(facts, rows), values)
    part.layout = layout.described(used)
    of_nodes = range(len(table.nodes.header or ()) if table.delimiter and table.nodes else 0)
    used |= {*of_nodes, *(at for at in layout.positions if at is not None)}
    unused = ((at, name) for at, name in enumerate(layout.names) if at not in used)
    ignored = [name or str(at + 1) for at, name in unused if name or values_in(body, at)]
    options.note_unread(table.name, "the columns", ignored)
    if layout.open_ended:
        layout.note(f"ignored the cells after the first {len(layout.names)} of each row.")
    if not options.columns:
        doubts.note_rival_relation(layout, facts, used)
    if layout.positions[1] is None and not options.relation_name:
        only = excerpt(facts.relations[0])
        layout.note(f"no column holds relations, so all are {only}. --relation_name changes that.")
    is_bare = layout.positions[1] is None and not layout.header and options.separate_ids is None
    if is_bare and guesses.are_numbers((facts.heads[0], facts.tails[0])):
        layout.note("a number is the same entity in both columns. --separate_ids changes that.")
    return part


def _as_its_tool_means_it(table: Table, options: ReadOptions) -> Table:
    """APOC writes nodes among the edges, and kgjax unanswered questions among its facts."""
    first = table.header or next((cells for _, cells in table.sample), [])
    header = [re.sub(r"^(_\w+):(id|label)$", r"\1", cell) for cell in first]

    def rows(keep: Callable[[list[str]], Any], width: int | None = None) -> Rereadable:
        every = range(len(header))
        return Rereadable(lambda: ((n, row[:width]) for n, row in table.having(every) if keep(row)))

    if header[:4] == _EXPORTED and {"reasons", "error"} <= set(header):
        if count := sum(not any(cells[3:4]) for _, cells in table.rows):
            options.notes.append(f"{table.name}: skipped {counted(count, 'unanswered questions')}.")
        return dataclasses.replace(table, rows=rows(lambda cells: any(cells[3:4])), narrow=None)
    if set(header) >= _APOC_COLUMNS and table.header is None:
        at = header.index("_start")
        listed = rows(lambda cells: not any(cells[at : at + 2]), at)
        nodes = Table(table.origin, table.name, listed, header=header[:at], file=table.file)
        return dataclasses.replace(table, rows=rows(lambda c: any(c[at : at + 2])), nodes=nodes)
    return table


def _collect(layout: Layout, values: Values) -> tuple[Facts, np.ndarray]:
    """Returns the facts with the row of each, and fills `values` with the cells of its columns."""
    table, options, (head_at, relation_at, tail_at) = layout.table, layout.options, layout.positions
    only = options.only_relation() if relation_at is None else ""
    pick = operator.itemgetter(head_at, head_at if relation_at is None else relation_at, tail_at)
    width, is_text, skip = len(layout.names), table.delimiter is not None, options.skip_incomplete
    most = sys.maxsize if layout.open_ended else width
    may_comment = is_text and table.delimiter != "\t"
    header = layout.header[1] if layout.header and table.header is None else None
    ids, entities, relations = array.array("i"), numbering(), numbering()
    numbers = array.array("i")
    words: dict[str, str] = {}  # One string per value, however often it occurs.
    skipped: dict[str, list[int]] = collections.defaultdict(list)
    rows = table.having((*layout.positions, *values), layout.start, options.most_rows)
    for count, (number, cells) in enumerate(rows, 1):
        padded = cells if len(cells) >= width else cells + [""] * (width - len(cells))
        head, relation, tail = pick(padded)
        whole = head and relation and tail and not (len(cells) > most and any(cells[most:]))
        if cells == header or (not whole and table.header is None and is_comment(cells)):
            skipped["comments or repeated headers"].append(number)
            continue
        if not whole and not all(pick(padded)) and (skip or (table.narrow and not any(cells))):
            skipped["incomplete rows"].append(number)
            continue
        if not whole or (is_text and ("\n" in head or "\n" in relation or "\n" in tail)):
            raise _bad_row(layout, number, padded, cells)
        if may_comment and cells[0].startswith("# ") and type(cells[0]) is not Verbatim:
            cause = f"{table.where(number)}: {excerpt(cells[0])} could start a comment or a fact."
            raise DataError(f"{cause}\nDelete the line, or put that name in quotes.")
        if not is_text and ITEM in (head[0], relation[0], tail[0]) and type(head) is not Verbatim:
            cause = f"{table.where(number)} has a list or an object in place of a name."
            raise DataError(f"{cause} Give each fact a record of its own.")
        ids.extend((entities[head], relations[only or relation], entities[tail]))
        numbers.append(number)
        if values:
            for at, column in values.items():
                column.append(words.setdefault(padded[at], padded[at]))
        if not count % 65_536:
            limits.check_graph(len(ids) // 3, len(entities), len(relations), table.origin)
    for what, found in skipped.items():
        layout.note(f"skipped {counted(len(found), what)}, from {table.unit} {found[0]} on.")
    numbered = Numbered(np.asarray(ids, np.int32).reshape(-1, 3), list(entities), list(relations))
    return Facts.of_numbered(numbered), np.asarray(numbers, np.int32)


def _confirm_truths(layout: Layout, facts: Facts, values: Values) -> Facts:
    """Mends the layout where a column held only 0 and 1 in the first rows, and more further on."""
    head, relation, tail = layout.positions
    for at, column in values.items():
        said = {value.casefold() for value in set(column)} - {""}
        if not layout.header and said and not (guesses.are_truths(said) and said & guesses.TRUE):
            raise unclear(layout, layout.body()[0])
        is_more = guesses.are_truths(values_in(layout.body(), at)) and not guesses.are_truths(said)
        is_claimed = relation is None and "relation" in roles_of(layout.names[at])
        if is_more and is_claimed and all(column):
            layout.positions = (head, at, tail)
            return dataclasses.replace(facts, relations=column)
    return facts


def _bad_row(layout: Layout, number: int, padded: list[str], cells: list[str]) -> DataError:
    table, roles = layout.table, zip(ROLES, layout.positions, strict=True)
    where, shown = table.where(number), excerpt((table.delimiter or ", ").join(cells))
    picked = {role: padded[at] for role, at in roles if at is not None}
    missing = " and no ".join(role for role, cell in picked.items() if not cell)
    flag = table.delimiter and f"--delimiter={describe_delimiter(table.delimiter)}"
    if flag and any("\n" in cell for cell in picked.values()):
        remedy = 'Remove the line break, or if the quote is part of the name, write "x as """x".'
        return DataError(f"{where}: {shown} has a name that runs over several lines.\n{remedy}")
    if not missing:
        cause = f"{where}: {shown} has more than the {len(layout.names)} cells of the other rows."
        remedy = f"Quote a name that holds the delimiter ({flag}), or list all in --columns."
        choices = {layout.flag(layout.positions): "to ignore the further cells"}
        if layout.header or layout.options.columns:
            choices = {}
        return Doubt(cause, choices, remedy if flag else "Remove them, or list all in --columns.")
    cause = f"the {missing.split()[0]} is missing from {shown}"
    hint = " A formula needs a saved value." * (table.unit == "row" and table.header is None)
    if flag:
        cause = f"{shown} has no {missing}"
        hint = f" It was read as {flag} {columns_flag(layout.positions)}."
    elif table.in_memory:
        hint = " To keep names like NA, read a file into pandas with keep_default_na=False."
    return Doubt(f"{where}: {cause}.", SKIP, f"Fill it in or remove it.{hint}")
