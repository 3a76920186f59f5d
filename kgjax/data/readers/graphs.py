"""Reads NetworkX graphs, and GraphML through NetworkX."""

import dataclasses
import re
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from kgjax.data import limits
from kgjax.data.readers.columns import header_roles
from kgjax.data.readers.signatures import import_reader
from kgjax.data.readers.streams import Location
from kgjax.data.readers.table import Table
from kgjax.errors import DataError

_NAMESPACE = b'<graphml xmlns="http://graphml.graphdrawing.org/xmlns"'


def is_graph(source: Any) -> bool:
    """Whether this is a NetworkX graph, without importing NetworkX."""
    return all(hasattr(source, name) for name in ("nodes", "edges", "is_multigraph", "is_directed"))


def graph_table(graphs: Sequence[Any], origin: str, name: str, use_keys: bool) -> Table:
    """The edges of some graphs, with a column for each attribute, and their nodes.

    With `use_keys`, an edge of a multigraph that has no relation takes its key, if that is text.
    """
    count = sum(graph.number_of_edges() for graph in graphs)
    limits.check_count(count, limits.MAX_FACTS, "facts", origin)
    roles: dict[str, set[str]] = {}

    def edges(graph: Any) -> Iterator[dict[str, Any]]:
        with_keys = {"keys": True} if graph.is_multigraph() else {}
        for head, tail, *key, data in graph.edges(data=True, **with_keys):
            record = {"source": head, "target": tail}
            has_relation = False
            for attribute, value in (graph.graph.get("edge_default", {}) | data).items():
                attribute = str(attribute)
                if attribute not in roles:
                    roles[attribute] = set(header_roles([attribute]))
                has_relation |= "relation" in roles[attribute]
                is_end = roles[attribute] - {"relation"}
                record[f"{attribute} (attribute)" if is_end else attribute] = value
            if use_keys and key and isinstance(key[0], str) and not has_relation:
                record["relation"] = key[0]
            yield record

    nodes = (
        {"~id": node} | graph.graph.get("node_default", {}) | data
        for graph in graphs
        for node, data in graph.nodes(data=True)
    )
    records = (record for graph in graphs for record in edges(graph))
    return dataclasses.replace(
        Table.of_records(origin, name, enumerate(records, 1), "edge"),
        nodes=Table.of_records(origin, name, enumerate(nodes, 1), "node") if count else None,
        undirected=not any(graph.is_directed() for graph in graphs),
    )


def graphml_table(xml: bytes, path: Location) -> Table:
    """The edges and nodes of every graph in a GraphML document."""
    graphml = import_reader("networkx.readwrite.graphml", path, "GraphML")
    if b"graphml.graphdrawing.org/xmlns" not in xml:
        xml = xml.replace(b"<graphml", _NAMESPACE, 1)
    # Some of Neo4j's exports use keys that they do not declare.
    used = set(re.findall(rb'<data key="([^"<]+)"', xml))
    missing = sorted(used - set(re.findall(rb"""<key\b[^>]*?\sid=["']([^"']+)""", xml)))
    keys = b"".join(b'<key id="%s" attr.name="%s"/>' % (key, key) for key in missing)
    xml = re.sub(rb"(?=<graph[\s>])", lambda _: keys, xml, count=1)
    reader = graphml.GraphMLReader(force_multigraph=True)
    # Values are names, and stay as they are written.
    reader.python_type = dict.fromkeys(reader.python_type, str)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="networkx")
            graphs = list(reader(string=xml))
    except MemoryError:
        raise
    except Exception as error:  # NetworkX raises whatever its parser runs into.
        raise DataError(
            f"{path} is not GraphML that can be read ({' '.join(str(error).split())}).\n"
            "Export it again, or as an edge table."
        ) from error
    if len({graph.is_directed() for graph in graphs}) > 1:
        raise DataError(f"{path} holds directed and undirected graphs. Export it as an edge table.")
    return graph_table(graphs, str(path), path.name, use_keys=False)
