"""Subgraphs of small random graphs, around the paths of a made-up beam."""

import numpy as np

from kgjax.graph.edges import build_edges
from kgjax.graph.view import NO_EDGES, Groups, View
from kgjax.legacy.subgraph.cut import SearchSummary, cut_subgraph
from kgjax.ranker.config import RankerConfig

ENTITIES, RELATIONS = 20, 3
WHOLE = RankerConfig(ranker_nodes=24, ranker_edges=256, ranker_dim=4)
PART = RankerConfig(ranker_nodes=8, ranker_edges=12, ranker_dim=4)


def random_facts(seed, count=90):
    limits = [ENTITIES, RELATIONS, ENTITIES]
    return np.unique(np.random.default_rng(seed).integers(0, limits, (count, 3)), axis=0)


def both_ways(facts):
    rows = facts.tolist()
    return {*map(tuple, rows), *((t, r + RELATIONS, h) for h, r, t in rows)}


def simple_paths(edges, start, hops):
    paths = frontier = [()]
    for _ in range(hops):
        frontier = [
            (*path, (relation, target))
            for path in frontier
            for source, relation, target in edges
            if source == (path[-1][1] if path else start)
            and target not in (start, *(entity for _, entity in path))
        ]
        paths = paths + frontier
    return paths[1:]


def view_of(facts, without=NO_EDGES):
    return View(Groups(build_edges(facts, ENTITIES, RELATIONS)), without)


def cut_of(config, view, head, relation, hops=3):
    """The beam is the same for every graph, and it reaches every entity."""
    rng = np.random.default_rng(0)
    visited = rng.integers(ENTITIES, size=(5, hops - 1))
    chances = rng.dirichlet(np.ones(ENTITIES)).astype(np.float32)
    summary = SearchSummary(visited, chances.reshape(5, -1).sum(1), np.arange(ENTITIES), chances)
    return cut_subgraph(config, view, int(head), int(relation), summary)
