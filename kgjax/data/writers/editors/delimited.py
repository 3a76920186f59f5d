"""Edits delimited text. A cell keeps its quotes and padding, and a new row has its model's."""

import dataclasses
import re

from kgjax.data.readers.formats.delimited import cell_pattern, split_rows
from kgjax.data.writers.editors.base import Cells, Copy, padding_objection
from kgjax.data.writers.editors.lines import LineEditor
from kgjax.data.writers.editors.splices import spliced

_CONTROL = re.compile("[\x00-\x08\n\r\ud800-\udfff]")


def cell_objection(text: str, delimiter: str) -> str:
    """Why delimited text cannot hold this name so that it is read back; empty if it can."""
    if found := _CONTROL.search(text):
        return f"a name in delimited text cannot hold {found[0]!r}"
    if delimiter == "\t" and "\t" in text:
        return "a name in tab-separated text cannot hold a tab"
    return padding_objection(text)


def quoted(text: str, delimiter: str, always: bool = False) -> str:
    """A cell, in quotes if it needs them. Only a quote at its start matters between tabs."""
    if delimiter == " ":
        is_needed = len(text.split()) != 1 or text.startswith("%")
    else:
        is_needed = delimiter in text or "\n" in text
    has_quote = text.count('"') % 2 or text.startswith('"') if delimiter == "\t" else '"' in text
    if always or is_needed or has_quote or text.startswith("#"):
        return '"' + text.replace('"', '""') + '"'
    return text


@dataclasses.dataclass(frozen=True)
class _Cell:
    """A cell's span in its row, with its quotes and without its padding."""

    start: int
    end: int
    is_quoted: bool
    text: str


class DelimitedEditor(LineEditor):
    """Rows of CSV, TSV and their like, also as a table of Markdown."""

    @property
    def _delimiter(self) -> str:
        return self.place.delimiter or "\t"

    def cells(self, row: int) -> list[str]:
        return self._padded([cell.text for cell in self._split(self.read(row)[0])])

    def objection(self, column: int, text: str) -> str:
        return cell_objection(text, self._delimiter) or self.document.encoding.objection(text)

    def count_lines(self, row: int) -> int:
        """An open quote takes in further lines if one of them closes its cell."""
        lines = self.document.lines
        if row > len(lines) or not lines[row - 1].count('"') % 2:
            return 1
        last = next((at for at in range(row, len(lines)) if lines[at].count('"') % 2), None)
        if last is None:
            return 1
        spanned = [line.rstrip("\r\n") for line in lines[row - 1 : last + 1]]
        return len(spanned) if len(list(split_rows(spanned, self._delimiter))) == 1 else 1

    def rewritten(self, text: str, cells: Cells) -> str:
        old = self._split(text)
        new = {column: self._spell(cell, column, old) for column, cell in cells.items()}
        splices = [(old[at].start, old[at].end, new[at]) for at in new if at < len(old)]
        blank = quoted("", self._delimiter)
        further = (new.get(at, blank) for at in range(len(old), max(new, default=0) + 1))
        splices.append((old[-1].end, old[-1].end, "".join(self._delimiter + c for c in further)))
        return spliced(text, splices)

    def new_row(self, model: int, cells: Cells) -> str:
        text = self.read(model)[0].lstrip("\ufeff")
        emptied = dict.fromkeys(range(len(self._split(text))), "")
        return self.rewritten(text, {**emptied, **cells})

    def _spell(self, cell: str | Copy, column: int, old: list[_Cell]) -> str:
        if isinstance(cell, Copy):
            text = self.read(cell.row)[0]
            return "".join(text[cell.start : cell.end] for cell in self._split(text)[column:][:1])
        # Quotes that the old cell did not need are the file's habit.
        was = old[column] if column < len(old) else None
        if was is None or not was.is_quoted or not cell:
            return quoted(cell, self._delimiter)
        is_habit = quoted(was.text, self._delimiter) == was.text or all(c.is_quoted for c in old)
        return quoted(cell, self._delimiter, is_habit)

    def _split(self, text: str) -> list[_Cell]:
        start, end = self._without_decoration(text)
        pattern, cells = cell_pattern(self._delimiter, "\n" in text or "\r" in text), []
        for found in pattern.finditer(self._delimiter + text[start:end]):
            if found[1] is not None:
                first, last = found.start(1) - 1, found.end(1) + 1
                content = re.sub("\r\n?", "\n", found[1].replace('""', '"')).strip()
            else:
                content = found[2].strip()
                first = found.start(2) + (found[2].find(content) if content else len(found[2]) // 2)
                last = first + len(content)
            cells.append(_Cell(start + first - 1, start + last - 1, found[1] is not None, content))
        return cells

    def _without_decoration(self, text: str) -> tuple[int, int]:
        start = len(text) - len(text.lstrip("\ufeff"))
        framed = self.place.frame and self.place.frame.fullmatch(text, start)
        return framed.span(1) if framed else (start, len(text))
