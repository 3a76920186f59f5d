"""Reads JSON and JSON Lines: lists of facts, and the graphs of NetworkX, d3, Cytoscape and APOC."""

import dataclasses
import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from kgjax.data import limits
from kgjax.data.readers.columns import header_roles
from kgjax.data.readers.streams import Location
from kgjax.data.readers.table import Table, stored_text
from kgjax.data.readers.text import excerpt
from kgjax.errors import DataError

_EDGE_KEYS = ("edges", "links", "relationships", "rels", "triples", "triplets", "facts")
_NODE_KEYS = ("nodes", "vertices", "entities")
_SPACE = re.compile(r"\s*")
# Numbers stay as they are written, since they are names.
_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=lambda _: None)


def is_json_ld(text: str) -> bool:
    """Whether a JSON text is linked data."""
    is_expanded = '"@id"' in text and re.search(r'"\w+:[^"\s]+"\s*:', text)
    return bool(is_expanded or re.search(r'"@(context|graph)"\s*:', text))


def parse_json(text: str, path: Location) -> Iterator[tuple[int, Any]]:
    """Yields each value at the top of a text with its line: one for JSON, many for JSON Lines."""
    end, line = 0, 1
    while (space := _SPACE.match(text, end)) and (start := space.end()) < len(text):
        line += space[0].count("\n")
        try:
            value, end = _DECODER.raw_decode(text, start)
        except json.JSONDecodeError as error:
            raise DataError(
                f"{path}, line {error.lineno}: not valid JSON ({error.msg}) at "
                f"{excerpt(text[error.pos : error.pos + 30])}. Correct it, or export it again."
            ) from error
        except RecursionError as error:
            raise DataError(f"{path}, line {line}: JSON that is nested too deeply.") from error
        yield line, value
        line += text.count("\n", start, end)


def json_table(text: str, path: Location, wanted: str = "edges") -> Table:
    """The edges of a JSON text, with its nodes if it lists any; or, if `wanted`, its "nodes"."""
    values = parse_json(text, path)
    first, second = next(values, None), next(values, None)
    if first is None:
        return Table(str(path), path.name, [])
    if second is not None:
        chained = (value for part in ((first, second), values) for value in part)
        return _table(chained, path, "line", wanted)
    return _document(first[1], path, wanted)


def _document(value: Any, path: Location, wanted: str) -> Table:
    if isinstance(value, list):
        is_row = value and not any(isinstance(item, dict | list) for item in value)
        return _table(enumerate([value] if is_row else value, 1), path, "record", wanted)
    if not isinstance(value, dict):
        raise DataError(f"{path} holds a single value. It needs a list of facts.")
    lists = {key: item for key, item in value.items() if isinstance(item, list)}
    nodes = next((lists[key] for key in _NODE_KEYS if key in lists), None)
    if wanted == "nodes":
        return _document(nodes, path, wanted) if nodes else _keyed(value, path)
    keys = [key for key in _EDGE_KEYS if key in lists]
    keys = keys or [k for k in lists if lists[k] is not nodes and _holds_rows(lists[k])]
    if "columns" in lists and "data" in lists:  # As pandas writes with orient="split".
        table = _table(enumerate(lists["data"], 1), path, "record", wanted)
        return dataclasses.replace(table, header=list(map(stored_text, lists["columns"])))
    if len(keys) > 1:
        raise DataError(
            f"{path} has several lists that could hold the facts: {excerpt(', '.join(keys))}.\n"
            "Save each in a file of its own. Files called train, dev and test are read as splits."
        )
    if keys:
        table = _table(enumerate(map(_hetionet, lists[keys[0]]), 1), path, "record", wanted)
        options = value.get("options")
        undirected = value.get("directed") is False
        undirected |= isinstance(options, dict) and options.get("type") == "undirected"
        described = _nodes(nodes, path) if nodes else table.nodes
        return dataclasses.replace(table, nodes=described, undirected=undirected)
    for key in ("elements", "graph", "data"):
        if isinstance(value.get(key), dict):
            return _document(value[key], path, wanted)
    return _table(enumerate(_columns_to_records(value, path), 1), path, "record", wanted)


def _holds_rows(items: list[Any]) -> bool:
    return bool(items) and isinstance(items[0], dict | list)


def _columns_to_records(value: dict[str, Any], path: Location) -> Iterable[dict[str, Any]]:
    """One record, or an object of columns as pandas writes it, or of records by their number."""
    if not any(isinstance(item, dict | list) for item in value.values()):
        return [value]
    if all(isinstance(item, dict) for item in value.values()):
        if all(map(str.isdecimal, value)):
            return value.values()
        rows = next(iter(value.values()))
        if all(item.keys() == rows.keys() for item in value.values()) and all(
            map(str.isdecimal, rows)
        ):
            return ({key: item[row] for key, item in value.items()} for row in rows)
    elif all(isinstance(item, list) for item in value.values()):
        is_even = len(set(map(len, value.values()))) == 1
        if is_even and {"head", "tail"} <= set(header_roles(list(value))):
            return (dict(zip(value, row, strict=True)) for row in zip(*value.values(), strict=True))
    if {"head", "tail"} <= set(header_roles(list(value))):
        return [value]
    raise DataError(
        f"{path} is JSON with the keys {excerpt(', '.join(value))}, and no list of facts.\n"
        'Write a list of records such as {"head": "a", "relation": "r", "tail": "b"}.'
    )


def _keyed(value: dict[str, Any], path: Location) -> Table:
    """An object from a name to its type or label, or to a record of them."""
    if any(isinstance(item, dict) for item in value.values()):
        records = (
            (item if isinstance(item, dict) else {"label": item}) | {"id": key}
            for key, item in value.items()
        )
        return Table.of_records(str(path), path.name, enumerate(records, 1), "record")
    rows = [(row, [key, stored_text(item)]) for row, (key, item) in enumerate(value.items(), 1)]
    return Table(str(path), path.name, rows, "record")


def _nodes(nodes: list[Any], path: Location) -> Table:
    """In d3's graphs, nodes may have no id, and edges then give their places in the list."""
    records = []
    for place, node in enumerate(nodes):
        if isinstance(node, dict):
            if "identifier" in node and "kind" in node:
                node = node | {"id": f"{node['kind']}::{node['identifier']}"}
            records.append((place + 1, node | {"node_index": str(place)}))
    return Table.of_records(str(path), path.name, records, "node")


def _hetionet(edge: Any) -> Any:
    """Hetionet gives each end as [kind, id], which its tables write as `kind::id`."""
    if isinstance(edge, dict) and isinstance(edge.get("source_id"), list) and "kind" in edge:
        ends = {key: edge.get(key) for key in ("source_id", "target_id")}
        return edge | {
            k: "::".join(map(str, end)) for k, end in ends.items() if isinstance(end, list)
        }
    return edge


def _table(items: Iterable[tuple[int, Any]], path: Location, unit: str, wanted: str) -> Table:
    nodes: list[tuple[int, Any]] = []
    rows: list[tuple[int, list[str]]] = []

    def records() -> Iterator[tuple[int, Any]]:
        for count, (number, item) in enumerate(items, 1):
            limits.check_count(count - len(nodes), limits.MAX_FACTS, "facts", str(path))
            if isinstance(item, list):
                cells = list(map(stored_text, item))
                rows.extend([(number, cells)] * any(cells))
            elif not isinstance(item, dict):
                raise DataError(
                    f"{path}, {unit} {number}: {excerpt(str(item))} is neither a record nor a "
                    "list. Give each fact as one of those."
                )
            elif item.get("type") == "relationship" and isinstance(item.get("start"), dict):
                yield number, _apoc_edge(item)
            elif wanted == "edges" and _is_node(item):
                nodes.append((number, _without(item, "type", "group")))
            else:
                yield number, item

    table = Table.of_records(str(path), path.name, records(), unit)
    if rows and table.header:
        raise DataError(f"{path}, {unit} {rows[0][0]}: a list among records. Use one form for all.")
    if rows:
        return Table(str(path), path.name, rows, unit)
    described = Table.of_records(str(path), path.name, nodes, unit) if nodes else None
    return dataclasses.replace(table, nodes=described)


def _apoc_edge(item: dict[str, Any]) -> dict[str, Any]:
    """An edge of APOC's JSON, with the keys that its CSV has."""
    ends = {f"_{key}": item.get(key) for key in ("start", "end")}
    ends = {key: end.get("id") if isinstance(end, dict) else end for key, end in ends.items()}
    return ends | {"_type": item.get("label")} | _without(item, "type", "label", "start", "end")


def _is_node(item: dict[str, Any]) -> bool:
    """APOC and Cytoscape list nodes and edges together."""
    data = item.get("data")
    is_element = isinstance(data, dict) and "id" in data and item.keys() <= {"data", "position"}
    is_apoc = (
        item.get("type") == "node" and "id" in item and not header_roles(list(item)).get("head")
    )
    return (
        is_apoc
        or item.get("group") == "nodes"
        or (is_element and not header_roles(list(item["data"])).get("head"))
    )


def _without(record: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in record.items() if key not in keys}
