"""Reads tables about entities: their types, labels and descriptions, as in a node file."""

import collections
import dataclasses
import re
from collections.abc import Iterable, Sequence, Set

import numpy as np

from kgjax.data.facts import Facts
from kgjax.data.readers.io.decoding import excerpt
from kgjax.data.readers.tables.columns import header_word, label_column, squeeze
from kgjax.data.readers.tables.rows import ITEM, Row, Table
from kgjax.data.source_files import NodeFile, TableLayout
from kgjax.errors import DataError

_ID_WORD = (
    "entity|node(index)?|name|id|item|subject|instance|key|[ui]ri|identifier|relation|property"
)
_TYPE_WORD = "types?|entitytype|nodetype|class|category|kind|labels|labelv"
_LABEL_WORDS = "name nodename entityname relationname displayname title preflabel label text"
_DESCRIPTION_WORDS = "description desc definition abstract summary comment gloss"
_POSITIONS = ("", "node_index")  # Columns that only count the rows.
_MARKED_ID = r"[\w .-]*:ID(?:\(([^()]+)\))?(?:\{[^{}]*\})?|~id|_id"
# The type columns of Neo4j, Gremlin, APOC and KGX, with what separates several types in a cell.
_MARKED_TYPES = {":LABEL": ";", "~label": ";", "_labels": ":", "labelV": ";"}
_SEPARATORS = _MARKED_TYPES | {"labels": ":", "category": "|"}


# What the type after a property's name, as in `born:date`, declares it to be.
_DECLARED_KINDS = {
    "number": "byte|short|int(eger)?|long|float|double",
    "date": "(local)?date(time)?",
}


@dataclasses.dataclass
class Nodes:
    """What a table says about entities, by name.

    Attributes:
      types, labels, descriptions: by entity.
      further: the columns that gave none of those.
      properties: the cells of the further columns, as (entity, column, cell).
      property_rows: the row of each.
      kinds: "number" or "date", for the properties whose column declares it.
      file: how the table was read, if it came from a file.
    """

    types: dict[str, set[str]]
    labels: dict[str, str]
    descriptions: dict[str, str]
    further: list[str]
    properties: Facts = dataclasses.field(default_factory=lambda: Facts.of(()))
    property_rows: list[int] = dataclasses.field(default_factory=list)
    kinds: dict[str, str] = dataclasses.field(default_factory=dict)
    file: NodeFile | None = None


@dataclasses.dataclass
class _Columns:
    ids: list[int]  # Each kind has its surest column first.
    types: list[int]
    labels: list[int]
    descriptions: list[int]


def _columns(header: Sequence[str]) -> _Columns:
    """`name:string` is called `name`, and beside `tree_id`, `tree_name` has labels."""
    plain = [squeeze(re.sub(r"(?<=.):.*", "", cell)) for cell in header]

    def matching(pattern: str, cells: Iterable[str] = header) -> list[int]:
        return [at for at, cell in enumerate(cells) if re.fullmatch(pattern, cell)]

    def called(words: str) -> list[int]:
        return [at for word in words.split() for at in matching(word, plain)]

    words = list(map(header_word, header))
    ids = matching(_MARKED_ID) or matching(_ID_WORD, words) + matching(r".*(_id|[a-z]I[dD])")
    types = matching("|".join(_MARKED_TYPES)) + matching(_TYPE_WORD, words)
    beside = [at for at in (label_column(header, id_column) for id_column in ids) if at is not None]
    return _Columns(ids, types[:1], called(_LABEL_WORDS) or beside, called(_DESCRIPTION_WORDS))


def node_header(rows: Iterable[Row]) -> int | None:
    """The index of the first row that names ids, and types, labels or descriptions."""
    for index, (_, cells) in enumerate(rows):
        found = _columns(cells)
        described = {*found.types, *found.labels, *found.descriptions}
        if any(described - {at} or re.fullmatch(_MARKED_ID, cells[at]) for at in found.ids):
            return index
    return None


def read_nodes(table: Table, names: Set[str], wanted: str | None = None) -> Nodes:
    """Reads what a table says. The graph's `names` tell which column holds the ids.

    Without a header, its second column has what is `wanted`: "types", "labels" or "descriptions".
    """
    (header_row, header), numbered = _split_header(table, wanted)
    numbers, rows = [number for number, _ in numbered], [cells for _, cells in numbered]
    found, nodes = _columns(header), Nodes(collections.defaultdict(set), {}, {}, [])
    kind, texts = next(iter(found.types), None), found.descriptions
    labels = [column for column in found.labels if column != kind]
    if wanted == "labels" and not labels:
        labels, texts = texts, []
    elif wanted == "descriptions" and not texts:
        texts = labels[-1:]
    # A `label` is a type in some tools and a name in others. Types repeat.
    for at in [at for at in labels if squeeze(header[at]) == "label" and wanted in ("types", None)]:
        values = [row[at] for row in rows if row[at]]
        if kind is None and len(set(values)) < 0.8 * len(values):
            labels.remove(kind := at)

    def space(column: int) -> str:
        return (marked[1] or "") if (marked := re.fullmatch(_MARKED_ID, header[column])) else ""

    def keys(column: int) -> list[str]:
        """Each row's name in the graph, where ids that clash carry their space or type."""
        given = space(column)
        pairs = ((given or ("" if kind is None else row[kind]), row[column]) for row in rows)
        return [key if (key := f"{space}:{name}") in names else name for space, name in pairs]

    if not found.ids:
        return nodes
    # Edges may name their ends by title, as GraphRAG's do.
    key = max(found.ids + labels, key=lambda column: len(names & set(keys(column))))
    entities, used = keys(key), {key, kind, *labels, *texts}
    further = [at for at, name in enumerate(header) if at not in used and name not in _POSITIONS]
    nodes.further.extend(header[at] for at in further)
    for at in further:
        _add_property(
            nodes, header[at], zip(entities, (row[at] for row in rows), numbers, strict=True)
        )
    if place := table.place():
        layout = TableLayout(
            tuple(header), header_row or None, table.delimiter, key, frame=table.frame
        )
        nodes.file = NodeFile(place, layout, entities, np.array(numbers, np.int32))
    separator, usual = ITEM if kind is None else _SEPARATORS.get(header[kind], ITEM), space(key)
    for name, row in (pair for pair in zip(entities, rows, strict=True) if pair[0]):
        if stated := ("" if kind is None else row[kind]) or usual:
            is_plain = separator == ":" and stated[0] != ":"  # As is `schema:Person`.
            parts = (stated if is_plain else stated.replace(separator, ITEM)).split(ITEM)
            nodes.types[name].update(filter(None, parts))
        if label := next((row[at] for at in labels if row[at] and at != key), ""):
            nodes.labels.setdefault(name, label.strip(ITEM).partition(ITEM)[0])
        if text := next((row[at] for at in texts if row[at] and at != key), ""):
            nodes.descriptions.setdefault(name, text.replace(ITEM, " ").strip())
    return nodes


def _add_property(nodes: Nodes, column: str, cells: Iterable[tuple[str, str, int]]) -> None:
    """Adds a column's (entity, cell, row). A list or an object is no value."""
    typed = re.fullmatch(
        rf"(?i)(.+):({'|'.join(_DECLARED_KINDS.values())}|string|bool(ean)?)", column
    )
    name = typed[1] if typed else column
    for kind, types in _DECLARED_KINDS.items():
        if typed and re.fullmatch(types, typed[2].lower()):
            nodes.kinds[name] = kind
    for entity, cell, number in cells:
        if entity and cell and ITEM not in cell:
            nodes.properties.heads.append(entity)
            nodes.properties.relations.append(name)
            nodes.properties.tails.append(cell)
            nodes.property_rows.append(number)


def _split_header(table: Table, wanted: str | None) -> tuple[Row, list[Row]]:
    """The header, or one made up for two columns, and the rows, all as wide as it is."""
    header, header_row = table.header, 0
    named = [at for places in vars(_columns(header or ())).values() for at in places]
    # Parquet's sample leaves bulky columns empty, and those are read only if they are named.
    named += {at for _, cells in table.sample for at, cell in enumerate(cells) if cell}
    rows = list(table.having(named if len(header or ()) > 2 else (0, 1)))
    full = (at for at, (_, c) in enumerate(rows) if sum(map(bool, c)) > 1 and c[0][:1] != "#")
    if header is None and (at := node_header(rows[: next(full, len(rows)) + 1])) is not None:
        (header_row, header), rows = rows[at], rows[at + 1 :]
    elif header is None and wanted is None and rows and _columns(rows[0][1]).ids:
        (header_row, header), rows = rows[0], rows[1:]  # Ids and properties, and nothing else.
    if wanted is None and not _columns(header or ()).ids:
        raise DataError(f"{table.name}, which has no header with a column `id`.")
    # After a tab, a third cell is a description. After a comma, it may be the rest of a name.
    if header is None and wanted != "types" and table.delimiter in ("\t", None):
        at = 2 if wanted == "labels" else 1
        rows = [(n, [*cells[:at], " ".join(filter(None, cells[at:]))]) for n, cells in rows]
        header = ["entity", "text", "description"][: at + 1]
    elif header is None or (len(header) == 2 and not _columns(header).ids):
        header = ["entity", "type" if wanted == "types" else "text"]
    for number, cells in rows:
        if any(cells[(width := len(header)) :]) and not cells[0].startswith("#"):
            cause = f"{excerpt(', '.join(cells))} has more than {width} cells"
            raise DataError(f"{table.where(number)}: {cause}.\nAdd a header, or quote a name.")
    padded = [(number, cells + [""] * (len(header) - len(cells))) for number, cells in rows]
    return (header_row, header), padded
