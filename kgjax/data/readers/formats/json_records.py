"""Reads JSON and JSON Lines: lists of facts, pandas' layouts, and graphs with nodes and edges."""

import dataclasses
import itertools
import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from kgjax.data import limits
from kgjax.data.locations import Location
from kgjax.data.readers import release_3
from kgjax.data.readers.formats.json_dialects import as_node, link, records_in, translate
from kgjax.data.readers.io.decoding import excerpt
from kgjax.data.readers.options import ReadOptions
from kgjax.data.readers.proposals import SKIP, Doubt, counted
from kgjax.data.readers.tables.columns import ENDS, roles_of
from kgjax.data.readers.tables.rows import Table, stored_text
from kgjax.errors import DataError

_EDGE_KEYS = ("edges", "links", "relationships", "rels", "triples", "triplets", "facts")
_NODE_KEYS = ("nodes", "vertices", "entities")
_TWO_LINES = re.compile(r"\A\s*[{[].*[]}][ \r]*\n\s*[{[]|[]}]\r?\n[{[]")  # With no comma between.
_BETWEEN_VALUES = re.compile(r"(?m)(?:\s+|^(?:```|#|//).*)*+")  # Code fences and comments too.


def is_json_ld(text: str) -> bool:
    """Whether a JSON text is linked data."""
    is_expanded = '"@id"' in text and re.search(r'"\w+:[^"\s]+"\s*:', text)
    return bool(is_expanded or re.search(r'"@(context|graph)"\s*:', text))


def parse_json(
    text: str, path: Location, skipped: list[int] | None = None
) -> Iterator[tuple[int, Any]]:
    """Yields each value at the top of a text with its line: one for JSON, many for JSON Lines.

    If there is a list of `skipped` lines, a broken line of JSON Lines joins it and is no error.
    """
    is_lines = bool(_TWO_LINES.search(text))
    # Numbers stay as they are written, since they are names. GraphSON wraps values in their types.
    unwrap = (lambda fields: fields.get("@value", fields)) if '"@value"' in text else None
    parsers: dict[str, Any] = {"parse_int": str, "parse_float": str, "object_hook": unwrap}
    decoder = json.JSONDecoder(parse_constant=lambda _: None, **parsers)
    end, line = 0, 1
    while (space := _BETWEEN_VALUES.match(text, end)) and (start := space.end()) < len(text):
        line += space[0].count("\n")
        try:
            value, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            if is_lines and skipped is not None:
                skipped.append(line)
                end = stop if (stop := text.find("\n", start)) >= 0 else len(text)
                continue
            cause = f"not valid JSON ({error.msg}) at {excerpt(text[error.pos : error.pos + 30])}"
            where = f"{path}, line {error.lineno}"
            raise Doubt(f"{where}: {cause}.", SKIP if is_lines else {}, "Correct it.") from error
        except RecursionError as error:
            raise DataError(f"{path}, line {line}: JSON that is nested too deeply.") from error
        yield line, value
        line += text.count("\n", start, end)


def json_table(text: str, path: Location, options: ReadOptions) -> Table:
    """The edges of a JSON text, with its nodes if it lists any."""
    skipped: list[int] = []
    values = parse_json(text, path, skipped if options.skip_incomplete else None)
    first, found = list(itertools.islice(values, 2)), _Graph(path)
    if len(first) == 1 and not skipped:
        table = found.table(enumerate(_records(first[0][1]), 1), "record")
    else:
        table = found.table(itertools.chain(first, values), "line")
    options.note_unread(path.name, "the keys", list(found.ignored))
    if skipped:
        count = counted(len(skipped), "broken lines")
        options.notes.append(f"{path.name}: skipped {count}, from line {skipped[0]} on.")
    return table


def json_nodes(text: str, path: Location, options: ReadOptions) -> Table:
    """The nodes of a JSON text: listed, or an object from a name to a text or a record."""
    values = [value for _, value in parse_json(text, path)]
    value = values[0] if len(values) == 1 else values
    if isinstance(value, dict):
        if key := next((key for key in _NODE_KEYS if isinstance(value.get(key), list)), None):
            options.note_unread(path.name, "the keys", [other for other in value if other != key])
            value = value[key]
        elif any(isinstance(item, dict) for item in value.values()):
            value = _keyed(value)
        else:
            value = [[name, item] for name, item in value.items()]
    table = _Graph(path).table(enumerate(_records(value), 1), "record")
    return table if table.rows else table.nodes or table


def _keyed(value: dict[str, Any]) -> list[dict[str, Any]]:
    return [(v if isinstance(v, dict) else {"label": v}) | {"id": k} for k, v in value.items()]


def _records(value: Any) -> Iterable[Any]:
    """The items of a list, or the rows of a data frame in any of pandas' layouts."""
    if not isinstance(value, dict):
        is_list = isinstance(value, list)
        return value if is_list and (not value or {dict, list} & {*map(type, value)}) else [value]
    items, has_ends = list(value.values()), roles_of(*value) >= ENDS
    if all(isinstance(value.get(key), list) for key in ("columns", "data")):
        names, rows = list(map(stored_text, value["columns"])), value["data"]
        return (dict(zip(names, r, strict=False)) if isinstance(r, list) else r for r in rows)
    if items and all(isinstance(item, dict) for item in items):
        if all(map(str.isdecimal, value)) or all(roles_of(*item) >= ENDS for item in items):
            return items
        is_named = has_ends and items[0].keys().isdisjoint(("id", "name"))
        is_indexed = is_named or all(map(str.isdecimal, items[0]))
        if is_indexed and all(item.keys() == items[0].keys() for item in items):
            return ({key: item[row] for key, item in value.items()} for row in items[0])
    elif has_ends and all(isinstance(v, list) and len(v) == len(items[0]) for v in items):
        return (dict(zip(value, row, strict=True)) for row in zip(*items, strict=True))
    return [value]


@dataclasses.dataclass
class _Graph:
    """Collects the edges and nodes of records, and of the graphs that records wrap."""

    path: Location
    nodes: list[dict[str, Any]] = dataclasses.field(default_factory=list)
    ignored: dict[str, None] = dataclasses.field(default_factory=dict)
    directed: set[bool] = dataclasses.field(default_factory=set)  # What each graph says it is.

    def table(self, items: Iterable[tuple[int, Any]], unit: str) -> Table:
        origin, rows = str(self.path), []

        def records() -> Iterator[tuple[int, Any]]:
            edges = ((number, edge) for number, item in items for edge in self._edges(item, True))
            for count, (number, edge) in enumerate(self._without_nodes(edges), 1):
                limits.check_count(count, limits.MAX_FACTS, "facts", origin)
                number = number if unit == "line" else count
                if isinstance(edge, dict):
                    yield number, edge
                elif not isinstance(edge, list):
                    cause = f"{excerpt(str(edge))} is neither a record nor a list of names"
                    raise DataError(f"{origin}, {unit} {number}: {cause}.")
                elif any(cells := list(map(stored_text, edge))):
                    rows.append((number, cells))

        table = Table.of_records(origin, self.path.name, records(), unit)
        if rows and table.header:
            raise DataError(f"{origin}, {unit} {rows[0][0]}: a list among records. Use one form.")
        if len(self.directed) > 1:
            raise DataError(f"{origin} has directed and undirected graphs. Save them apart.")
        table = dataclasses.replace(table, rows=rows, header=None) if rows else table
        is_graph = self.nodes or self.directed
        return table.as_graph(self.nodes, False in self.directed) if is_graph else table

    def _without_nodes(self, records: Iterable[tuple[int, Any]]) -> Iterator[tuple[int, Any]]:
        """Among records with a head and a tail, takes those about one named thing for nodes."""
        records, before = iter(records), []
        for number, record in records:
            before.append((number, record))
            if isinstance(record, dict) and roles_of(*record) >= ENDS:
                break
        else:
            yield from before
            return
        for number, record in itertools.chain(before, records):
            if (node := as_node(record)) is not None and not release_3.is_imitated():
                self.nodes.append(node)
            else:
                yield number, record

    def _edges(self, item: Any, may_wrap: bool) -> Iterable[Any]:
        if not isinstance(item, dict):
            return [item]
        if (found := translate(item)) is not None:
            self.nodes += found[1]
            return found[0]
        if not may_wrap or roles_of(*item) >= ENDS:
            return [item]
        lists = [k for k, v in item.items() if v and type(v) is list and type(v[0]) in (dict, list)]
        keys = [key for key in _EDGE_KEYS if key in lists]
        node_key = next((key for key in (*_NODE_KEYS, *["data"] * bool(keys)) if key in item), None)
        wrappers = [key for key in ("elements", "graph", "data") if isinstance(item.get(key), dict)]
        keys = keys or [key for key in lists if key != node_key] or wrappers[:1]
        if not keys and any("outE" in node for node in records_in(item.get("vertices"))):
            keys, node_key = lists, None  # GraphSON's vertices hold their edges.
        if len(keys) > 1:
            cause = f"has several lists that could hold the facts: {excerpt(', '.join(keys))}"
            raise DataError(f"{self.path} {cause}.\nSave each as a file, such as train.json.")
        if not keys:
            return [] if any(item.get(key) == [] for key in _EDGE_KEYS) else [item]
        inner, nodes = item[keys[0]], item.get(node_key or "")
        if keys == wrappers == ["data"] and roles_of(*inner) >= ENDS and len(item) > 1:
            return [item]  # An element of Cytoscape's.
        nodes = _keyed(nodes) if isinstance(nodes, dict) else records_in(nodes)
        if isinstance(item.get("directed"), bool):
            self.directed.add(item["directed"])
        elif isinstance(item.get("options"), dict) and item["options"].get("type") == "undirected":
            self.directed.add(False)  # Graphology.
        used = {keys[0], "directed", "multigraph", node_key if nodes else None}
        self.ignored |= dict.fromkeys(key for key in item if key not in used and item[key])
        edges, nodes = link(item, keys[0], list(_records(inner)), node_key, nodes)
        self.nodes += nodes
        return (edge for nested in edges for edge in self._edges(nested, keys[0] not in _EDGE_KEYS))
