"""Merges two rows of a table, or two values of a column."""

from collections.abc import Container

from kgjax.data.facts import Triple
from kgjax.data.literals.cells import is_missing
from kgjax.data.literals.separating import source_spelling
from kgjax.data.related.schema import ForeignKey, RelatedTable
from kgjax.data.writers.related.editor import Editor, Impossible
from kgjax.data.writers.related.edits import NULL, Cell


def repoint(editor: Editor, dropped: str, kept: str) -> None:
    """Makes every cell that names `dropped` name `kept`. If one cannot, nothing is changed."""
    if relation := editor.category_of(dropped):
        _respell(editor, relation, dropped, kept)
        return
    if not editor.rows(kept):
        raise Impossible(f"{kept} is no row of a table")
    table = editor.rows(kept)[0][0]
    if not dropped.startswith(f"{table.name}:"):
        raise Impossible("they are not rows of one table")
    if table.name in editor.graph.joins:
        raise Impossible(f"each is a link of {table.name}. Reject the one that is wrong")
    referring = [
        (other, row, foreign_key)
        for other, foreign_key in editor.references_to(table)
        for row in editor.referring_rows(other, foreign_key, dropped)
    ]
    for other, row, foreign_key in referring:
        _check(editor, other, row, foreign_key, kept)
    # A link between the two goes, whichever of them has it.
    for other, foreign_key in editor.references_to(table):
        for one, another in ((dropped, kept), (kept, dropped)):
            for row in editor.referring_rows(other, foreign_key, one):
                _unlink(editor, other, row, foreign_key, another, kept)
    for other, row, foreign_key in referring:
        if editor.is_deleted(other, row) or editor.tail(other, row, foreign_key.columns) != dropped:
            continue
        if editor.twin(other, row, foreign_key, kept) is None:
            editor.update(other, row, editor.pointing_at(foreign_key, kept))
        else:
            editor.delete(other, row)


def absorb(editor: Editor, dropped: str, kept: str, unwanted: Container[Triple]) -> None:
    """Deletes the dropped row, and then fills the kept row's empty cells from it.

    In the other order, a column whose values must all differ would hold one twice.
    """
    for table, row in editor.rows(dropped):
        editor.delete(table, row)
        for relation, (owner, columns) in editor.columns.items():
            tail = editor.tail(table, row, columns) if owner is table else None
            if tail is None or tail == kept or (kept, relation, tail) in unwanted:
                continue
            for _, heir in editor.rows(kept):
                if editor.tail(table, heir, columns) is None:
                    editor.update(table, heir, {at: editor.cell(table, row, at) for at in columns})


def _respell(editor: Editor, relation: str, dropped: str, kept: str) -> None:
    if editor.category_of(kept) != relation:
        raise Impossible("they are not values of one column")
    table, (column, *_) = editor.columns[relation]
    old, new = (source_spelling(relation, name) for name in (dropped, kept))
    for row in (row for row, text in enumerate(table.cells[column]) if text == old):
        if not editor.is_deleted(table, row):
            editor.update(table, row, {column: Cell(new)})


def _check(editor: Editor, table: RelatedTable, row: int, key: ForeignKey, kept: str) -> None:
    """A row that would get the key of another can go only if it says nothing else."""
    editor.check_key_may_change(table, row, key.columns)
    if any(is_missing(cell.text) for cell in editor.pointing_at(key, kept).values()):
        raise Impossible(f"{kept} lacks the value by which {table.name} would refer to it")
    if (twin := editor.twin(table, row, key, kept)) is None:
        return
    join = editor.graph.joins.get(table.name)
    others = tuple(at for at in table.readable_columns() if at not in table.key)
    details = join.details if join else others
    if editor.texts(table, row, details) != editor.texts(table, twin, details):
        names = editor.graph.names[table.name]
        raise Impossible(
            f"{names[row]} and {names[twin]} would become one row, and they differ in their other "
            "cells. Combine those first"
        )


def _unlink(
    editor: Editor, table: RelatedTable, row: int, key: ForeignKey, other_end: str, kept: str
) -> None:
    """Removes the link that a row's foreign key gives, if it comes from `other_end`."""
    if join := editor.graph.joins.get(table.name):
        opposite = join.tail if key == join.head else join.head
        if editor.tail(table, row, opposite.columns) == other_end:
            editor.delete(table, row)
        return
    may_be_empty = table.required.keys().isdisjoint(key.columns)
    if may_be_empty and editor.graph.names[table.name][row] == other_end == kept:
        editor.update(table, row, dict.fromkeys(key.columns, NULL))
