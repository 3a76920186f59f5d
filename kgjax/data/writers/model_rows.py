"""Chooses the row of a source that a new fact is modelled on, and so the file that it goes to."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from kgjax.data.source_files import SourceFile


@dataclasses.dataclass(frozen=True)
class ModelRow:
    """The row that states the fact at `position` in a file's facts."""

    file: SourceFile
    position: int
    undirected: bool


def undirected_facts(file: SourceFile) -> np.ndarray:
    """[N] bool: whether each of a file's facts comes from a row that holds both ways."""
    if file.layout is not None and file.layout.undirected:
        return np.ones(len(file.facts), bool)
    if not file.mirrored.any():
        return file.mirrored
    # Several edges may share a line of JSON, so the row's number alone does not tell.
    heads, relations, tails = file.facts.numbered.ids.T
    columns = (file.rows, relations, np.minimum(heads, tails), np.maximum(heads, tails))
    _, edge = np.unique(np.stack(columns, axis=1), axis=0, return_inverse=True)
    undirected = np.isin(edge.ravel(), edge.ravel()[file.mirrored])
    # A self-loop has no reverse to show it, so it counts as undirected only if all else is.
    return np.ones_like(undirected) if undirected[heads != tails].all() else undirected


class ModelRows:
    """The model of a new fact is the last row of train that has its relation, else any row.

    A row that holds one way is preferred, since it adds no fact that nobody asked for.
    """

    def __init__(self, files: Sequence[SourceFile]) -> None:
        self._by_relation: dict[str, ModelRow] = {}
        self._by_file: list[ModelRow] = []
        for file in files:
            if file.split == "train" and len(file.facts):
                self._add(file)

    def _add(self, file: SourceFile) -> None:
        numbered, undirected = file.facts.numbered, undirected_facts(file)
        heads, relations, tails = numbered.ids.T
        # A self-loop does not show whether its row is undirected, so it is the last choice.
        merit = np.where(heads == tails, 1, np.where(undirected, 2, 3)) * ~file.mirrored
        scores = merit.astype(np.int64) * len(merit) + np.arange(len(merit))
        has_directions = file.layout and file.layout.relation is not None and file.mirrored.any()
        best = np.zeros(len(numbered.relations), np.int64)
        np.maximum.at(best, relations, scores)
        *positions, overall = (np.append(best, best.max()) % len(merit)).tolist()
        for relation, position in zip(numbered.relations, positions, strict=True):
            if has_directions and heads[position] == tails[position]:
                position = overall
            self._by_relation[relation] = ModelRow(file, position, bool(undirected[position]))
        self._by_file.append(ModelRow(file, overall, bool(undirected[overall])))

    def of(self, relation: str) -> ModelRow | None:
        """The model for a fact of this relation; None if the source has no files."""
        if relation in self._by_relation:
            return self._by_relation[relation]
        return max(self._by_file, key=lambda row: _holds(row.file, relation), default=None)


def _holds(file: SourceFile, relation: str) -> bool:
    """Whether a file that has no fact of this relation could take one."""
    layout = file.layout
    if layout is None or layout.relation is not None:
        return True
    return layout.wide and relation in layout.columns
