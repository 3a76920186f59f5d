"""Subgraphs of small random graphs, around the paths of a made-up beam."""

import numpy as np

from kgjax.legacy.subgraph.cut import SearchSummary, cut_subgraph
from kgjax.ranker.config import RankerConfig
from tests.small_graphs import ENTITIES

WHOLE = RankerConfig(ranker_nodes=24, ranker_edges=256, ranker_dim=4)
PART = RankerConfig(ranker_nodes=8, ranker_edges=12, ranker_dim=4)


def cut_of(config, view, head, relation, hops=3):
    """The beam is the same for every graph, and it reaches every entity."""
    rng = np.random.default_rng(0)
    visited = rng.integers(ENTITIES, size=(5, hops - 1))
    chances = rng.dirichlet(np.ones(ENTITIES)).astype(np.float32)
    summary = SearchSummary(visited, chances.reshape(5, -1).sum(1), np.arange(ENTITIES), chances)
    return cut_subgraph(config, view, int(head), int(relation), summary)
