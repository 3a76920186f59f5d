"""The graph that a model's agent walks: pruned, and described by the pretrained scorer."""

import jax
import numpy as np

from kgjax.agent.base import Graph
from kgjax.agent.config import PolicyConfig
from kgjax.agent.graph import build_graph
from kgjax.data.splits import random_keys
from kgjax.embeddings.scorers import Embeddings
from kgjax.embeddings.types import pool_types, pruning_scores
from kgjax.graph.edges import Edges
from kgjax.graph.neighbors import build_neighbors
from kgjax.graph.pruning import keep_top, pagerank
from kgjax.model.config import Config
from kgjax.model.devices import pad_rows
from kgjax.model.model import Weights
from kgjax.model.task import Task

_EDGES_PER_CALL = 2**14

_pool_types = jax.jit(pool_types, static_argnums=(2, 3))
_pruning_scores = jax.jit(pruning_scores)


def pooled_types(config: Config, task: Task, embeddings: Embeddings) -> jax.Array:
    """[T, D] the vector of each type."""
    return _pool_types(embeddings.entities, task.type_of, task.num_types, config.type_pooling)


def score_edges(
    embeddings: Embeddings, types: jax.Array, type_of: np.ndarray, *ids: np.ndarray
) -> np.ndarray:
    """`pruning_scores` of any number of sources, relations and targets, in one compilation."""
    constants, count = jax.device_put((embeddings, types, type_of)), len(ids[0])
    scores = np.empty(count, np.float32)
    for start in range(0, count, _EDGES_PER_CALL):
        part = slice(start, start + _EDGES_PER_CALL)
        source, relation, target = pad_rows([own[part] for own in ids], _EDGES_PER_CALL)
        edges = Edges(source, relation, target, None, len(embeddings.relations) // 2)
        scores[part] = np.asarray(_pruning_scores(*constants, edges))[: count - start]
    return scores


def prune(config: Config, task: Task, embeddings: Embeddings | None) -> np.ndarray:
    """[M] the edges that stay in the action space."""
    edges = task.edges
    if edges.degree.max() <= config.max_actions:
        return np.ones(len(edges.source), bool)
    if config.pruning == "type":
        assert embeddings is not None
        types = pooled_types(config, task, embeddings)
        scores = _pruning_scores(embeddings, types, task.type_of, edges)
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
    types = pooled_types(config, task, scorer) if scorer and config.type_embeddings else None
    neighbors = build_neighbors(task.edges, task.type_of, weights.kept)
    policy = config.part(PolicyConfig)
    return build_graph(policy, task.edges, neighbors, task.type_of, scorer, types, calibration)
