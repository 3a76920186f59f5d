"""Picks the facts out of a table, whichever format it came in."""

import array
import dataclasses
import itertools
import operator
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from kgjax.data import limits
from kgjax.data.facts import Facts, Numbered, numbering
from kgjax.data.readers import doubts, guesses
from kgjax.data.readers.cells import SAMPLE_ROWS, describe_delimiter
from kgjax.data.readers.columns import ROLES, Positions, columns_flag, role_claims
from kgjax.data.readers.headers import is_comment, values_in
from kgjax.data.readers.id_spaces import Part
from kgjax.data.readers.layout import Layout, find_layout, unclear
from kgjax.data.readers.options import ReadOptions
from kgjax.data.readers.qualifiers import columns_to_keep, qualify
from kgjax.data.readers.table import ITEM, Row, Table
from kgjax.data.readers.text import excerpt
from kgjax.data.readers.wide import read_wide
from kgjax.errors import DataError

_APOC_COLUMNS = {"_id", "_labels", "_start", "_end", "_type"}
_MOST_NAMED_COLUMNS = 30


def read_table(
    table: Table,
    options: ReadOptions,
    notes: list[str],
    usual: Positions = (0, 1, 2),
    check_order: bool = True,
) -> Part:
    """Reads a table's facts.

    Args:
      table: the rows.
      options: the user's flags.
      notes: gains a sentence for whatever is skipped.
      usual: the order of the columns when neither a header nor `--columns` gives it.
      check_order: whether to look for swapped columns; a small split is no evidence of them.
    """
    if options.wide:
        return read_wide(table, options, notes)
    table = _without_node_rows(table)
    rows = iter(table.rows)
    sample = list(itertools.islice(rows, SAMPLE_ROWS))
    if not sample:
        return Part(Facts.of(()))
    layout = find_layout(table, sample, options, usual)
    if options.relation_name and layout.positions[1] is not None:
        ends = (layout.positions[0], None, layout.positions[2])
        flag = columns_flag(ends, len(layout.names), layout.header and layout.header[1])
        raise DataError(
            f"--relation_name does not apply to {table.origin}, which has a column of relations.\n"
            f"Leave it out, or add {flag} to ignore that column."
        )
    titles = sample[: layout.start - bool(layout.header and table.header is None)]
    if titles:
        more = f" and {len(titles) - 1} more" if len(titles) > 1 else ""
        shown = f"{table.unit} {titles[0][0]} ({excerpt(' '.join(titles[0][1]))}){more}"
        notes.append(f"{table.name}: skipped {shown} as a title.")
    body = sample[layout.start :]
    values: dict[int, list[str]] = {
        at: [] for at in columns_to_keep(layout.names, layout.positions, body)
    }
    facts = _collect(table, itertools.chain(body, rows), layout, values, options, notes)
    if not facts:
        return Part(facts)
    if not options.columns:
        facts, layout = _confirm_truths(table, facts, layout, values, body)
    if not options.header:
        doubts.check_titles(table, titles, facts, layout)
    if options.header is None and not table.in_memory:
        doubts.check_header(table, facts, layout, body[0], options, notes)
    if check_order and options.columns is None and not table.in_memory:
        doubts.check_order(table, facts, layout, body[0], options, notes)
    part, used = qualify(table, facts, layout.names, layout.positions, values, notes)
    _note_columns(table, layout, used, body, facts, options, notes)
    part.nodes += [table.nodes] if table.nodes else []
    return part


def _without_node_rows(table: Table) -> Table:
    """APOC writes nodes and edges into one table. The nodes are there once the edges are read."""
    rows = iter(table.rows)
    first = list(itertools.islice(rows, 1))
    if not first or not set(first[0][1]) >= _APOC_COLUMNS:
        return dataclasses.replace(table, rows=itertools.chain(first, rows))
    header = first[0][1]
    start = header.index("_start")
    nodes: list[Row] = []

    def edges() -> Iterator[Row]:
        for number, cells in rows:
            if any(cells[start : start + 2]):
                yield number, cells
            else:
                nodes.append((number, cells[:start]))

    described = Table(table.origin, table.name, nodes, header=header[:start])
    return dataclasses.replace(table, rows=itertools.chain(first, edges()), nodes=described)


def _collect(
    table: Table,
    rows: Iterable[Row],
    layout: Layout,
    values: dict[int, list[str]],
    options: ReadOptions,
    notes: list[str],
) -> Facts:
    """Returns the facts, and fills `values` with the cells of its columns."""
    head_at, relation_at, tail_at = layout.positions
    only = options.only_relation() if relation_at is None else ""
    pick = operator.itemgetter(head_at, head_at if relation_at is None else relation_at, tail_at)
    width, is_text = len(layout.names), table.delimiter is not None
    header = layout.header[1] if layout.header and table.header is None else None
    ids, entities, relations = array.array("i"), numbering(), numbering()
    words: dict[str, str] = {}  # One string per value, however often it occurs.
    skipped: list[int] = []
    for count, (number, cells) in enumerate(rows, 1):
        padded = cells if len(cells) >= width else cells + [""] * (width - len(cells))
        head, relation, tail = pick(padded)
        whole = head and relation and tail and not (len(cells) > width and any(cells[width:]))
        if cells == header or (not whole and table.header is None and is_comment(cells)):
            skipped.append(number)
            continue
        if not whole or (is_text and ("\n" in head or "\n" in relation or "\n" in tail)):
            raise _bad_row(table, number, cells, layout)
        if is_text and cells[0].startswith("# ") and table.delimiter != "\t":
            raise DataError(
                f"{table.where(number)}: {_show(table, cells)} could be a comment or a fact.\n"
                "Delete the line if it is a comment; if a fact, save the file with tabs."
            )
        if not is_text and ITEM in (head[0], relation[0], tail[0]):
            raise DataError(
                f"{table.where(number)} has a list or an object in place of a name. Give each "
                "fact a record of its own."
            )
        ids.extend((entities[head], relations[only or relation], entities[tail]))
        if values:
            for at, column in values.items():
                column.append(words.setdefault(padded[at], padded[at]))
        if not count % 65_536:
            limits.check_graph(len(ids) // 3, len(entities), len(relations), table.origin)
    if skipped:
        notes.append(
            f"{table.name}: skipped {len(skipped):,} comments or repeated headers, the first on "
            f"{table.unit} {skipped[0]}."
        )
    numbered = Numbered(np.asarray(ids, np.int32).reshape(-1, 3), list(entities), list(relations))
    return Facts.of_numbered(numbered)


def _confirm_truths(
    table: Table, facts: Facts, layout: Layout, values: dict[int, list[str]], body: Sequence[Row]
) -> tuple[Facts, Layout]:
    """Mends the layout where a column held only 0 and 1 in the first rows, and more further on."""
    head, relation, tail = layout.positions
    claimed = [at for group in role_claims(layout.names).get("relation", ()) for at in group]
    for at, column in values.items():
        said = {value.casefold() for value in set(column)} - {""}
        if (
            layout.header is None
            and said
            and not (guesses.are_truths(said) and said & guesses.TRUE)
        ):
            raise unclear(table, body[0], body, is_header=False)
        is_more = guesses.are_truths(values_in(body, at)) and not guesses.are_truths(said)
        if is_more and relation is None and at in claimed and all(column):
            facts = dataclasses.replace(facts, relations=column)
            return facts, dataclasses.replace(layout, positions=(head, at, tail))
    return facts, layout


def _note_columns(
    table: Table,
    layout: Layout,
    used: set[int],
    body: Sequence[Row],
    facts: Facts,
    options: ReadOptions,
    notes: list[str],
) -> None:
    ignored = [
        excerpt(name) if name else str(at + 1)
        for at, name in enumerate(layout.names)
        if at not in layout.positions and at not in used and (values_in(body, at) or name)
        if not (table.nodes and at < len(table.nodes.header or ()) and "_start" in layout.names)
    ]
    if ignored:
        more = len(ignored) - _MOST_NAMED_COLUMNS
        listed = ", ".join(ignored[:_MOST_NAMED_COLUMNS]) + (f" and {more:,} more" * (more > 0))
        notes.append(f"{table.name}: ignored the columns {listed}.")
    if layout.positions[1] is None and not options.relation_name:
        notes.append(
            f"{table.name} has no column of relations, so its edges are all "
            f"{excerpt(facts.relations[0])}. --relation_name changes that."
        )
    is_bare = layout.positions[1] is None and not layout.header and options.separate_ids is None
    if is_bare and guesses.are_numbers((facts.heads[0], facts.tails[0])):
        notes.append(
            f"{table.name}: a number means the same entity in both columns. If they number "
            "different things, such as users and films, pass --separate_ids."
        )


def _show(table: Table, cells: list[str]) -> str:
    return excerpt((table.delimiter or ", ").join(cells))


def _bad_row(table: Table, number: int, cells: list[str], layout: Layout) -> DataError:
    where, width = f"{table.where(number)}: {_show(table, cells)}", len(layout.names)
    picked = {
        role: cells[at] if at < len(cells) else ""
        for role, at in zip(ROLES, layout.positions, strict=True)
        if at is not None
    }
    missing = [role for role, cell in picked.items() if not cell]
    if table.delimiter is None:
        if not missing:
            return DataError(f"{where} has more than the {width} cells of the other rows.")
        hint = ""
        if table.in_memory:
            hint = " To keep names like NA, read a file into pandas with keep_default_na=False."
        elif table.unit == "row" and table.header is None:
            hint = " A merged cell counts for its first row only; a formula needs a saved value."
        return DataError(
            f"{table.where(number)}: the {missing[0]} is missing from {_show(table, cells)}.\n"
            f"Fill it in or remove the {table.unit}.{hint}"
        )
    flag = f"--delimiter={describe_delimiter(table.delimiter)}"
    if any("\n" in cell for cell in picked.values()):
        return DataError(
            f"{where} has a quoted name that runs over several lines.\nRemove the line break, or "
            'if the quote is part of the name, write "x as """x".'
        )
    if any(cells[width:]):
        return DataError(
            f"{where} has more than the {width} cells of the other rows.\nPut quotes around "
            f"a name that holds the delimiter (read as {flag}), or list every column in --columns."
        )
    return DataError(
        f"{where} has no {' and no '.join(missing)}.\nFill in the row or delete it. If it is "
        f"complete, correct {flag} or {columns_flag(layout.positions)}, which is how it was read."
    )
