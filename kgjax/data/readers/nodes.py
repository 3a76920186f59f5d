"""Reads files about entities: their types, their labels, or both, as in a node file."""

import collections
import dataclasses
import json
import re
from collections.abc import Sequence, Set
from pathlib import Path

from kgjax.data.readers.cells import Row, detect_delimiter, split_rows
from kgjax.data.readers.columns import header_word
from kgjax.data.readers.memory import read_label_mapping
from kgjax.data.readers.text import excerpt, read_lines
from kgjax.errors import DataError

_ID_WORDS = "entity node name id item subject instance nodeindex key uri iri relation property"
_TYPE_WORDS = "type types entitytype nodetype class category kind labels"
_LABEL_WORDS = "name nodename entityname relationname displayname title preflabel label text"
_NEO4J_ID = re.compile(r".*:ID(?:\((.+)\))?(?:\{.*\})?")
# The type columns of Neo4j, Gremlin, APOC and KGX, with what separates several types in a cell.
_SEPARATORS = {":LABEL": ";", "~label": ";", "_labels": ":", "category": "|"}


@dataclasses.dataclass(frozen=True)
class Nodes:
    """Types and labels, by name."""

    types: dict[str, set[str]]
    labels: dict[str, str]


def read_nodes(
    path: Path, encoding: str | None, notes: list[str], names: Set[str], wanted: str
) -> Nodes:
    """Reads a table, or a JSON object of labels.

    Args:
      path, encoding, notes: as for any file.
      names: the graph's names. They tell which column holds the ids.
      wanted: "types" or "labels", which is what the second column of a table without a header is.
    """
    lines = read_lines(path, encoding, notes)
    if wanted == "labels" and "".join(lines[:9]).lstrip().startswith("{"):
        try:
            return Nodes({}, read_label_mapping(json.loads("\n".join(lines))))
        except ValueError as error:
            raise DataError(f"{path} is not valid JSON: {error}.") from error
    delimiter = detect_delimiter(lines, 2, _is_header, path)
    nodes = _read_rows(list(split_rows(lines, delimiter)), path, names, wanted)
    if not nodes.labels and not (nodes.types and wanted == "types"):
        what = wanted.removesuffix("s")
        raise DataError(f"{path} holds no {wanted}. It needs rows of a name, a tab and its {what}.")
    return nodes


def _columns(header: Sequence[str], words: str) -> list[int]:
    """The columns called by any of `words`, in their order. `name:string` is called `name`."""
    plain = [re.sub(r"(?<=.):.*|[\W_]", "", cell).casefold() for cell in header]
    return [at for word in words.split() for at, cell in enumerate(plain) if cell == word]


def _id_columns(header: Sequence[str]) -> list[int]:
    marked = [at for at, cell in enumerate(header) if _NEO4J_ID.fullmatch(cell)]
    words = _ID_WORDS.split()
    worded = [at for at, cell in enumerate(header) if header_word(cell).lstrip("~") in words]
    return marked or worded


def _type_column(header: Sequence[str]) -> int | None:
    marked = [at for at, cell in enumerate(header) if cell in (":LABEL", "~label", "_labels")]
    worded = [at for at, cell in enumerate(header) if header_word(cell) in _TYPE_WORDS.split()]
    return next(iter(marked + worded), None)


def _is_header(cells: list[str]) -> bool:
    ids, described = _id_columns(cells), {_type_column(cells), *_columns(cells, _LABEL_WORDS)}
    is_marked = any(map(_NEO4J_ID.fullmatch, cells))
    return is_marked or any(described - {None, column} for column in ids)


def _read_rows(rows: list[Row], path: Path, names: Set[str], wanted: str) -> Nodes:
    header = ["entity", wanted.removesuffix("s")]
    for index, (_, cells) in enumerate(rows):
        if found := _is_header(cells):
            header, rows = cells, rows[index + 1 :]
        if found or (sum(map(bool, cells)) > 1 and not cells[0].startswith("#")):
            break
    width = len(header)
    for number, cells in rows:
        if any(cells[width:]) and not cells[0].startswith("#"):
            raise DataError(
                f"{path}, line {number}: {excerpt(', '.join(cells))} has more than {width} cells.\n"
                "Give each of an entity's types its own row, and quote a name that holds the "
                "delimiter."
            )
    table = [cells + [""] * (width - len(cells)) for _, cells in rows]
    kind = _type_column(header)

    def keys(column: int) -> list[str]:
        """Each row's name in the graph, where ids that clash carry their space or type."""
        marked = _NEO4J_ID.fullmatch(header[column])
        space = marked and marked[1]
        spaced = (f"{space or (kind is not None and row[kind])}:{row[column]}" for row in table)
        return [
            key if key in names else row[column] for key, row in zip(spaced, table, strict=True)
        ]

    key = max(_id_columns(header), key=lambda column: len(names & set(keys(column))))
    labels = [column for column in _columns(header, _LABEL_WORDS) if column not in (key, kind)]
    if kind is None and wanted == "types":
        # A `label` is a type in some tools and a name in others. Types repeat.
        for column in _columns(header, "label"):
            if len(labels) > 1 or len({row[column] for row in table}) < 0.8 * len(table):
                kind, labels = column, [other for other in labels if other != column]
    nodes = Nodes(collections.defaultdict(set), {})
    separator = None if kind is None else _SEPARATORS.get(header[kind])
    marked = _NEO4J_ID.fullmatch(header[key])
    for name, row in zip(keys(key), table, strict=True):
        stated = "" if kind is None else row[kind]
        stated = stated or (marked and marked[1]) or ""
        if name and stated:
            nodes.types[name].update(
                filter(None, stated.split(separator) if separator else [stated])
            )
        if name and (label := next(filter(None, (row[column] for column in labels)), "")):
            nodes.labels.setdefault(name, label)
    return nodes
