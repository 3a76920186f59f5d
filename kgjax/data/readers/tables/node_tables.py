"""Reads tables about entities: their types, labels and descriptions, as in a node file."""

import collections
import dataclasses
import re
from collections.abc import Iterable, Sequence, Set

from kgjax.data.readers.io.decoding import excerpt
from kgjax.data.readers.tables.columns import header_word, label_column, squeeze
from kgjax.data.readers.tables.rows import ITEM, Row, Table
from kgjax.errors import DataError

_ID_WORD = (
    "entity|node(index)?|name|id|item|subject|instance|key|[ui]ri|identifier|relation|property"
)
_TYPE_WORD = "types?|entitytype|nodetype|class|category|kind|labels|labelv"
_LABEL_WORDS = "name nodename entityname relationname displayname title preflabel label text"
_DESCRIPTION_WORDS = "description desc definition abstract summary comment gloss"
_MARKED_ID = r"[\w .-]*:ID(?:\(([^()]+)\))?(?:\{[^{}]*\})?|~id|_id"
# The type columns of Neo4j, Gremlin, APOC and KGX, with what separates several types in a cell.
_MARKED_TYPES = {":LABEL": ";", "~label": ";", "_labels": ":", "labelV": ";"}
_SEPARATORS = _MARKED_TYPES | {"labels": ":", "category": "|"}


@dataclasses.dataclass(frozen=True)
class Nodes:
    """Types, labels and descriptions by name, and the columns that gave none of them."""

    types: dict[str, set[str]]
    labels: dict[str, str]
    descriptions: dict[str, str]
    ignored: list[str]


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
    beside = [at for at in (label_column(header, own) for own in ids) if at is not None]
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
    header, rows = _split_header(table, wanted)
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
        return [key if (key := f"{own}:{name}") in names else name for own, name in pairs]

    if not found.ids:
        return nodes
    # Edges may name their ends by title, as GraphRAG's do.
    key = max(found.ids + labels, key=lambda column: len(names & set(keys(column))))
    unused = (name for at, name in enumerate(header) if at not in {key, kind, *labels, *texts})
    nodes.ignored.extend(name for name in unused if name not in ("", "node_index"))
    separator, usual = ITEM if kind is None else _SEPARATORS.get(header[kind], ITEM), space(key)
    for name, row in (pair for pair in zip(keys(key), rows, strict=True) if pair[0]):
        if stated := ("" if kind is None else row[kind]) or usual:
            is_plain = separator == ":" and stated[0] != ":"  # As is `schema:Person`.
            parts = (stated if is_plain else stated.replace(separator, ITEM)).split(ITEM)
            nodes.types[name].update(filter(None, parts))
        if label := next((row[at] for at in labels if row[at] and at != key), ""):
            nodes.labels.setdefault(name, label.strip(ITEM).partition(ITEM)[0])
        if text := next((row[at] for at in texts if row[at] and at != key), ""):
            nodes.descriptions.setdefault(name, text.replace(ITEM, " ").strip())
    return nodes


def _split_header(table: Table, wanted: str | None) -> tuple[list[str], list[list[str]]]:
    """The header, or one made up for two columns, and the rows, all as wide as it is."""
    header = table.header
    named = [at for own in vars(_columns(header or ())).values() for at in own]
    rows = list(table.having(named if len(header or ()) > 2 else (0, 1)))
    full = (at for at, (_, c) in enumerate(rows) if sum(map(bool, c)) > 1 and c[0][:1] != "#")
    if header is None and (at := node_header(rows[: next(full, len(rows)) + 1])) is not None:
        header, rows = rows[at][1], rows[at + 1 :]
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
    return header, [cells + [""] * (len(header) - len(cells)) for _, cells in rows]
