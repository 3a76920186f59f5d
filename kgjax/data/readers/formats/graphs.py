"""Reads NetworkX graphs, GML through NetworkX, GraphML and GEXF.

NetworkX's readers of XML drop nested graphs, merge edges that share an id, and refuse mixed ones.
"""

import re
from typing import Any
from xml.etree import ElementTree

from kgjax.data import limits
from kgjax.data.locations import Location
from kgjax.data.readers.io.streams import import_reader
from kgjax.data.readers.tables.columns import roles_of
from kgjax.data.readers.tables.rows import Table
from kgjax.errors import DataError

# The XML attributes that say something of a node or an edge, and the columns that they become.
_OWN = {
    ("GraphML", "edge"): {"label": "labelE", "id": "key"},
    ("GraphML", "node"): {"labels": "_labels"},
    ("GEXF", "edge"): {name: name for name in ("label", "kind", "type", "weight")},
    ("GEXF", "node"): {"label": "label"},
}
_DIRECTIONS = {"directed": True, "true": True, "undirected": False, "mutual": False, "false": False}


def graph_table(graph: Any, origin: str, name: str) -> Table:
    """An edge of a multigraph that has no relation takes its key, if that is text."""
    limits.check_count(graph.number_of_edges(), limits.MAX_FACTS, "facts", origin)

    def record(edge: tuple) -> dict[str, Any]:
        found = _edge(edge[0], edge[1], graph.graph.get("edge_default", {}) | edge[-1])
        if len(edge) == 4 and isinstance(edge[2], str) and "relation" not in roles_of(*found):
            found["relation"] = edge[2]
        return found

    edges = graph.edges(data=True, **({"keys": True} if graph.is_multigraph() else {}))
    default = graph.graph.get("node_default", {})
    nodes = [{"~id": node} | default | data for node, data in graph.nodes(data=True)]
    table = Table.of_records(origin, name, enumerate(map(record, edges), 1), "edge")
    return table.as_graph(nodes, not graph.is_directed())


def gml_table(text: str, path: Location) -> Table:
    """A node is named by its label if each has one of its own, and else by its id."""
    networkx = import_reader("networkx", path, "GML")
    # Few writers declare parallel edges, and NetworkX refuses them unless they are declared.
    text = re.sub(r"(?m)^\s*multigraph\s+0\b", "", text)
    text = re.sub(r"\bgraph\s*\[", r"\g<0> multigraph 1 ", text, count=1)
    try:
        graph = networkx.parse_gml(text, label=None)
    except (networkx.NetworkXError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise _unreadable(path, "GML", error) from error
    labels = {node: str(label) for node, label in graph.nodes(data="label", default="")}
    if len(set(labels.values()) - {""}) == len(labels):
        for data in graph.nodes.values():
            del data["label"]
        graph = networkx.relabel_nodes(graph, labels)
    return graph_table(graph, str(path), path.name)


def xml_table(xml: bytes, kind: str, path: Location) -> Table:
    """The edges and nodes of every graph in a GraphML or GEXF document, at any depth."""
    try:
        root = ElementTree.XML(xml)
    except ElementTree.ParseError as error:
        raise _unreadable(path, kind, error) from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    names, defaults = dict[Any, str](), {"node": dict[str, Any](), "edge": {}}
    keys = [(key.get("for", "all"), key) for key in root.iter("key")]
    keys += [(group.get("class", ""), key) for group in root.iter("attributes") for key in group]
    for domain, key in keys:
        name = key.get("attr.name") or key.get("title") or key.get("id", "")
        names[key.get("id")] = names[domain, key.get("id")] = name.removeprefix("networkx_")
        for with_default in defaults if key.findtext("default") else ():
            defaults[with_default] |= (
                {name: key.findtext("default")} if domain in (with_default, "all") else {}
            )

    def attributes(element: ElementTree.Element) -> dict[str, Any]:
        built_in = _OWN[kind, element.tag]
        found = defaults[element.tag] | {
            built_in[k]: v for k, v in element.items() if k in built_in
        }
        for data in (*element.iterfind("data"), *element.iterfind("attvalues/*")):
            key = data.get("key") or data.get("for") or data.get("id")
            if not len(data):
                name = names.get((element.tag, key)) or names.get(key) or str(key)
                found[name] = data.get("value", data.text)
            elif label := data.findtext(f".//{element.tag.title()}Label"):  # As yEd draws it.
                found["label"] = label
        if kind == "GEXF" and element.tag == "node" and found.get("label") == element.get("id"):
            found.pop("label", None)
        return found

    edges, directed = [], []
    for graph in root.iter("graph"):
        usual = "directed" in (graph.get("edgedefault"), graph.get("defaultedgetype"))
        for edge in (*graph.iterfind("edge"), *graph.iterfind("edges/edge")):
            if edge.get("type") in _DIRECTIONS:
                edge.set("directed", edge.attrib.pop("type"))
            directed.append(_DIRECTIONS.get(edge.get("directed", ""), usual))
            edges.append(_edge(edge.get("source"), edge.get("target"), attributes(edge)))
    limits.check_count(len(edges), limits.MAX_FACTS, "facts", str(path))
    stated = (e.get("count" if e.tag == "edges" else "parse.edges", "") for e in root.iter())
    count = sum(element.tag in ("edge", "hyperedge") for element in root.iter())
    if (count := max([count, *map(int, filter(str.isdecimal, stated))])) > len(edges):
        raise _unreadable(path, kind, f"of its {count:,} edges, {len(edges):,} were found")
    if len(set(directed)) > 1:
        edges = [
            edge | {"~directed": is_directed}
            for edge, is_directed in zip(edges, directed, strict=True)
        ]
    nodes = [{"~id": node.get("id")} | attributes(node) for node in root.iter("node")]
    table = Table.of_records(str(path), path.name, enumerate(edges, 1), "edge")
    return table.as_graph(nodes, not any(directed))


def _edge(head: Any, tail: Any, attributes: dict[Any, Any]) -> dict[str, Any]:
    """An edge as a row, in which no attribute can pass for one of its ends."""
    names = (f"{k} (attribute)" if roles_of(k) - {"relation"} else k for k in map(str, attributes))
    return {"source": head, "target": tail} | dict(zip(names, attributes.values(), strict=True))


def _unreadable(path: Location, kind: str, error: Any) -> DataError:
    cause = " ".join(str(error).split())[:200]
    return DataError(f"{path} is not {kind} that can be read ({cause}). Export it as CSV.")
