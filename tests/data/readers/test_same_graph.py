"""One graph reads the same from memory and from whatever each library's own writer makes of it."""

import io
import json
import random

import networkx as nx
import pandas as pd
import polars as pl
import pytest

from kgjax.data import read_source

NAMES = ["Ann Lee", "007", "7", "nan", "北京", "a&b <c>", 'say "hi"', "x,y;z", "#tag", "é", "1.0"]
# Properties with names that mean something in a table's header.
DECOYS = {"from": "web", "subject": "maths", "valid": 0, "y": 0, "weight": 0.5, "object": "cup"}


def random_graph(seed):
    """A graph of any class, its relations in an attribute or in its keys, and its facts."""
    dice = random.Random(seed)
    graph = (nx.DiGraph, nx.Graph, nx.MultiDiGraph, nx.MultiGraph)[seed % 4]()
    place = dice.choice(["relation", "label", "kind", *["key"] * 3 * graph.is_multigraph()])
    decoys = dict(dice.sample(sorted(DECOYS.items()), 2))
    for name in NAMES:
        graph.add_node(name, type=dice.choice(["robot", "shop"]), description=f"About {name}.")
    for _ in range(25):
        relation = dice.choice(["owns", "is near", "sees"])
        graph.add_edge(*dice.choices(NAMES, k=2), **{place: relation}, **decoys)
    edges = graph.edges(keys=True) if place == "key" else graph.edges(data=place)
    facts = {(head, relation, tail) for head, tail, relation in edges}
    return graph, facts if graph.is_directed() else facts | {fact[::-1] for fact in facts}


def written(write, *arguments, **keywords):
    write(*arguments, data := io.BytesIO(), **keywords)
    return data.getvalue()


GRAPHS = {
    "a.graphml": lambda graph: written(nx.write_graphml_xml, graph),
    "a.gexf": lambda graph: written(nx.write_gexf, graph),
    "a.gml": lambda graph: written(nx.write_gml, graph),
    "links.json": lambda graph: json.dumps(nx.node_link_data(graph, edges="links")),
    "adjacency.json": lambda graph: json.dumps(nx.adjacency_data(graph)),
    "a.cyjs": lambda graph: json.dumps(nx.cytoscape_data(graph)),
}


@pytest.mark.parametrize("name", [None, *GRAPHS])
def test_a_networkx_graph(name, save):
    for seed in range(16):
        graph, facts = random_graph(seed)
        source = read_source(save(GRAPHS[name](graph), name) if name else graph)
        assert set(source.facts()) == facts, seed
        for entity in source.facts().entities():
            assert source.types_of(entity) == {graph.nodes[entity]["type"]}
            assert source.descriptions[entity] == graph.nodes[entity]["description"]


FRAMES = {
    "pandas": lambda frame: frame,
    "indexed": lambda frame: frame.set_index("head"),
    "tuples": lambda frame: frame.itertuples(),
    "record array": lambda frame: frame.to_records(index=False),
    "dicts": lambda frame: frame.to_dict("records"),
    "polars": lambda frame: pl.DataFrame(frame.to_dict("list")),
    "lazy": lambda frame: pl.LazyFrame(frame.to_dict("list")),
    "a.csv": pd.DataFrame.to_csv,
    "a.tsv": lambda frame: frame.to_csv(sep="\t"),
    "a.xlsx": lambda frame: written(frame.to_excel, engine="openpyxl"),
    "a.parquet": pd.DataFrame.to_parquet,
    "polars.parquet": lambda frame: written(pl.DataFrame(frame.to_dict("list")).write_parquet),
    "polars.jsonl": lambda frame: pl.DataFrame(frame.to_dict("list")).write_ndjson(),
} | {
    f"{orient}.json": lambda frame, orient=orient: frame.to_json(orient=orient)
    for orient in ("columns", "index", "records", "split", "table")
}


@pytest.mark.parametrize("name", FRAMES)
def test_a_data_frame(name, save):
    for seed in range(4):
        facts = sorted(random_graph(seed)[1])
        frame = pd.DataFrame(facts, columns=["head", "relation", "tail"]).assign(source="atlas")
        frame.index = [f"row {at}" for at in frame.index] if seed % 2 else frame.index
        given = FRAMES[name](frame.sample(frac=1, axis=1, random_state=seed))
        assert sorted(read_source(save(given, name) if "." in name else given).facts()) == facts
