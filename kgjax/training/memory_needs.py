"""Estimates the memory of a run: whether one fits, and how many fit side by side."""

from typing import NamedTuple

import jax

from kgjax import legacy, machine
from kgjax.agent.tiles import ACCELERATOR_CHUNK
from kgjax.errors import SMALLER, SettingsError
from kgjax.graph.neighbors import TILE_WIDTH, Slots, count_tiles
from kgjax.model.config import Config
from kgjax.model.task import Task

_SHARE_TO_USE = 0.5
# What a step needs is only roughly known, so just this part of it counts against a run.
_SURE_SHARE = 1 / 3
_FLOAT = 4
# The floats that one of the ranker's examples takes, as it is made and once it is stacked.
_PER_EXAMPLE = 6000


class _Needs(NamedTuple):
    """Bytes of one lane's largest stage.

    Attributes:
      held: the weights, the optimizer's state and the graph. Every device has them whole.
      working: what a step makes on the way, which the devices divide.
      host: the copies and examples that stay on the host.
    """

    held: int
    working: int
    host: int


def _needs(config: Config, task: Task) -> _Needs:
    entities, edges = task.num_entities, 2 * len(task.facts)
    table = entities * config.embedding_dim if config.has_embeddings else 0
    is_bce = config.pretrain_loss == "bce"
    held = table * (3 if is_bce else 1 + (config.adagrad == "coordinates"))
    host = held + table * (2 + config.pretrain_averaging)
    columns = entities if is_bce else min(entities, config.negatives)
    maps = 2 * config.conve_channels * config.embedding_dim * (config.scorer == "conve")
    batch = min(config.pretrain_batch_size, edges) * config.has_embeddings
    working = table + 4 * (batch * (columns + maps) + maps * config.embedding_dim)
    if config.has_agent:
        features = min(config.feature_dim, config.embedding_dim)
        tiles = int(count_tiles(task.edges.degree.clip(max=config.max_actions)).sum())
        graph = 7 * edges + len(Slots._fields) * TILE_WIDTH * tiles + 3 * entities * features
        actions = 1 + min(config.max_actions, int(task.edges.degree.max()))
        width = 4 * config.history_dim * config.lstm_layers + config.hidden_dim
        width += config.relation_dim
        per_walker = 4 * (width + 2 * features) + 3 * (2 * task.num_relations + task.num_types)
        rollouts = min(config.batch_size, edges) * config.rollouts * config.hops
        beam = min(config.beam, actions**config.hops)
        walkers = max(rollouts * (per_walker + actions), beam * (per_walker + 4 * actions))
        if config.entity_embeddings != "none" and jax.default_backend() != "cpu":
            # The vectors of one chunk's actions, and their gradients.
            walkers += 2 * features * min(rollouts * actions, ACCELERATOR_CHUNK * TILE_WIDTH)
        held = max(held, table + graph + width**2 // config.lstm_layers)
        working, host = max(working, walkers + width**2 // config.lstm_layers), host + graph
    if config.ranker and config.has_counts:
        host += (min(config.ranker_examples, edges) + config.ranker_batch_size) * _PER_EXAMPLE
    if earlier := legacy.subgraph_ranker(config):
        of_step, of_examples = earlier.floats_needed(task)
        working, host = max(working, of_step), host + of_examples
    return _Needs(_FLOAT * held, _FLOAT * working, _FLOAT * host)


def check_fits(config: Config, task: Task) -> None:
    """Raises for sizes that this machine cannot possibly hold, before anything is written."""
    needs, device = _needs(config, task), _device_bytes()
    if device is None:
        _check(needs.held, needs.working + needs.host, machine.memory().total, "")
    else:
        _check(needs.held, needs.working // jax.device_count(), device, " on each device")
        _check(0, needs.host, machine.memory().total, " on the host")


def _check(sure: int, rough: int, limit: int, where: str) -> None:
    if sure + _SURE_SHARE * rough > limit:
        raise SettingsError(
            f"These settings need roughly {(sure + rough) / 1e9:,.1f} GB of memory{where}, and "
            f"there are {limit / 1e9:,.1f}.\n{SMALLER}"
        )


def runs_that_fit(config: Config, task: Task) -> int:
    """How many such runs the free memory holds; at least 1."""
    needs, device = _needs(config, task), _device_bytes()
    free = _SHARE_TO_USE * machine.memory().free
    if device is None:
        return max(1, int(free // max(sum(needs), 1)))
    each = int(_SHARE_TO_USE * device // max(needs.held + needs.working, 1))
    return max(1, min(int(free // max(needs.held + needs.host, 1)), each * jax.device_count()))


def _device_bytes() -> int | None:
    """The memory of the smallest local accelerator; None for CPUs, which share the host's."""
    limits = [(device.memory_stats() or {}).get("bytes_limit") for device in jax.local_devices()]
    return min(filter(None, limits), default=None)
