"""Layouts that list facts as ids beside files of names: OpenKE's, and PyKEEN's saved triples."""

from collections.abc import Mapping

from kgjax.data.facts import Facts, Splits
from kgjax.data.readers.cells import split_cells
from kgjax.data.readers.streams import Location
from kgjax.data.readers.text import excerpt, read_lines
from kgjax.errors import DataError

OPENKE_MARKER = "train2id.txt"
PYKEEN_MARKER = "numeric_triples.tsv.gz"

_Rows = list[tuple[int, str]]  # (line number, text)


def read_openke(folder: Location, encoding: str | None, notes: list[str]) -> Splits:
    """Reads `entity2id.txt`, `relation2id.txt` and the `head tail relation` ids of each split."""

    def rows(path: Location) -> _Rows:
        found = _rows(path, encoding, notes)
        if found and found[0][1].isdecimal():
            (number, count), found = found[0], found[1:]
            if count.lstrip("0") != str(len(found)).lstrip("0"):
                raise DataError(
                    f"{path}, line {number}: announces {count} rows, but {len(found)} follow. "
                    "Copy the file again, or correct the count."
                )
        return found

    def names(path: Location) -> dict[str, str]:
        return _names(path, [(n, line.rsplit(None, 1)[::-1]) for n, line in rows(path)])

    entities, relations = names(folder / "entity2id.txt"), names(folder / "relation2id.txt")

    def split(name: str) -> Facts:
        path = folder / f"{name}2id.txt"
        return _facts(path, rows(path), entities, relations, relation_column=2)

    dev, test = (
        split(name) if (folder / f"{name}2id.txt").exists() else None for name in ("valid", "test")
    )
    return Splits(split("train"), dev, test)


def read_pykeen(folder: Location, encoding: str | None, notes: list[str]) -> Facts:
    """Reads a folder that `TriplesFactory.to_path_binary` wrote. Each file has a header."""

    def names(path: Location) -> dict[str, str]:
        rows = _rows(path, encoding, notes)[1:]
        return _names(path, [(number, split_cells(line, "\t")) for number, line in rows])

    entities = names(folder / "entity_to_id.tsv.gz")
    relations = names(folder / "relation_to_id.tsv.gz")
    path = folder / PYKEEN_MARKER
    return _facts(path, _rows(path, encoding, notes)[1:], entities, relations, relation_column=1)


def _rows(path: Location, encoding: str | None, notes: list[str]) -> _Rows:
    lines = map(str.strip, read_lines(path, encoding, notes))
    return [(number, line) for number, line in enumerate(lines, 1) if line]


def _names(path: Location, rows: list[tuple[int, list[str]]]) -> dict[str, str]:
    """Names by id, from (line number, [id, name]) rows."""
    names: dict[str, str] = {}
    taken: set[str] = set()
    for number, cells in rows:
        if len(cells) != 2 or not cells[0].isdecimal():
            raise DataError(f"{path}, line {number}: expected a name and a numeric id.")
        key, name = cells
        if key in names or name in taken:
            raise DataError(
                f"{path}, line {number}: the id {key} or the name {excerpt(name)} is listed twice."
            )
        names[key] = name
        taken.add(name)
    return names


def _facts(
    path: Location,
    rows: _Rows,
    entities: Mapping[str, str],
    relations: Mapping[str, str],
    relation_column: int,
) -> Facts:
    if not rows:
        raise DataError(f"{path} holds no facts. Fill it or remove it.")
    order = "head, tail, relation" if relation_column == 2 else "head, relation, tail"
    facts = Facts.of(())
    for number, line in rows:
        ids = line.split()
        if len(ids) != 3:
            raise DataError(f"{path}, line {number}: {excerpt(line)} is not three ids ({order}).")
        try:
            facts.heads.append(entities[ids[0]])
            facts.relations.append(relations[ids[relation_column]])
            facts.tails.append(entities[ids[3 - relation_column]])
        except KeyError as error:
            raise DataError(
                f"{path}, line {number}: the id {error.args[0]} has no name in this folder's "
                f"lists. The ids must come in the order {order}."
            ) from error
    return facts
