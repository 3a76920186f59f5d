"""Reads the rows of delimited text that have too many cells, since a delimiter was not quoted."""

import itertools
import re
from collections.abc import Iterable, Sequence

from kgjax.data.related.schema import NO_KEY

_MOST_SURPLUS = 3  # The ways to join cells grow with this power of the row's width.
_QUOTED = re.compile(r'"(?:[^"]|"")*"')


class RowMender:
    """Finds the cells that belong together, by what the table's sound rows look like."""

    def __init__(self, columns: Sequence[Iterable[str]], delimiter: str) -> None:
        self._shapes = [set(map(_shape, set(cells))) for cells in columns]
        self._delimiter = delimiter

    def mend(self, cells: list[str], line: str) -> list[str | None] | None:
        """A row's cells as the header has them, or None if no way to join them fits the columns.

        Where several ways fit, a cell on which they differ is None.
        """
        surplus = len(cells) - len(self._shapes)
        pieces = _QUOTED.sub("q", line).split(self._delimiter)
        if surplus < 1 or len(pieces) != len(cells):
            return None
        # People put a space after a comma, and programs do not.
        spaced = [at for at in range(1, len(cells)) if pieces[at].startswith(" ")]
        gaps = spaced if len(spaced) >= surplus else range(1, len(cells))
        if surplus > _MOST_SURPLUS and len(gaps) > surplus:
            return None
        ways = (self._joined(cells, way, spaced) for way in itertools.combinations(gaps, surplus))
        fitting = [row for row in ways if row is not None]
        if not fitting:
            return None
        return [
            choices[0] if len(set(choices)) == 1 else None for choices in zip(*fitting, strict=True)
        ]

    def _joined(self, cells: list[str], gaps: Sequence[int], spaced: list[int]) -> list[str] | None:
        """The row with the cell after each gap joined to the one before, if it fits the columns."""
        row: list[str] = []
        for at, cell in enumerate(cells):
            if at in gaps:
                row[-1] += self._delimiter + " " * (at in spaced) + cell
            else:
                row.append(cell)
        pairs = zip(map(_shape, row), self._shapes, strict=True)
        fits = all(shape in seen or shape == "none" or seen <= {"none"} for shape, seen in pairs)
        return row if fits else None


def _shape(cell: str) -> str:
    if cell in NO_KEY:
        return "none"
    return "number" if re.fullmatch(r"[-+]?\d+([.,]\d+)*", cell) else "text"
