"""Times a model's compiled train step and its search, with untrained weights."""

import dataclasses
import statistics
import sys
import time
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import psutil
from flax import traverse_util

from kgjax import legacy
from kgjax.agent.config import AgentConfig
from kgjax.data import Dataset
from kgjax.graph.edge_list import NO_ENTITY
from kgjax.model.action_space import agent_graph, prune
from kgjax.model.config import Config
from kgjax.model.model import Model
from kgjax.model.task import Task
from kgjax.model.weights import Weights
from kgjax.runtime.jax_settings import own_jax_settings
from kgjax.training import stages
from kgjax.training.adaptation import starting_weights
from kgjax.training.lanes import Lanes
from kgjax.training.loop import Stage

_MATMUL_SIDE = 1024
_WARM_UP_STEPS = 2


@dataclasses.dataclass(frozen=True)
class Benchmark:
    """What `benchmark --json` prints. A model with no train step has None for its figures.

    Attributes:
      compile_seconds: tracing and compiling the step and the search, with no cache.
      train_step_seconds: the median step, optimizer and batch preparation included.
      train_pass_seconds: that, times the steps that cover the training examples once.
      search_seconds_per_query: from a query to a score for every entity.
      peak_memory_mb: the process's largest resident size, loading included.
      matmul_gflops: the rate of a plain float32 matrix product on this machine.
      step_gflop: the step's matrix products, forwards and backwards; None for ConvE.
      dense_share: the share of the step's time that those products would take at that rate.
      sizes: of the graph and the model.
    """

    model: str
    preset: str
    dataset: str
    device: str
    compile_seconds: float
    train_step_seconds: float | None
    train_pass_seconds: float | None
    search_seconds_per_query: float
    peak_memory_mb: float
    matmul_gflops: float
    step_gflop: float | None
    dense_share: float | None
    sizes: dict[str, int]


@own_jax_settings()
def benchmark(dataset: Dataset, config: Config, steps: int, queries: int) -> Benchmark:
    """Measures `steps` train steps and the search for `queries` queries."""
    task = Task(dataset, config)
    stage, model = _untrained(config, task)
    compiling, step, one_pass, gflop = 0.0, None, None, None
    if stage is not None:
        compiling, step = _time_step(stage, steps)
        one_pass, gflop = step * stage.batches.steps_per_pass, _step_gflop(model)
    head, relation, _ = np.resize(task.validation.facts, (queries, 3)).T

    def search(count: int) -> None:
        asked = (head[:count], relation[:count], np.full(count, NO_ENTITY))
        model.map(lambda _, evidence: model.scores(evidence).argmax(), *asked)

    compiling += _seconds(lambda: search(1)) - _seconds(lambda: search(1))
    searching = _seconds(lambda: search(queries)) / queries
    peak = _peak_bytes()
    rate = _matmul_gflops()
    return Benchmark(
        model=config.model,
        preset=config.preset,
        dataset=dataset.name,
        device=f"{jax.device_count()} x {jax.devices()[0].device_kind}",
        compile_seconds=compiling,
        train_step_seconds=step,
        train_pass_seconds=one_pass,
        search_seconds_per_query=searching,
        peak_memory_mb=peak / 2**20,
        matmul_gflops=rate,
        step_gflop=gflop,
        dense_share=gflop / rate / step if gflop and step else None,
        sizes=_sizes(config, task) | {"steps": steps, "queries": queries},
    )


def _untrained(config: Config, task: Task) -> tuple[Stage | None, Model]:
    """The stage whose step is to be timed, and the model before that stage."""
    stage, weights, graph = None, Weights(), None
    if config.has_embeddings:
        stage = stages.pretraining_stage(config, task)
        weights = Weights(embeddings=stage.start().params)
    if config.has_agent:
        weights = dataclasses.replace(weights, kept=prune(config, task, weights.embeddings))
        calibration = stages.calibrate(config, task, weights.embeddings)
        graph = agent_graph(config, task, weights, calibration)
        stage = stages.agent_stage(config, task, graph, config.part(AgentConfig))
        weights = dataclasses.replace(weights, policy=stage.start().params)
    if config.has_counts:
        weights = dataclasses.replace(weights, ranker=starting_weights(config))
    elif earlier := legacy.subgraph_ranker(config):
        weights = dataclasses.replace(weights, ranker=earlier.initial_weights(task))
    return stage, Model(config, task, weights, graph)


def _seconds(work: Callable[[], Any]) -> float:
    began = time.perf_counter()
    jax.block_until_ready(work())
    return time.perf_counter() - began


def _time_step(stage: Stage, steps: int) -> tuple[float, float]:
    """The seconds to compile the step, and its median seconds."""
    states, constants = [stage.start()], [stage.constants]
    lanes = Lanes(stage.make_step, states, constants, stage.split_state, stage.fast_compile)
    numbers = iter(range(_WARM_UP_STEPS + steps))

    def advance() -> Any:
        number = next(numbers)
        return lanes.advance([stage.batch(number)], [stage.batches.key(number)])

    times = [_seconds(advance) for _ in range(_WARM_UP_STEPS + steps)]
    median = statistics.median(times[_WARM_UP_STEPS:])
    return times[0] - median, median


def _peak_bytes() -> int:
    """The process's largest resident size. psutil knows it only on Windows."""
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    unit = 1 if sys.platform == "darwin" else 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def _matmul_gflops() -> float:
    matrix, product = jnp.ones((_MATMUL_SIDE, _MATMUL_SIDE)), jax.jit(jnp.matmul)
    times = [_seconds(lambda: product(matrix, matrix)) for _ in range(20)]
    return 2 * _MATMUL_SIDE**3 / statistics.median(times) / 1e9


def _step_gflop(model: Model) -> float | None:
    """Each weight costs a multiplication and an addition per row: once forwards, twice back."""
    config, entities = model.config, model.task.num_entities
    if model.weights.policy is None:
        columns = entities if config.pretrain_loss == "bce" else min(entities, config.negatives)
        products = config.pretrain_batch_size * columns * config.embedding_dim
        return None if config.scorer == "conve" else 6 * products / 1e9
    # Rows per query on each hop. A query's rollouts share the first hop, and the state it leaves.
    rows = [1] + [config.rollouts] * (config.hops - 1)
    uses = {"query": config.hops, "relations": 2 * sum(rows), "recurrent": sum(rows[:-1])}
    products = sum(
        weight.size * uses.get(path[0].rstrip("0123456789"), sum(rows))
        for path, weight in traverse_util.flatten_dict(model.weights.policy["network"]).items()
        if weight.ndim == 2
    )
    return 6 * config.batch_size * products / 1e9


def _sizes(config: Config, task: Task) -> dict[str, int]:
    names = ["hops"] if config.has_paths else ["pretrain_batch_size", "negatives"]
    if config.has_embeddings:
        names += ["embedding_dim"]
    if config.has_agent:
        names += ["batch_size", "rollouts", "beam", "max_actions", "history_dim", "lstm_layers"]
    graph = {"entities": task.num_entities, "relations": task.num_relations}
    return graph | {"facts": len(task.facts)} | {name: getattr(config, name) for name in names}
