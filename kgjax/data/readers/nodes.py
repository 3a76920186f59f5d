"""Reads tables about entities: their types, their labels, or both, as in a node file."""

import collections
import dataclasses
import re
from collections.abc import Sequence, Set

from kgjax.data.readers.columns import header_word, squeeze
from kgjax.data.readers.table import ITEM, Table
from kgjax.data.readers.text import excerpt
from kgjax.errors import DataError

_ID_WORD = re.compile(
    "entity|node|name|id|item|subject|instance|nodeindex|key|uri|iri|identifier|relation|property"
)
_TYPE_WORD = re.compile("types?|entitytype|nodetype|class|category|kind|labels|labelv")
_LABEL_WORDS = "name nodename entityname relationname displayname title preflabel label text"
_MARKED_ID = re.compile(r"[\w .-]*:ID(?:\(([^()]+)\))?(?:\{[^{}]*\})?|~id|_id")
# The type columns of Neo4j, Gremlin, APOC and KGX, with what separates several types in a cell.
_MARKED_TYPES = {":LABEL": ";", "~label": ";", "_labels": ":"}
_SEPARATORS = _MARKED_TYPES | {"labels": ":", "category": "|"}


@dataclasses.dataclass(frozen=True)
class Nodes:
    """Types and labels, by name."""

    types: dict[str, set[str]]
    labels: dict[str, str]


def is_node_header(cells: Sequence[str]) -> bool:
    """Whether these cells name a column of ids, and one of types or labels."""
    described = {_type_column(cells), *_label_columns(cells)}
    is_marked = any(map(_MARKED_ID.fullmatch, cells))
    return is_marked or any(described - {None, column} for column in _id_columns(cells))


def read_nodes(table: Table, names: Set[str], wanted: str | None = None) -> Nodes:
    """Reads what a table says about entities and relations.

    Args:
      table: the rows.
      names: the graph's names. They tell which column holds the ids.
      wanted: "types" or "labels", which is what the second column of a table without a header is.
        None requires a header.
    """
    header, rows = _split_header(table, wanted)
    kind = _type_column(header)
    labels = [column for column in _label_columns(header) if column != kind]
    if kind is None and wanted != "labels":
        # A `label` is a type in some tools and a name in others. Types repeat.
        for column in [at for at in labels if squeeze(header[at]) == "label"]:
            values = [row[column] for row in rows if row[column]]
            if len(set(values)) < 0.8 * len(values):
                kind = column
                labels.remove(column)

    def space(column: int) -> str:
        marked = _MARKED_ID.fullmatch(header[column])
        return (marked and marked[1]) or ""

    def keys(column: int) -> list[str]:
        """Each row's name in the graph, where ids that clash carry their space or type."""
        given, ids = space(column), [row[column] for row in rows]
        kinds = [given or ("" if kind is None else row[kind]) for row in rows]
        spaced = (f"{own}:{name}" for own, name in zip(kinds, ids, strict=True))
        return [key if key in names else name for key, name in zip(spaced, ids, strict=True)]

    nodes = Nodes(collections.defaultdict(set), {})
    if not _id_columns(header):
        return nodes
    key = max(_id_columns(header), key=lambda column: len(names & set(keys(column))))
    separator = ITEM if kind is None else _SEPARATORS.get(header[kind], ITEM)
    for name, row in zip(keys(key), rows, strict=True):
        stated = ("" if kind is None else row[kind]) or space(key)
        if name and stated:
            is_plain = separator == ":" and stated[0] != ":"  # As is `schema:Person`.
            parts = (stated if is_plain else stated.replace(separator, ITEM)).split(ITEM)
            nodes.types[name].update(filter(None, parts))
        label = next(filter(None, (row[column] for column in labels if column != key)), "")
        if name and label:
            nodes.labels.setdefault(name, label.strip(ITEM).partition(ITEM)[0])
    return nodes


def _label_columns(header: Sequence[str]) -> list[int]:
    """Surest first. `name:string` is called `name`."""
    plain = [squeeze(re.sub(r"(?<=.):.*", "", cell)) for cell in header]
    return [at for word in _LABEL_WORDS.split() for at, cell in enumerate(plain) if cell == word]


def _id_columns(header: Sequence[str]) -> list[int]:
    marked = [at for at, cell in enumerate(header) if _MARKED_ID.fullmatch(cell)]
    worded = [at for at, cell in enumerate(header) if _ID_WORD.fullmatch(header_word(cell))]
    own = [at for at, cell in enumerate(header) if re.search(r"(_id|[a-z]Id|[a-z]ID)$", cell)]
    return marked or worded + own


def _type_column(header: Sequence[str]) -> int | None:
    marked = [at for at, cell in enumerate(header) if cell in _MARKED_TYPES]
    worded = [at for at, cell in enumerate(header) if _TYPE_WORD.fullmatch(header_word(cell))]
    return next(iter(marked + worded), None)


def _split_header(table: Table, wanted: str | None) -> tuple[list[str], list[list[str]]]:
    """The header, or one made up for two columns, and the rows, all as wide as it is."""
    header, rows = table.header, list(table.rows)
    for index, (_, cells) in enumerate(rows if header is None else ()):
        if is_node_header(cells):
            header, rows = cells, rows[index + 1 :]
        if header or (sum(map(bool, cells)) > 1 and not cells[0].startswith("#")):
            break
    if wanted is None and not _id_columns(header or ()):
        raise DataError(f"{table.origin}, which has no header with a column `id`.")
    # After a tab, a third cell is a description. After a comma, it may be the rest of a name.
    is_open = header is None and wanted == "labels" and table.delimiter in ("\t", None)
    if header is None or (len(header) == 2 and not _id_columns(header)):
        header = ["entity", "type" if wanted == "types" else "text"]
    width = len(header)
    for number, cells in rows:
        if any(cells[width:]) and not cells[0].startswith("#") and not is_open:
            raise DataError(
                f"{table.where(number)}: {excerpt(', '.join(cells))} has more than {width} cells.\n"
                "Name the columns in a header (id, type, name), give each of an entity's types its "
                "own row, and quote a name that holds the delimiter."
            )
    return header, [cells + [""] * (width - len(cells)) for _, cells in rows]
