"""Turns the JSON of graph tools, and of kgjax itself, into plain records of edges and nodes."""

import collections
from typing import Any

from kgjax.data.readers.options import ROLES
from kgjax.data.readers.tables.columns import ENDS, is_sure, roles_of, squeeze
from kgjax.data.readers.tables.rows import Verbatim

Record = dict[str, Any]
Records = list[Record]

_NODE_WORDS = ("node", "entity", "vertex")


def translate(item: Record) -> tuple[Records, Records] | None:
    """The edges and the nodes that one record stands for; None if it is of no tool's."""
    kind, data, ends = item.get("type"), item.get("data"), (item.get("start"), item.get("end"))
    if kind == "relationship" and isinstance(ends[0], dict) and isinstance(ends[1], dict):  # APOC.
        edge = {"_start": ends[0].get("id"), "_end": ends[1].get("id"), "_type": item.get("label")}
        nodes = [_apoc_node(item[key]) for key in ("start", "end") if "labels" in item[key]]
        return [edge | _without(item, "type", "label", "start", "end")], nodes
    if kind == "node" and "id" in item and "head" not in roles_of(*item):
        return [], [_apoc_node(item)]
    is_node = isinstance(data, dict) and "id" in data and roles_of(*item, *data) <= {"relation"}
    is_node = is_node and not any(isinstance(item[k], list) for k in item.keys() - {"classes"})
    if item.get("group") == "nodes" or (is_node and "elements" not in item):
        return [], [_without(item, "group")]  # Cytoscape.
    if {"id", "label"} <= item.keys() <= {"id", "label", "properties", "outE", "inE"}:  # GraphSON.
        # Each edge is in the `outE` of one vertex.
        edges = [{"outV": item["id"], "~label": name} | e for name, e in _listed(item, "outE")]
        node = {name: entry.get("value") for name, entry in _listed(item, "properties")}
        return edges, [{"~id": item["id"], "~label": item["label"]} | node]
    if item.keys() >= set(ROLES) and isinstance(item.get("answers", item.get("paths")), list):
        return _results(item), []
    return ([], []) if item.keys() - {"line"} == {"error"} else None


def as_node(record: Any) -> Record | None:
    """A record that is about one named thing, without the key that says so; else None."""
    if not isinstance(record, dict) or (roles := roles_of(*record)) >= ENDS:
        return None
    says_so = [
        key
        for key, value in record.items()
        if str(value).casefold() in _NODE_WORDS and key != "name"
    ]
    is_named = any(squeeze(key) in ("id", "name", "key") for key in record)
    # An edge that lacks its ends still has a relation, or no more than an id.
    is_plain = (
        not roles & ENDS
        and "name" in record
        and not any(is_sure(key, "relation") for key in record)
    )
    return _without(record, *says_so) if is_named and (says_so or is_plain) else None


def link(graph: Record, edge_key: str, edges: list, node_key: str | None, nodes: Records) -> tuple:
    """A graph's edges and nodes, with the same names for the same things."""
    if edge_key == "adjacency" and all(isinstance(of_node, list) for of_node in edges):  # NetworkX.
        starts = ({"source": node.get("id")} for node in nodes)
        pairs = (
            (s, e) for s, of_node in zip(starts, edges, strict=False) for e in records_in(of_node)
        )
        edges = [_without(edge, "id") | start | {"target": edge.get("id")} for start, edge in pairs]
    if not all(isinstance(edge, dict) for edge in edges):
        return edges, nodes
    ends = ("kind" in e and e.get(key) for e in edges for key in ("source_id", "target_id"))
    if edges and all(end and isinstance(end, list) for end in ends):
        edges = _hetionet(edges, graph.get("kind_to_abbrev"))
        nodes = [n | {"id": f"{n.get('kind')}::{n.get('identifier')}"} for n in nodes]
    names = [str(node.get("id", node.get("name"))) for node in nodes]
    if node_key == "data" and len(set(names)) == len(names):  # ECharts counts places in the list.
        named = {str(at): name for at, name in enumerate(names)} | {name: name for name in names}
        for edge, key in ((e, key) for e in edges for key in e.keys() & {"source", "target"}):
            edge[key] = named.get(str(edge[key]), edge[key])
    nodes = [_apoc_node(node) if node.get("type") == "node" else node for node in nodes]
    # In d3's graphs, nodes may have no id, and edges then give their places in the list.
    return edges, [node | {"node_index": str(at)} for at, node in enumerate(nodes)]


def _apoc_node(item: Record) -> Record:
    return {"_labels" if key == "labels" else key: item[key] for key in item if key != "type"}


def _listed(item: Record, key: str) -> list[tuple[str, Record]]:
    groups = item[key].items() if isinstance(item.get(key), dict) else ()
    return [(name, record) for name, group in groups for record in records_in(group)]


def records_in(items: Any) -> Records:
    """The records of a list; none for anything else."""
    return [item for item in items if isinstance(item, dict)] if isinstance(items, list) else []


def _hetionet(edges: Records, abbreviations: Any) -> Records:
    """Names ends as `kind::id` and relations as `CuG`, as Hetionet's tables do."""
    short = abbreviations if isinstance(abbreviations, dict) else {}
    metaedges = [tuple(map(str, (e["source_id"][0], e["kind"], e["target_id"][0]))) for e in edges]
    uses = collections.Counter(kind for _, kind, _ in set(metaedges))
    for edge, (head, kind, tail) in zip(edges, metaedges, strict=True):
        way, name = edge.get("direction"), f"{head}:{kind}:{tail}" if uses[kind] > 1 else kind
        if short.keys() >= {head, kind, tail}:
            name = f"{short[head]}{short[kind]}{'>' * (way == 'forward')}{short[tail]}"
        edge |= {key: "::".join(map(str, edge[key])) for key in ("source_id", "target_id")}
        # Between two kinds, `both` only says that the edge may be walked backwards.
        edge.update(kind=name, direction="mutual" if way == "both" and head == tail else "directed")
    return edges


def _results(item: Record) -> Records:
    """A line of kgjax's own results: a fact, or a question with its answers."""
    fills = {"head": "entity", "relation": "relation", "tail": "entity"}
    answers = records_in(item.get("answers", [{}]))
    facts = [{role: item[role] or a.get(key) for role, key in fills.items()} for a in answers]
    rest = {k.replace("_label", "_name"): v for k, v in _without(item, *ROLES, "answers").items()}
    return [{k: Verbatim(v) if type(v) is str else v for k, v in f.items()} | rest for f in facts]


def _without(record: Record, *keys: str) -> Record:
    return {key: value for key, value in record.items() if key not in keys}
