"""Estimates the memory of a run: whether one fits, and how many fit side by side."""

import jax
import psutil

from kgjax.errors import SettingsError
from kgjax.graph.neighbors import TILE_WIDTH
from kgjax.model.config import Config
from kgjax.model.task import Task
from kgjax.ranker.subgraph import FEATURES, ROLES_PER_NODE

_SHARE_TO_USE = 0.5
# The estimate is rough, so only a run this many times too large is refused.
_HOPELESS = 3
_FLOAT = 4


def bytes_per_run(config: Config, task: Task) -> int:
    """A generous estimate of one lane's arrays, its copies on the host included."""
    if not (config.has_embeddings or config.has_agent):
        return 1
    entities, edges = task.num_entities, 2 * len(task.facts)
    # Parameters, two moments, a gradient, and the host's last and best states.
    tables = 8 * entities * config.embedding_dim
    columns = entities if config.pretrain_loss == "bce" else min(entities, config.negatives)
    pretraining = tables + 4 * min(config.pretrain_batch_size, edges) * columns
    if not config.has_agent:
        return _FLOAT * pretraining
    features = min(config.feature_dim, config.embedding_dim)
    graph = 3 * (16 * edges + 6 * TILE_WIDTH * entities + 4 * entities * features)
    actions = 1 + min(config.max_actions, int(task.edges.degree.max()))
    width = 4 * config.history_dim * config.lstm_layers + config.hidden_dim + config.relation_dim
    network = 2 * width**2 // config.lstm_layers
    per_walker = 4 * (width + 2 * features) + 3 * (2 * task.num_relations + task.num_types)
    rollouts = min(config.batch_size, edges) * config.rollouts * config.hops
    beam = min(config.beam, actions**config.hops)
    walkers = max(rollouts * (per_walker + actions), beam * (per_walker + 4 * actions))
    subgraphs = 0
    if config.ranker:
        count = min(config.ranker_examples, edges) + min(config.validation_size, edges)
        words = (FEATURES + 3 * ROLES_PER_NODE + 4) * config.ranker_nodes + 4 * config.ranker_edges
        states = (config.ranker_layers + 4) * (config.ranker_edges + 12 * config.ranker_nodes)
        weights = 6 * (config.ranker_layers + 8) * (config.ranker_dim + 2 * task.num_relations)
        subgraphs = (count + config.ranker_batch_size) * words // 2
        subgraphs += (states + weights) * config.ranker_dim
    return _FLOAT * (max(pretraining, tables + network + walkers + subgraphs) + graph)


def check_fits(config: Config, task: Task) -> None:
    """Raises for sizes that this machine cannot possibly hold, before anything is written."""
    needed = bytes_per_run(config, task)
    total = max(psutil.virtual_memory().total, _device_bytes() * jax.device_count())
    if needed > _HOPELESS * total:
        raise SettingsError(
            f"These settings need roughly {needed / 1e9:,.0f} GB of memory, and there are "
            f"{total / 1e9:,.0f}.\nLower --batch_size, --rollouts, --beam, --max_actions or the "
            "dimensions."
        )


def _device_bytes() -> int:
    """The memory of one accelerator; 0 for a CPU, whose devices share the host's."""
    return (jax.local_devices()[0].memory_stats() or {}).get("bytes_limit", 0)


def runs_that_fit(config: Config, task: Task) -> int:
    """How many such runs the free memory holds; at least 1."""
    cost = bytes_per_run(config, task) / _SHARE_TO_USE
    count = int(psutil.virtual_memory().available // cost)
    if limit := _device_bytes():
        count = min(count, int(limit // cost) * jax.device_count())
    return max(1, count)
