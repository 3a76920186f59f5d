"""The graph that a model's agent walks: pruned, and described by the pretrained scorer."""

import jax
import numpy as np

from kgjax.agent.base import Graph
from kgjax.agent.config import PolicyConfig
from kgjax.agent.graph import build_graph
from kgjax.data.splits import random_keys
from kgjax.embeddings.scorers import Embeddings
from kgjax.embeddings.types import pool_types, pruning_scores
from kgjax.graph.neighbors import build_neighbors
from kgjax.graph.pruning import keep_top, pagerank
from kgjax.model.config import Config
from kgjax.model.model import Weights
from kgjax.model.task import Task

_pool_types = jax.jit(pool_types, static_argnums=(2, 3))
_pruning_scores = jax.jit(pruning_scores)


def _types(config: Config, task: Task, embeddings: Embeddings) -> jax.Array:
    return _pool_types(embeddings.entities, task.type_of, task.num_types, config.type_pooling)


def prune(config: Config, task: Task, embeddings: Embeddings | None) -> np.ndarray:
    """[M] the edges that stay in the action space."""
    edges = task.edges
    if edges.degree.max() <= config.max_actions:
        return np.ones(len(edges.source), bool)
    if config.pruning == "type":
        assert embeddings is not None
        scores = _pruning_scores(embeddings, _types(config, task, embeddings), task.type_of, edges)
    elif config.pruning == "pagerank":
        scores = pagerank(edges)[edges.target]
    else:
        scores = random_keys(config.seed, edges.source, edges.relation, edges.target).astype(float)
    return keep_top(edges, scores, config.max_actions)


def agent_graph(
    config: Config, task: Task, weights: Weights, calibration: np.ndarray | None = None
) -> Graph:
    """The graph that the agent walks, from the pretrained scorer and the kept edges."""
    scorer = weights.embeddings
    types = _types(config, task, scorer) if scorer and config.type_embeddings else None
    neighbors = build_neighbors(task.edges, task.type_of, weights.kept)
    policy = config.part(PolicyConfig)
    return build_graph(policy, task.edges, neighbors, task.type_of, scorer, types, calibration)
