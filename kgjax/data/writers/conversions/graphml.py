"""A graph as GraphML: a node for each entity, and an edge for each fact."""

from kgjax.data.facts import Triple
from kgjax.data.writers.conversions.graph import Graph
from kgjax.data.writers.editors.xml_spans import attribute, escaped, xml_objection
from kgjax.data.writers.outcome import Applied
from kgjax.escapes import printable

_OWN_KEYS = ("type", "name", "description", "relation", "relation_label")


def graphml(graph: Graph) -> tuple[bytes, Applied]:
    """Nodes may have a `type`, a `name` and a `description`. Edges have a `relation`."""
    graph = graph.holding(xml_objection)
    types = {name: kinds[0] for name, kinds in graph.types.items()}
    labels = {name: graph.labels[name] for name in graph.entities if name in graph.labels}
    of_nodes = {"type": types, "name": labels, "description": graph.descriptions}
    of_nodes = {key: texts for key, texts in of_nodes.items() if texts}
    values, edges = _node_properties(graph)
    of_nodes |= values
    entities = graph.entities
    if values:
        linked = (name for fact in edges for name in fact[::2])
        entities = list(
            dict.fromkeys([*linked, *(name for by_name in values.values() for name in by_name)])
        )
    of_edges = {"relation": {name: name for name in graph.relations}}
    if not graph.labels.keys().isdisjoint(graph.relations):
        of_edges["relation_label"] = dict(graph.labels)

    lines = ['<?xml version="1.0" encoding="UTF-8"?>']
    lines.append('<graphml xmlns="http://graphml.graphdrawing.org/xmlns">')
    for domain, keys in (("node", of_nodes), ("edge", of_edges)):
        for key in map(attribute, keys):
            lines.append(f'  <key id={key} for="{domain}" attr.name={key} attr.type="string"/>')
    lines.append(f'  <graph edgedefault="{"undirected" if graph.undirected else "directed"}">')
    ids = {name: attribute(name) for name in entities}
    for name in entities:
        data = "".join(_data(key, texts[name]) for key, texts in of_nodes.items() if name in texts)
        lines.append(f"    <node id={ids[name]}>{data}</node>")
    relations = {
        name: "".join(_data(key, texts[name]) for key, texts in of_edges.items() if name in texts)
        for name in graph.relations
    }
    lines += [
        f"    <edge source={ids[head]} target={ids[tail]}>{relations[relation]}</edge>"
        for head, relation, tail in edges
    ]
    lines += ["  </graph>", "</graphml>", ""]
    return "\n".join(lines).encode(), graph.summary.noting(*graph.lost_types())


def _node_properties(graph: Graph) -> tuple[dict[str, dict[str, str]], list[Triple]]:
    """The values by property and entity, and the edges. A second value has to be an edge."""
    values: dict[str, dict[str, str]] = {}
    edges = []
    for head, relation, tail in graph.edges():
        is_value = relation in graph.properties and relation not in _OWN_KEYS
        if not is_value or values.setdefault(relation, {}).setdefault(head, tail) != tail:
            edges.append((head, relation, tail))
    return values, edges


def _data(key: str, text: str) -> str:
    content = escaped(printable(text) if xml_objection(text) else text)
    return f"<data key={attribute(key)}>{content}</data>"
