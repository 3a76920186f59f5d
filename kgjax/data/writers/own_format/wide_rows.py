"""Edits wide tables, where a row is about one entity and each cell holds its facts' tails."""

import collections
import contextlib

from kgjax.data.facts import Triple
from kgjax.data.readers.tables.rows import ITEM
from kgjax.data.readers.tables.wide import cell_items
from kgjax.data.source_files import SourceFile
from kgjax.data.writers.editors.base import Unwritable
from kgjax.data.writers.lookup import find
from kgjax.data.writers.outcome import shown
from kgjax.data.writers.own_format.files import OpenFiles
from kgjax.data.writers.own_format.spelling import Spelling, layout_of
from kgjax.data.writers.plan import Plan

_Row = tuple[SourceFile, int]


class WideRows:
    """Changes cells as a plan says.

    A fact goes into its head's row if the cell is empty or holds a list. If not, the head gets a
    further row, which the readers take as more facts about the same entity.

    Attributes:
      failed: the facts that could not be written, each with the reason.
    """

    def __init__(self, plan: Plan, files: OpenFiles) -> None:
        self._plan, self._files, self._spelling = plan, files, Spelling(plan)
        self._written = set(plan.stated)
        self._rows: dict[str, list[_Row]] = collections.defaultdict(list)  # By their entity.
        self._items: dict[tuple[_Row, int], list[str]] = {}  # Of the cells that were looked at.
        self._new: dict[_Row, tuple[int, dict[int, str]]] = {}  # Numbered from -1 down.
        self.failed: dict[Triple, str] = {}

    def edit(self) -> None:
        """Makes all edits."""
        plan, merges = self._plan, self._plan.changes.merged_entities
        heads = {fact[0] for fact in (*filter(None, plan.outcomes.values()), *plan.changes.added)}
        found = [
            (file, position, fact)
            for file in plan.source.files
            for position, fact in find(file.facts, plan.outcomes, heads)
            if fact in plan.outcomes or fact[0] in heads
        ]
        moving: list[tuple[Triple | None, Triple]] = []
        # Kept names come first, so that a dropped name knows whether there is a row to join.
        for file, position, old in sorted(found, key=lambda entry: entry[2][0] in merges):
            for number in self._files.rows(file, file, position):
                row = (file, number)
                self._keep_or_drop(row, position, old[0])
                new = plan.outcomes.get(old, old)
                if new != old and not self._change(row, position, old, new) and new is not None:
                    moving.append((old, new))
        for origin, fact in (*moving, *((None, fact) for fact in plan.changes.added)):
            try:
                if fact not in self._written and fact[1] not in plan.properties:
                    self._add(fact)
            except Unwritable as error:
                if origin is not None and plan.changes.renamed(origin) == fact:
                    raise Unwritable(f"a merge gives {shown(fact)}, but {error}") from error
                self.failed[fact] = str(error)
        for (file, _), (model, cells) in self._new.items():
            self._files.facts(file).append(model, cells)

    def _keep_or_drop(self, row: _Row, position: int, head: str) -> None:
        """The row of a dropped name is renamed if the kept name has none, and else gives way."""
        (file, number), kept = row, self._plan.changes.merged_entities.get(head, head)
        editor = self._files.facts(file)
        if row in self._rows[kept]:
            return
        if kept != head and self._rows[kept]:
            return editor.drop(number)
        self._rows[kept].append(row)
        editor.update(
            number, {layout_of(file).head: self._spelling.split(file, position, 0, kept)[1]}
        )

    def _change(self, row: _Row, position: int, old: Triple, new: Triple | None) -> bool:
        """Takes an item out of its cell. Returns whether the new fact could take its place."""
        file, column = row[0], layout_of(row[0]).columns.index(old[1])
        items, spelled = self._cell(row, column), file.spelled.tails[position]
        if spelled not in items:
            raise Unwritable(f"the cell of {shown(old)} is not laid out as a plain list")
        at = items.index(spelled)
        if new and new[1] == old[1] and row in self._rows[new[0]] and new not in self._written:
            with contextlib.suppress(Unwritable):
                tail = self._spelling.split(file, position, 2, new[2])[1]
                self._set(row, column, [*items[:at], tail, *items[at + 1 :]])
                self._written.add(new)
                return True
        self._set(row, column, [*items[:at], *items[at + 1 :]])
        return False

    def _add(self, fact: Triple) -> None:
        model = self._plan.models.of(fact[1])
        if model is None or fact[1] not in layout_of(model.file).columns:
            raise Unwritable(f"the table has no column {fact[1]!r}")
        file, layout = model.file, layout_of(model.file)
        column, tail = layout.columns.index(fact[1]), fact[2]
        if file.facts.relations[model.position] == fact[1]:
            tail = self._spelling.split(file, model.position, 2, tail)[1]
        like = self._files.rows(file, file, model.position)[0]
        is_list = (
            column in layout.list_separators or ITEM in self._files.facts(file).cells(like)[column]
        )
        rows = (row for row in self._rows[fact[0]] if row[0] is file)
        row = next((row for row in rows if is_list or not self._cell(row, column)), None)
        if row is None:
            key = self._spelling.split(file, model.position, 0, fact[0])[1]
            for at, text in ((layout.head, key), (column, tail)):
                self._check(file, at, text)
            row = (file, -1 - len(self._new))
            self._new[row] = (like, {layout.head: key})
            self._rows[fact[0]].append(row)
        self._set(row, column, [*self._cell(row, column), tail])
        self._written.add(fact)

    def _text(self, row: _Row, column: int) -> str:
        return "" if row in self._new else self._files.facts(row[0]).cells(row[1])[column]

    def _cell(self, row: _Row, column: int) -> list[str]:
        if (row, column) not in self._items:
            mark = layout_of(row[0]).list_separators.get(column, "none")
            text = self._text(row, column)
            self._items[row, column] = cell_items(text, mark) if text else []
        return self._items[row, column]

    def _check(self, file: SourceFile, column: int, item: str) -> None:
        mark = layout_of(file).list_separators.get(column)
        if mark is not None and mark in item:
            raise Unwritable(f"{mark!r} separates the items in the column of {item!r}")
        if why := self._files.facts(file).objection(column, item):
            raise Unwritable(why)

    def _set(self, row: _Row, column: int, items: list[str]) -> None:
        file, old = row[0], self._text(row, column)
        for item in set(items).difference(self._cell(row, column)):
            self._check(file, column, item)
        mark = layout_of(file).list_separators.get(column)
        if mark is None:
            text = (
                "".join(ITEM + item for item in items)
                if ITEM in old or items[1:]
                else "".join(items)
            )
        elif old.startswith("[") and old.endswith("]") and items:  # As pandas writes a list.
            quote = old[1] * (old[1] in "'\"")
            text = "[" + f"{mark} ".join(quote + item + quote for item in items) + "]"
        else:
            text = (f"{mark} " if f"{mark} " in old else mark).join(items)
        if row in self._new:
            self._new[row][1][column] = text
        else:
            self._files.facts(file).update(row[1], {column: text})
        self._items[row, column] = items
