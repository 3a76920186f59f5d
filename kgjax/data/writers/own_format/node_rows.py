"""Edits the tables about entities: their rows for merged and new entities, and their properties."""

import collections
import re
from collections.abc import Collection, Sequence

from kgjax.data.facts import Triple
from kgjax.data.readers.io.streams import plain_name
from kgjax.data.source_files import NodeFile
from kgjax.data.writers.editors.base import Copy, Unwritable
from kgjax.data.writers.lookup import fact_at
from kgjax.data.writers.own_format.files import OpenFiles
from kgjax.data.writers.plan import Plan

# Such a file says something of some entities, and need not list them all.
_ANNOTATIONS = re.compile(r"types|labels|descriptions|\w+2\w+")


class NodeRows:
    """The row of a dropped name fills the empty cells of the kept name's row, and then goes.

    Attributes:
      failed: the properties that could not be written, each with the reason.
      not_done: a sentence for each row that could not be merged or added.
    """

    def __init__(self, plan: Plan, files: OpenFiles, tables: Sequence[NodeFile]) -> None:
        self._plan, self._files, self._tables = plan, files, tables
        self._positions: dict[NodeFile, dict[str, list[int]]] = {}
        self._renamed: dict[str, list[tuple[NodeFile, int]]] = collections.defaultdict(list)
        self.failed: dict[Triple, str] = {}
        self.not_done: list[str] = []

    def edit(self) -> None:
        """Makes all edits."""
        changes = self._plan.changes
        relations = {dropped: merge.kept for dropped, merge in changes.merged_relations.items()}
        merges, new = {**relations, **changes.merged_entities}, self._plan.new_entities()
        gone = [fact for fact in (*changes.removed, *changes.replaced) if self._is_property(fact)]
        come = [f for f in (*changes.replaced.values(), *changes.added) if self._is_property(f)]
        models = {name: self._model_name(name, fact) for name, fact in new.items()}
        wanted = {*merges, *merges.values(), *new, *models.values(), *(f[0] for f in gone + come)}
        self._positions = {table: _positions(table, wanted) for table in self._tables}
        for dropped, kept in sorted(merges.items()):
            for table in self._listing(dropped):
                try:
                    self._merge(table, dropped, kept)
                except Unwritable as error:
                    self.not_done.append(
                        f"The row of {dropped!r} stays in {_name(table)}: {error}."
                    )
        for name, model in models.items():
            if not self._listing(name) and name not in self._renamed:
                self._add(name, model)
        for facts, is_wanted in ((gone, False), (come, True)):
            for fact in facts:
                try:
                    self._set(fact, is_wanted)
                except Unwritable as error:
                    self.failed[fact] = str(error)

    def _is_property(self, fact: Triple) -> bool:
        return fact[1] in self._plan.properties

    def _listing(self, name: str) -> list[NodeFile]:
        return [table for table in self._tables if name in self._positions[table]]

    def _rows(self, table: NodeFile, name: str) -> list[int]:
        """The rows that the source has for a name, whose cell may lack its id space."""
        editor, rows = self._files.nodes(table), list[int]()
        for position in self._positions[table].get(name, ()):
            spellings = [name, *(name[colon.end() :] for colon in re.finditer(":", name))]
            number = int(table.rows[position])
            located = (
                editor.locate(number, {table.layout.head: spelling}) for spelling in spellings
            )
            if not (found := next(filter(None, located), None)):
                raise Unwritable("the file is not laid out as one record for each entity")
            rows += found
        return list(dict.fromkeys(rows))

    def _current_rows(self, name: str) -> list[tuple[NodeFile, int]]:
        listed_in = [
            (table, row) for table in self._listing(name) for row in self._rows(table, name)
        ]
        return [*listed_in, *self._renamed.get(name, ())]

    def _merge(self, table: NodeFile, dropped: str, kept: str) -> None:
        editor, rows = self._files.nodes(table), self._rows(table, dropped)
        # Files that share no entity are parts of one list, in which an id may occur once.
        homes = sorted(self._current_rows(kept), key=lambda home: home[0] is not table)
        homes = [h for h in homes if h[0] is table or set(h[0].names).isdisjoint(table.names)]
        for row in rows:
            if homes:
                editor.drop(row)
                self._fill(*homes[0], table, row)
            else:
                editor.update(row, {table.layout.head: self._key(table, row, dropped, kept)})
                self._renamed[kept].append((table, row))

    def _fill(self, home: NodeFile, home_row: int, table: NodeFile, row: int) -> None:
        editor, cells = self._files.nodes(home), self._files.nodes(table).cells(row)
        for at, name in enumerate(table.layout.columns):
            if cells[at] and name in home.layout.columns:
                column = at if home is table else home.layout.columns.index(name)
                if not editor.current(home_row, column):
                    editor.update(home_row, {column: Copy(row) if home is table else cells[at]})

    def _key(self, table: NodeFile, row: int, like: str, name: str) -> str:
        """The cell for `name`, given that of the name `like` in a row."""
        space = like.removesuffix(self._files.nodes(table).cells(row)[table.layout.head])
        if not name.startswith(space):
            raise Unwritable(f"{name!r} is not named like {like!r}")
        return name.removeprefix(space)

    def _model_name(self, name: str, fact: Triple) -> str:
        """An entity that has the role that `name` has in its fact."""
        model = self._plan.models.of(fact[1])
        return fact_at(model.file.facts, model.position)[fact.index(name)] if model else ""

    def _add(self, name: str, model: str) -> None:
        for table in self._listing(model) or self._tables:
            if not lists_nodes(table):
                continue
            like = model if model in self._positions[table] else table.names[0]
            self._positions[table].setdefault(like, [0])
            try:
                row = self._rows(table, like)[0]
                key = self._key(table, row, like, name)
                self._files.nodes(table).append(row, {table.layout.head: key})
            except Unwritable as error:
                self.not_done.append(f"{_name(table)} got no row for {name!r}: {error}.")
            return

    def _set(self, fact: Triple, is_wanted: bool) -> None:
        """Fills the cell of a property, or empties it."""
        head, relation, value = fact
        cells = [
            (self._files.nodes(table), row, at)
            for table, row in self._current_rows(head)
            for at, name in enumerate(table.layout.columns)
            if relation in (name, name.rpartition(":")[0])
        ]
        if not cells:
            raise Unwritable(f"no file of the source has a cell for {relation!r} of {head!r}")
        for editor, row, column in cells:
            if editor.current(row, column) == ("" if is_wanted else value):
                editor.update(row, {column: value if is_wanted else ""})
                if is_wanted:
                    return
        if is_wanted:
            editor, row, column = cells[0]
            raise Unwritable(f"its cell holds {editor.current(row, column)!r}; reject that as well")


def lists_nodes(table: NodeFile) -> bool:
    """Whether a table is the graph's list of nodes, rather than of some types or labels."""
    is_beside = _ANNOTATIONS.fullmatch(plain_name(table.place.location).stem)
    return bool(table.names) and not (is_beside and table.place.unit != "node")


def _positions(table: NodeFile, wanted: Collection[str]) -> dict[str, list[int]]:
    found: dict[str, list[int]] = {}
    for position, name in enumerate(table.names if wanted else ()):
        if name in wanted:
            found.setdefault(name, []).append(position)
    return found


def _name(table: NodeFile) -> str:
    return table.place.location.name
