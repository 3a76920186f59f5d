"""Edits files that have a row on each line. A line that no edit concerns is not even parsed."""

import abc
import io
from collections.abc import Callable

from kgjax.data.writers.editors.base import Cells, Document, Encoding, TableEditor, TablePlace
from kgjax.data.writers.editors.splices import line_ending

_END_OF_FILE = "\x1a"  # As DOS programs mark it.


class LineDocument(Document):
    """A text as its lines, each with its own ending."""

    def __init__(
        self,
        data: bytes,
        encoding: Encoding,
        editor: Callable[["LineDocument", TablePlace], "LineEditor"],
    ) -> None:
        super().__init__()
        text = encoding.decode(data)
        self.encoding, self._editor = encoding, editor
        self.lines = io.StringIO(text.removesuffix(_END_OF_FILE), newline="").readlines()
        self._trailer = _END_OF_FILE if text.endswith(_END_OF_FILE) else ""
        self._tables: list[LineEditor] = []

    def table(self, place: TablePlace) -> TableEditor:
        self._tables.append(self._editor(self, place))
        return self._tables[-1]

    def render(self) -> bytes:
        lines = list(self.lines)
        for table in self._tables:
            for row in table.dropped | table.updated.keys():
                text, ending, count = table.read(row)
                new = (
                    ""
                    if row in table.dropped
                    else table.rewritten(text, table.updated[row]) + ending
                )
                lines[row - 1 : row - 1 + count] = [new] + [""] * (count - 1)
        for table in self._tables:
            if table.appended:
                last = table.place.last_row
                _, ending, count = table.read(last)
                rows = [table.new_row(model, cells) for model, cells in table.appended]
                if ending:
                    lines[last + count - 2] += ending.join(rows) + ending
                else:  # The file ends without a line break, and so it will again.
                    before = [""] if any(lines[last - 1 :]) else []
                    lines[-1] += line_ending(self.lines[0]).join([*before, *rows])
        return self.encoding.encode("".join(lines) + self._trailer)


class LineEditor(TableEditor):
    """The editor of a table whose rows are numbered by the line where they start."""

    def __init__(self, document: LineDocument, place: TablePlace) -> None:
        super().__init__(place)
        self.document = document

    def read(self, row: int) -> tuple[str, str, int]:
        """A row's text, the line ending after it, and the number of its lines."""
        count = self.count_lines(row)
        whole = "".join(self.document.lines[row - 1 : row - 1 + count])
        text = whole.rstrip("\r\n")
        return text, whole[len(text) :], count

    def count_lines(self, row: int) -> int:
        """How many lines a row takes."""
        return 1

    @abc.abstractmethod
    def rewritten(self, text: str, cells: Cells) -> str:
        """The text of a row with some cells changed."""

    @abc.abstractmethod
    def new_row(self, model: int, cells: Cells) -> str:
        """The text of a new row."""
