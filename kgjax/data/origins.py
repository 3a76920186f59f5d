"""Where each fact came from: its file, and its row there."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import NotRequired, TypedDict

import numpy as np

from kgjax.data.facts import Facts
from kgjax.lazy import cached_property

NO_FILE = -1


class Origin(TypedDict):
    """A fact's place, as findings show it. Only a workbook has a `sheet`."""

    file: str
    row: int
    sheet: NotRequired[str]


@dataclasses.dataclass(frozen=True, eq=False)
class FileRows:
    """The facts of one file by name, each with its row.

    Attributes:
      name: the file's name, or its path within the folder or archive that was read.
      sheet: the sheet, if the file is a workbook.
      facts: in the order read.
      rows: [N] int32, counted from 1: the line of a text file, or the row of a sheet. Where a
        format has neither, the number of the record, edge or statement.
    """

    name: str
    sheet: str | None
    facts: Facts
    rows: np.ndarray


@dataclasses.dataclass(frozen=True, eq=False)
class Origins:
    """The file and row of facts that are given as ids. A fact's first entry is the one that counts.

    Attributes:
      files: [F] the name of each file, and its sheet or None.
      facts: [M, 3] int32 (head, relation, tail), in any order.
      file_ids: [M] int32 positions in `files`.
      rows: [M] int32, as in `FileRows`.
    """

    files: tuple[tuple[str, str | None], ...]
    facts: np.ndarray
    file_ids: np.ndarray
    rows: np.ndarray

    @classmethod
    def joined(cls, parts: Iterable["Origins"] = ()) -> "Origins":
        """The entries of all `parts`, of which the earlier go first."""
        files: dict[tuple[str, str | None], int] = {}
        nothing = np.zeros(0, np.int32)
        facts, file_ids, rows = [nothing.reshape(0, 3)], [nothing], [nothing]
        for part in parts:
            new_ids = [files.setdefault(file, len(files)) for file in part.files]
            facts.append(part.facts)
            file_ids.append(np.array(new_ids, np.int32)[part.file_ids])
            rows.append(part.rows)
        return cls(
            tuple(files), np.concatenate(facts), np.concatenate(file_ids), np.concatenate(rows)
        )

    @classmethod
    def from_files(
        cls, files: Iterable[FileRows], entities: Mapping[str, int], relations: Mapping[str, int]
    ) -> "Origins":
        """Numbers the facts of `files`. Those with a name that has no id are left out."""

        def numbered(file: FileRows) -> "Origins":
            names = file.facts.numbered
            entity_ids = np.array([entities.get(name, -1) for name in names.entities], np.int32)
            relation_ids = np.array([relations.get(name, -1) for name in names.relations], np.int32)
            file_ids = np.zeros(len(file.rows), np.int32)
            origins = cls(((file.name, file.sheet),), names.ids, file_ids, file.rows)
            return origins.renumbered(entity_ids, relation_ids)

        return cls.joined(map(numbered, files))

    def __eq__(self, other: object) -> bool:
        """Whether every fact has the same origin in both."""
        if not isinstance(other, Origins):
            return NotImplemented
        facts = np.concatenate([self.facts, other.facts])
        return self.of(facts) == other.of(facts)

    def of(self, facts: np.ndarray) -> list[Origin | None]:
        """The origin of each of [N, 3] facts; None for one that came from no file."""
        file_ids, rows = self.find(facts)
        origins: list[Origin | None] = [None] * len(rows)
        for index in np.flatnonzero(file_ids != NO_FILE).tolist():
            name, sheet = self.files[file_ids[index]]
            origins[index] = origin = Origin(file=name, row=int(rows[index]))
            if sheet is not None:
                origin["sheet"] = sheet
        return origins

    def find(self, facts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For [N, 3] facts, [N] positions in `files` and [N] rows; else `NO_FILE` and 0."""
        facts = np.asarray(facts, np.int64).reshape(-1, 3)
        file_ids, rows = np.full(len(facts), NO_FILE, np.int32), np.zeros(len(facts), np.int32)
        shape, sorted_keys, order = self._index
        asked = np.flatnonzero(((facts >= 0) & (facts < shape)).all(axis=1))
        keys = _pack(facts[asked], shape)
        places = np.minimum(np.searchsorted(sorted_keys, keys), len(sorted_keys) - 1)
        is_found = sorted_keys[places] == keys
        found, entries = asked[is_found], order[places[is_found]]
        file_ids[found], rows[found] = self.file_ids[entries], self.rows[entries]
        return file_ids, rows

    def select(self, kept: np.ndarray) -> "Origins":
        """The entries that the [M] mask keeps."""
        if kept.all():
            return self
        return Origins(self.files, self.facts[kept], self.file_ids[kept], self.rows[kept])

    def renumbered(self, entity_ids: np.ndarray, relation_ids: np.ndarray) -> "Origins":
        """These entries with a new id for each old one. A negative id drops its entries."""
        heads, relations, tails = self.facts.T
        facts = np.stack([entity_ids[heads], relation_ids[relations], entity_ids[tails]], axis=1)
        return dataclasses.replace(self, facts=facts).select(facts.min(axis=1) >= 0)

    def by_name(self, entities: Sequence[str], relations: Sequence[str]) -> tuple[FileRows, ...]:
        """The inverse of `from_files`."""
        parts = (self.select(self.file_ids == file_id) for file_id in range(len(self.files)))
        return tuple(
            FileRows(name, sheet, Facts.named(part.facts, entities, relations), part.rows)
            for (name, sheet), part in zip(self.files, parts, strict=True)
        )

    @cached_property
    def _index(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The bounds of the ids, the facts' keys in order, and the entry behind each key.

        It is built at the first look-up, so that loading does not pay for the sort.
        """
        shape = self.facts.max(axis=0, initial=-1).astype(np.int64) + 1
        keys = _pack(self.facts, shape)
        order = np.argsort(keys, kind="stable").astype(np.int32)
        return shape, keys[order], order


def _pack(facts: np.ndarray, shape: np.ndarray) -> np.ndarray:
    return (facts[:, 0].astype(np.int64) * shape[1] + facts[:, 1]) * shape[2] + facts[:, 2]
