"""Edits the tables that have one fact in each row."""

import collections
import hashlib
import re
from collections.abc import Collection, Iterator
from itertools import zip_longest

from kgjax.data.facts import Triple
from kgjax.data.source_files import SourceFile
from kgjax.data.writers.editors.base import Copy, Unwritable
from kgjax.data.writers.lookup import find
from kgjax.data.writers.model_rows import undirected_facts
from kgjax.data.writers.outcome import shown
from kgjax.data.writers.own_format.files import OpenFiles
from kgjax.data.writers.own_format.spelling import Spelling, fact_columns, layout_of, truth_cells
from kgjax.data.writers.plan import Plan
from kgjax.data.writers.undirected import reverse

_ROW_ID = re.compile(r"(?i)[~_:]?((edge|row)_?)?(id|key|index)?|unnamed: \d+")
_Further = frozenset[tuple[str, str]]  # A row's further cells that are filled, by column name.


class FactRows:
    """Drops, rewrites and appends rows as a plan says.

    A row that comes to repeat another's fact is dropped, unless it has cells that the other lacks.

    Attributes:
      failed: the facts that could not be written, each with the reason.
    """

    def __init__(self, plan: Plan, files: OpenFiles) -> None:
        self._plan, self._files, self._spelling = plan, files, Spelling(plan)
        self._written: dict[Triple, list[_Further]] = collections.defaultdict(list)
        self._moving: list[tuple[Triple, Triple, _Further]] = []  # Rows that need another file.
        self.failed: dict[Triple, str] = {}

    def edit(self) -> None:
        """Makes all edits."""
        plan, files = self._plan, self._plan.source.files
        repeated = plan.stated.intersection(plan.outcomes.values())
        for file in files:
            for position, _, ways in self._stating(file, repeated):
                for row in self._files.rows(file, file, position):
                    self._record(ways, self._further(file, row))
        for file in files:
            for position, fact, ways in self._stating(file, plan.outcomes.keys()):
                self._change(file, position, fact, len(ways) > 1)
        for old, new, further in self._moving:
            self._append(new, further, old)
        for file in files:
            if file.rejected is not None:
                self._edit_false_rows(file, file.rejected)
        for fact in plan.changes.added:
            if fact not in self._written and fact[1] not in plan.properties:
                self._append(fact, frozenset(), None)

    def _stating(
        self, file: SourceFile, facts: Collection[Triple]
    ) -> Iterator[tuple[int, Triple, list[Triple]]]:
        """The rows that state any of these facts: a position, its fact, and all that they state."""
        is_undirected = undirected_facts(file)
        wanted = [*facts, *map(reverse, facts)] if is_undirected.any() else facts
        for position, fact in find(file.facts, wanted):
            ways = [fact, reverse(fact)] if is_undirected[position] else [fact]
            if not file.mirrored[position] and any(way in facts for way in ways):
                yield position, fact, ways

    def _change(self, file: SourceFile, position: int, old: Triple, is_undirected: bool) -> None:
        editor, new = self._files.facts(file), self._plan.outcomes.get(old, old)
        for row in self._files.rows(file, file, position):
            if row in editor.dropped or row in editor.updated:
                continue
            further = self._further(file, row)
            if new is None or self._repeats(_ways(new, is_undirected), further):
                editor.drop(row)
                continue
            try:
                if (
                    old[0] == old[2]
                    and new[0] != new[2]
                    and not is_undirected
                    and file.mirrored.any()
                ):
                    raise Unwritable("a self-loop does not show whether its row is undirected")
                editor.update(
                    row, self._spelling.cells(file, position, new, editor.cells(row), False)
                )
                self._record(_ways(new, is_undirected), further)
            except Unwritable:
                editor.drop(row)
                self._moving += [(old, way, further) for way in _ways(new, is_undirected)]

    def _append(self, fact: Triple, further: _Further, old: Triple | None) -> None:
        """Adds a row. A merge is carried out whole, so one of its rows that fails stops all."""
        model = self._plan.models.of(fact[1])
        if model is None or self._repeats([fact], further):
            return
        file, layout = model.file, layout_of(model.file)
        editor, row = self._files.facts(file), self._files.rows(file, file, model.position)[0]
        like = editor.cells(row)
        cells: dict[int, str | Copy] = truth_cells(layout, row, like)
        cells |= {
            at: Copy(row) for what, at in layout.describing.items() if what.startswith("direction")
        }
        cells |= {layout.columns.index(k): text for k, text in further if k in layout.columns}
        if "~id" in layout.columns:  # Gremlin's loaders need an id for each edge.
            cells[layout.columns.index("~id")] = hashlib.sha256(repr(fact).encode()).hexdigest()[
                :16
            ]
        try:
            editor.append(
                row, {**cells, **self._spelling.cells(file, model.position, fact, like, True)}
            )
            self._record(_ways(fact, model.undirected), further)
        except Unwritable as error:
            if old is not None and self._plan.changes.renamed(old) == fact:
                raise Unwritable(f"a merge gives {shown(fact)}, but {error}") from error
            self.failed[fact] = str(error)

    def _edit_false_rows(self, file: SourceFile, false: SourceFile) -> None:
        """Renames the rows that the file marks as false, and unmarks those that are accepted."""
        changes = self._plan.changes
        added = set(changes.added)
        for position, old in find(
            false.facts, added, changes.merged_entities, changes.merged_relations
        ):
            if false.mirrored[position]:
                continue
            editor, new = self._files.facts(file), changes.renamed(old)
            for row in self._files.rows(file, false, position):
                if new is None:
                    editor.drop(row)
                    continue
                editor.update(
                    row, self._spelling.cells(false, position, new, editor.cells(row), False)
                )
                if new in added and new not in self._written and file.split == "train":
                    true = self._files.rows(file, file, 0)[0]
                    editor.update(row, truth_cells(layout_of(file), true, editor.cells(true)))
                    self._record(_ways(new, bool(undirected_facts(false)[position])), frozenset())

    def _further(self, file: SourceFile, row: int) -> _Further:
        layout, cells = layout_of(file), self._files.facts(file).cells(row)
        used = {*dict(fact_columns(layout)).values(), *layout.describing.values()}
        has_names = any(layout.columns)
        return frozenset(
            (name or str(at), cell)
            for at, (name, cell) in enumerate(zip_longest(layout.columns, cells, fillvalue=""))
            if at not in used and cell and not (has_names and _ROW_ID.fullmatch(name))
        )

    def _record(self, facts: list[Triple], further: _Further) -> None:
        for fact in facts:
            self._written[fact].append(further)

    def _repeats(self, facts: list[Triple], further: _Further) -> bool:
        return all(
            any(further <= written for written in self._written.get(fact, ())) for fact in facts
        )


def _ways(fact: Triple, is_undirected: bool) -> list[Triple]:
    return [fact, reverse(fact)] if is_undirected else [fact]
