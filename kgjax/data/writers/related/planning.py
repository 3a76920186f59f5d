"""Turns changes to a graph of related tables into edits of their rows."""

import contextlib
from collections.abc import Hashable, Iterator
from typing import Any

from kgjax.data.facts import Triple
from kgjax.data.literals.separating import source_spelling
from kgjax.data.related import words
from kgjax.data.related.graph import TableGraph
from kgjax.data.related.schema import Columns, RelatedTable
from kgjax.data.writers.changes import Changes
from kgjax.data.writers.related import merging
from kgjax.data.writers.related.editor import Editor, Impossible
from kgjax.data.writers.related.edits import NULL, Cell, Edits, Generated


def plan_edits(graph: TableGraph, changes: Changes, may_delete_rows: bool = True) -> Edits:
    """The edits that carry out what the tables can hold, and a reason for each other change.

    Args:
      graph: the tables.
      changes: those that the tables need, by the names that reading gave or that a merge keeps.
      may_delete_rows: false if unread tables may refer to a row, which rules out merges.
    """
    editor = Editor(graph)
    editor.unmerged.update(dict.fromkeys(changes.merged_relations, "no column or table is dropped"))
    for dropped, kept in changes.merged_entities.items():
        with _noting(editor.unmerged, dropped):
            if editor.rows(dropped) and not may_delete_rows:
                raise Impossible("tables that --tables leaves out may refer to it")
            merging.repoint(editor, dropped, kept)

    predecessors = {new: old for old, new in changes.replaced.items()}
    going = [*changes.removed, *changes.replaced]
    unwanted = set(map(_as_cells, going))
    # Additions go first, so that a cell which may not be NULL goes straight to its new value.
    for fact in (*predecessors, *changes.added):
        with _noting(editor.failed, fact):
            if fact[1] in graph.joins:
                _add_link(editor, fact, predecessors.get(fact))
            else:
                _set_cell(editor, _as_cells(fact), unwanted)
    not_kept = {changes.merged_entities.get(dropped) for dropped in editor.unmerged}
    for fact in going:
        with _noting(editor.failed, fact):
            if not_kept.intersection(fact):
                raise Impossible("it may be a fact of the entity that could not be merged")
            _remove(editor, _as_cells(fact))
    for dropped, kept in changes.merged_entities.items():
        if dropped not in editor.unmerged:
            merging.absorb(editor, dropped, kept, unwanted)
    return editor


@contextlib.contextmanager
def _noting(reasons: dict[Any, str], change: Hashable) -> Iterator[None]:
    try:
        yield
    except Impossible as reason:
        reasons[change] = str(reason)


def _as_cells(fact: Triple) -> Triple:
    """A fact with a category as its cell spells it."""
    head, relation, tail = fact
    return head, relation, source_spelling(relation, tail)


def _cells_of(editor: Editor, fact: Triple) -> tuple[RelatedTable, Columns, list[int]]:
    """The table, the columns and the rows that would hold a fact."""
    head, relation, _ = fact
    if relation not in editor.columns:
        raise Impossible(f"no table has the column {relation}")
    table, columns = editor.columns[relation]
    rows = [row for its_table, row in editor.rows(head) if its_table is table]
    if not (rows := [row for row in rows if not editor.is_deleted(table, row)]):
        raise Impossible(f"{head} is no row of {table.name}")
    return table, columns, rows


def _set_cell(editor: Editor, fact: Triple, unwanted: set[Triple]) -> None:
    head, relation, tail = fact
    table, columns, rows = _cells_of(editor, fact)
    now = {row: editor.tail(table, row, columns) for row in rows}
    if tail in now.values():
        return
    free = [row for row, old in now.items() if old is None or (head, relation, old) in unwanted]
    if not free:
        raise Impossible(f"the cell holds {now[rows[0]]}. Reject that fact to replace it")
    foreign_key = editor.foreign_key(table, columns)
    for row in free:
        editor.check_key_may_change(table, row, columns)
        if foreign_key is None:
            editor.update(table, row, {columns[0]: Cell(tail)})
        elif editor.twin(table, row, foreign_key, tail) is None:
            editor.update(table, row, editor.pointing_at(foreign_key, tail))
        else:
            raise Impossible(f"{table.name} has a row with that key already")


def _link_rows(editor: Editor, fact: Triple) -> list[int]:
    """The rows of a join table that state a fact."""
    head, relation, tail = fact
    table, join = editor.graph.tables[relation], editor.graph.joins[relation]
    rows = editor.referring_rows(table, join.head, head)
    return [row for row in rows if editor.tail(table, row, join.tail.columns) == tail]


def _add_link(editor: Editor, fact: Triple, old: Triple | None) -> None:
    """Adds a row to a join table. One that replaces another keeps that one's further cells."""
    head, relation, tail = fact
    table, join = editor.graph.tables[relation], editor.graph.joins[relation]
    if _link_rows(editor, fact):
        return
    ends = editor.pointing_at(join.head, head) | editor.pointing_at(join.tail, tail)
    if old and old[1] == relation and (rows := _link_rows(editor, old)):
        editor.update(table, rows[0], ends)
        return
    cells: dict[int, Cell | Generated] = {**ends}
    for column in sorted(set(range(len(table.header))) - cells.keys()):
        if table.required.get(column):
            continue  # The database has a default.
        if table.key == (column,) and all(map(str.isdecimal, table.cells[column])):
            cells[column] = Generated.NEXT_NUMBER
        elif column in table.required and words.is_bookkeeping_name(table.header[column]):
            cells[column] = Generated.NOW
        elif column in table.required or column in table.key:
            raise Impossible(f"a new row of {table.name} needs its {table.header[column]}")
    editor.insert(table, cells)


def _remove(editor: Editor, fact: Triple) -> None:
    if fact[1] in editor.graph.joins:
        for row in _link_rows(editor, fact):
            editor.delete(editor.graph.tables[fact[1]], row)
        return
    if all(editor.is_deleted(table, row) for table, row in editor.rows(fact[0])):
        return
    table, columns, rows = _cells_of(editor, fact)
    for row in (row for row in rows if editor.tail(table, row, columns) == fact[2]):
        # One empty cell ends a reference of several columns, and the others may be needed.
        needed = {*table.required, *editor.unique_columns(table)}
        if not (optional := [column for column in columns if column not in needed]):
            raise Impossible(f"{fact[1]} may not be empty. Accept the right value too")
        editor.check_key_may_change(table, row, columns)
        editor.update(table, row, dict.fromkeys(optional, NULL))
