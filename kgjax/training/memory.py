"""Estimates how many runs of a sweep fit in memory side by side."""

import jax
import psutil

from kgjax.graph.neighbors import TILE_WIDTH
from kgjax.training.config import Config
from kgjax.training.task import Task

_SHARE_TO_USE = 0.5
_FLOAT = 4


def bytes_per_run(config: Config, task: Task) -> int:
    """A generous estimate of one lane's arrays, its copies on the host included."""
    entities, edges = task.num_entities, 2 * len(task.facts)
    # Parameters, two moments, a gradient, and the host's last and best states.
    tables = 8 * entities * config.embedding_dim
    columns = entities if config.pretrain_loss == "bce" else min(entities, config.negatives)
    pretraining = tables + 4 * config.pretrain_batch_size * columns
    if not config.has_agent:
        return _FLOAT * pretraining
    graph = 3 * (16 * edges + 4 * TILE_WIDTH * entities + 4 * entities * config.feature_dim)
    per_walker = (
        12 * config.history_dim * config.lstm_layers
        + 4 * (config.hidden_dim + config.relation_dim + 2 * config.feature_dim)
        + 3 * (2 * task.num_relations + task.num_types)
        + min(config.max_actions, int(task.edges.degree.max()))
    )
    walkers = config.batch_size * config.rollouts * config.hops
    return _FLOAT * (max(pretraining, tables + walkers * per_walker) + graph)


def runs_that_fit(config: Config, task: Task) -> int:
    """At least 1. A CPU's devices share the host's memory; each accelerator has its own."""
    cost = bytes_per_run(config, task) / _SHARE_TO_USE
    count = int(psutil.virtual_memory().available // cost)
    if limit := (jax.local_devices()[0].memory_stats() or {}).get("bytes_limit"):
        count = min(count, int(limit // cost) * jax.device_count())
    return max(1, count)
