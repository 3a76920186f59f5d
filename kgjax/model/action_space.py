"""The graph that a model's agent walks: pruned, and described by the pretrained scorer."""

import jax
import numpy as np

from kgjax.agent.base import Graph
from kgjax.agent.config import PolicyConfig
from kgjax.agent.graph import build_graph
from kgjax.data.revising import among
from kgjax.data.splits import random_keys
from kgjax.embeddings.scorers import Embeddings
from kgjax.embeddings.types import pool_types, pruning_scores
from kgjax.graph import padding
from kgjax.graph.edges import Edges
from kgjax.graph.neighbors import build_neighbors
from kgjax.graph.pruning import keep_top, pagerank, places_by_score
from kgjax.model.config import Config
from kgjax.model.task import Task
from kgjax.model.weights import Weights
from kgjax.runtime.devices import pad_rows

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
        source, relation, target = pad_rows([column[part] for column in ids], _EDGES_PER_CALL)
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


def _prune_again(config: Config, task: Task, origin: Task, weights: Weights) -> np.ndarray:
    """[M] `prune` after an update. Edges with a new end get their share of an entity's places.

    The scorer cannot judge those, so the ones to the best-connected entities stay.
    """
    edges, degree = task.edges, task.edges.degree
    if np.array_equal(task.rows[: origin.num_entities], np.arange(origin.num_entities)) and (
        len(task.facts) == len(origin.facts) and among(task.facts, origin.facts).all()
    ):
        assert weights.kept is not None
        return weights.kept
    if config.pruning != "type" or degree.max() <= config.max_actions:
        return prune(config, task, None)
    assert weights.embeddings is not None
    kept = (degree <= config.max_actions)[edges.source]
    is_new = (task.rows < 0)[edges.source] | (task.rows < 0)[edges.target]
    new, known = np.flatnonzero(~kept & is_new), np.flatnonzero(~kept & ~is_new)
    share = np.bincount(edges.source[new], minlength=len(degree)) * config.max_actions
    places = -(-share // np.maximum(degree, 1))
    source = edges.source[new]
    kept[new] = places_by_score(source, degree[edges.target[new]]) < places[source]
    source, relation, target = edges.source[known], edges.relation[known], edges.target[known]
    ids = (task.rows[source], relation, task.rows[target])
    types = pooled_types(config, origin, weights.embeddings)
    scores = score_edges(weights.embeddings, types, origin.type_of, *ids)
    kept[known] = places_by_score(source, scores) < config.max_actions - places[source]
    return kept


def padded_rows(task: Task, origin: Task) -> np.ndarray:
    """`task.rows`, with room for more entities.

    A new entity reads another's row, and nothing that it reads there reaches a score.
    """
    room = padding.capacity(task.num_entities, origin.num_entities)
    return pad_rows(np.maximum(task.rows, 0), room)


def agent_graph(
    config: Config, task: Task, weights: Weights, calibration: np.ndarray | None = None
) -> Graph:
    """The graph that the agent walks, from the pretrained scorer and the kept edges.

    After an update its arrays have room to grow, so that the next update compiles nothing.
    """
    scorer, edges, kept, rows = weights.embeddings, task.edges, weights.kept, None
    if origin := task.origin:
        kept, rows = _prune_again(config, task, origin, weights), padded_rows(task, origin)
        room = padding.capacity(2 * len(task.facts), 2 * len(origin.facts))
        edges = padding.pad_edges(edges, len(rows), room)
    trained = origin or task
    types = pooled_types(config, trained, scorer) if scorer and config.type_embeddings else None
    neighbors = build_neighbors(task.edges, task.type_of, kept, with_links=not origin)
    policy, type_of = config.part(PolicyConfig), pad_rows(task.type_of, edges.num_entities)
    return build_graph(policy, edges, neighbors, type_of, scorer, types, calibration, rows)
