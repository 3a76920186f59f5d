"""Random graphs that are small enough to list every path of."""

import numpy as np

from kgjax.graph.edges import build_edges
from kgjax.graph.view import NO_EDGES, Groups, View

ENTITIES, RELATIONS = 20, 3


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
