"""Edits JSON and JSON Lines in place. Other keys, the order of keys and the layout stay."""

import collections
import itertools
import json
import re
from collections.abc import Collection, Mapping, Sequence

from kgjax.data.readers.tables.rows import ITEM, stored_text
from kgjax.data.writers.editors.base import (
    Cells,
    Copy,
    Document,
    Encoding,
    TableEditor,
    TablePlace,
    Unwritable,
    padding_objection,
)
from kgjax.data.writers.editors.json_records import Path, Record, RecordFinder
from kgjax.data.writers.editors.json_values import Edits, Value, top_values
from kgjax.data.writers.editors.splices import line_ending, spliced
from kgjax.lazy import cached_property

_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][+-]?[0-9]+)?")
_ESCAPED_LETTER = re.compile(r"\\u(?!00[0-7])")
# The values by which tools say what a record is. A new record needs them too.
_KINDS = ("relationship", "relation", "edge", "edges", "node", "nodes", "entity")


class JsonDocument(Document):
    """A text of one JSON value or of many."""

    def __init__(self, data: bytes, encoding: Encoding) -> None:
        super().__init__()
        self.text, self._encoding = encoding.decode(data), encoding
        self.edits = Edits()
        self.new_lines: list[str] = []
        self._tables: list[_Records] = []
        self._by_line: dict[int, list[Value]] = {}

    def table(self, place: TablePlace) -> TableEditor:
        edges = [
            table.finder for table in self._tables if place.of_nodes and not table.place.of_nodes
        ]
        finder = RecordFinder(
            place, lambda value: any(of_edges.record(value) for of_edges in edges)
        )
        self._tables.append(_Records(place, self, finder))
        return self._tables[-1]

    @cached_property
    def values(self) -> list[Value]:
        """All the values at the top."""
        return list(top_values(self.text))

    @cached_property
    def _line_starts(self) -> list[int]:
        return list(
            itertools.accumulate((len(line) + 1 for line in self.text.split("\n")), initial=0)
        )

    def on_line(self, number: int) -> list[Value]:
        """The values at the top that start on a line. No other line is parsed."""
        if number not in self._by_line:
            start, end = self._line_starts[number - 1 : number + 1]
            self._by_line[number] = list(top_values(self.text, start, min(end, len(self.text))))
        return self._by_line[number]

    @cached_property
    def _is_ascii(self) -> bool:
        return self.text.isascii() and bool(_ESCAPED_LETTER.search(self.text))

    def spell(self, text: str, like: Value | None = None) -> str:
        """A cell as JSON: a number where there was one, and escaped if the file escapes letters."""
        if not text:
            return "null"
        if like is not None and _NUMBER.fullmatch(like.spelling()) and _NUMBER.fullmatch(text):
            return text
        is_list = ITEM in text or (like is not None and isinstance(like.data, list))
        escapes = self._is_ascii or bool(self._encoding.objection(text))
        return json.dumps(text.lstrip(ITEM).split(ITEM) if is_list else text, ensure_ascii=escapes)

    def update_name_lists(
        self, names: Collection[str], dropped: Collection[str], new: Sequence[str]
    ) -> None:
        """Keeps in step each plain list beside the facts that has most of these names."""
        columns = {name for table in self._tables for name in table.place.columns}
        for value in self.values[0].children().values() if len(self.values) == 1 else ():
            if not isinstance(value.data, list) or not all(
                type(item) is str for item in value.data
            ):
                continue
            listed = set(value.data)
            if value.key not in columns and 2 * len(listed.intersection(names)) > len(names):
                for item in value.children().values():
                    if item.data in dropped:
                        self.edits.remove(item)
                for name in (name for name in new if name not in listed):
                    self.edits.add(value, self.spell(name))

    def render(self) -> bytes:
        for table in reversed(self._tables):  # A new node comes before its edges.
            table.add_edits()
        if not self.new_lines:
            return self._encoding.encode(spliced(self.text, self.edits.splices()))
        # New lines follow the last fact's, since a code fence or a comment may end the file.
        place, ending = self._tables[0].place, line_ending(self.text)
        last = (self.on_line(place.last_row) if place.unit == "line" else self.values)[-1]
        new = ending.join(self.new_lines)
        if end := self.text.find("\n", last.end) + 1:
            text = spliced(self.text, [*self.edits.splices(), (end, end, new + ending)])
        else:
            text = spliced(self.text, self.edits.splices())
            text += ending * bool(text and not text.endswith("\n")) + new
        return self._encoding.encode(text)


class _Records(TableEditor):
    """Rows are numbered as they are located, since the readers count lines or edges."""

    def __init__(self, place: TablePlace, document: JsonDocument, finder: RecordFinder) -> None:
        super().__init__(place)
        self._document, self.finder = document, finder
        self._rows: list[Record] = []
        self._row_of: dict[int, int] = {}  # By where a record starts.
        self._next_keys: dict[Value, int] = {}

    @cached_property
    def _all(self) -> list[Record]:
        return [record for value in self._document.values for record in self.finder.within(value)]

    @cached_property
    def _by_keys(self) -> dict[tuple[str, ...], list[Record]]:
        found = collections.defaultdict(list)
        for record in self._all:
            found[tuple(stored_text(record.data(at)) for at in self.place.keys)].append(record)
        return found

    def locate(self, number: int, expected: Mapping[int, str]) -> list[int]:
        def matching(records: Sequence[Record]) -> list[int]:
            return [row for row in map(self._number, records) if self.has(row, expected)]

        if self.place.unit == "line" and not self.place.of_nodes:
            values = self._document.on_line(number)
            return matching([record for value in values for record in self.finder.within(value)])
        counted = [] if self.place.of_nodes else matching(self._all[number - 1 : number])
        return counted or matching(self._by_keys[tuple(expected[at] for at in self.place.keys)])

    def _number(self, record: Record) -> int:
        row = self._row_of.setdefault(record.items[0].start, len(self._rows))
        if row == len(self._rows):
            self._rows.append(record)
        return row

    def cells(self, row: int) -> list[str]:
        return [stored_text(self._rows[row].data(at)) for at in range(len(self.place.columns))]

    def objection(self, column: int, text: str) -> str:
        return padding_objection(text.replace(ITEM, ""))

    def add_edits(self) -> None:
        """Hands the edits of rows to the document."""
        edits = self._document.edits
        for row in self.dropped:
            for item in self._rows[row].items:
                edits.remove(item)
        for row in self.updated.keys() - self.dropped:
            self._fill(edits, self._rows[row], self.updated[row])
        for row, cells in self.appended:
            record = self._rows[row]
            for index, item in enumerate(record.items):
                text = self._new_item(record, index, cells)
                if item.parent is None:
                    self._document.new_lines.append(text)
                else:
                    is_keyed = isinstance(item.parent.data, dict)
                    edits.add(item.parent, text, self._next_key(item.parent) if is_keyed else None)

    def _fill(self, edits: Edits, record: Record, cells: Cells) -> None:
        for column, cell in cells.items():
            old, source = (
                record.value(column),
                self._rows[cell.row] if isinstance(cell, Copy) else None,
            )
            if isinstance(cell, Copy):
                copied = self._rows[cell.row].value(column)
                text = copied.spelling() if copied else "null"
            else:
                is_null = old is None or old.data is None
                source = self._having(column) if is_null and cell else None
                text = self._document.spell(cell, source.value(column) if source else old)
            if old is not None:
                edits.replace(old, text)
                if self.place.columns[column] in ("_start", "_end") and old.parent:
                    self._prune(edits, old.parent, [(old.key,)], is_end=True)
            elif text != "null" and source is not None:
                _add_member(edits, record.items[0], source.paths[column][1], text)

    def _having(self, column: int) -> Record | None:
        return next((record for record in self._all if record.data(column) is not None), None)

    def _new_item(self, record: Record, index: int, cells: Cells) -> str:
        """One of the items of a new record: its model's, less all that is not given."""
        item, edits = record.items[index], Edits()
        given = {at: cell for at, cell in cells.items() if record.paths.get(at, (0,))[0] == index}
        given = {at: cell for at, cell in given.items() if cell}
        paths = [record.paths[at][1] for at in given if at in record.paths]
        if not paths:  # A cell of a column that stays empty, or pandas' index.
            is_index = item.parent is not None and item.parent.key == "index"
            return self._next_key(item.parent) if is_index and item.parent else "null"
        self._fill(edits, record, given)
        self._prune(edits, item, paths)
        return spliced(item.source, edits.splices(), (item.start, item.end))

    def _prune(self, edits: Edits, value: Value, paths: list[Path], is_end: bool = False) -> None:
        """Empties all in a value that is not on the paths. APOC describes a node at each end."""
        if () in paths or (is_end and value.key not in ("start", "end")):
            return
        for key, child in value.children().items():
            if inner := [path[1:] for path in paths if path[0] == key]:
                self._prune(edits, child, inner)
            elif isinstance(value.data, list):
                edits.replace(child, "null")
            elif key not in ("type", "group") or child.data not in _KINDS:
                edits.remove(child)

    def _next_key(self, container: Value) -> str:
        """The number of a new row, in a layout of pandas that numbers them."""
        if container not in self._next_keys:
            if not all(isinstance(key, str) and key.isdecimal() for key in container.data):
                raise Unwritable("its records have keys that a new one cannot continue")
            self._next_keys[container] = max(map(int, container.data))
        self._next_keys[container] += 1
        return str(self._next_keys[container])


def _add_member(edits: Edits, record: Value, path: Path, text: str) -> None:
    """Adds a value at the end of a path, with the objects on the way that the record lacks."""
    while len(path) > 1 and (child := record.at(path[:1])) and isinstance(child.data, dict):
        record, path = child, path[1:]
    for key in reversed(path[1:]):
        text = f"{{{json.dumps(key)}: {text}}}"
    edits.add(record, text, path[0] if isinstance(record.data, dict) else None)
