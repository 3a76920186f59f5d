"""The two stages of training, and the pruning between them."""

import dataclasses
import functools
from typing import Any

import jax
import numpy as np

from kgjax.agent.base import Graph, Queries
from kgjax.agent.config import AgentConfig, PolicyConfig
from kgjax.agent.graph import build_graph
from kgjax.agent.step import RATES, TrainState, init_train_state, make_train_step
from kgjax.data.splits import random_keys
from kgjax.embeddings.config import EmbeddingConfig
from kgjax.embeddings.scorers import Embeddings, score_tails
from kgjax.embeddings.step import PretrainBatch, PretrainState, init_pretraining, pretrain_step
from kgjax.embeddings.types import pool_types, pruning_scores
from kgjax.evaluation.calibration import fit_calibration
from kgjax.graph.answers import AnswerIndex
from kgjax.graph.edges import Edges
from kgjax.graph.neighbors import build_neighbors
from kgjax.graph.pruning import keep_top, pagerank
from kgjax.training.batches import Batches
from kgjax.training.config import Config
from kgjax.training.loop import Stage
from kgjax.training.model import Model, Weights
from kgjax.training.task import Task
from kgjax.training.validation import validate

_CALIBRATION_SCORES = 2**22

_init_pretraining = jax.jit(init_pretraining, static_argnums=(0, 1, 2))
_init_agent = jax.jit(init_train_state, static_argnums=0)
_pool_types = jax.jit(pool_types, static_argnums=(2, 3))
_pruning_scores = jax.jit(pruning_scores)


def pretraining_stage(config: Config, task: Task) -> Stage:
    """Trains the scorer on every relation, in both directions."""
    own, edges = config.part(EmbeddingConfig), task.learned_edges
    index = AnswerIndex(edges) if config.pretrain_loss == "bce" else None
    examples = index.pairs() if index else np.stack([edges.source, edges.relation, edges.target], 1)
    batches = Batches(examples, config.pretrain_batch_size, config.seed, stream=0)
    alone = dataclasses.replace(config, model=config.scorer, type_prior=False)

    def init(_: Edges, key: np.ndarray) -> PretrainState:
        return _init_pretraining(own, task.num_entities, task.num_relations, key)

    def make_batch(chosen: np.ndarray, weight: np.ndarray) -> PretrainBatch:
        head, relation = chosen[:, 0], chosen[:, 1]
        answers = index.mask(head, relation) if index else chosen[:, 2]
        return PretrainBatch(head, relation, answers, weight)

    return Stage(
        name="pretrain",
        # The step is plain array code, which the compiler splits as the batch is split.
        make_step=lambda _: functools.partial(pretrain_step, own),
        init=init,
        constants=edges,
        batches=batches,
        make_batch=make_batch,
        validate=lambda params: validate(Model(alone, task, Weights(embeddings=params))),
        steps_per_epoch=max(batches.steps_per_pass, config.min_epoch_steps),
        epochs=config.pretrain_epochs,
        patience=config.pretrain_patience,
    )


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


def calibrate(config: Config, task: Task, embeddings: Embeddings | None) -> np.ndarray | None:
    """[2] the line from the scorer's score to log-odds, if rewards are shaped."""
    if not config.reward_shaping or embeddings is None:
        return None
    if config.pretrain_loss == "bce":
        return np.array([1, 0], np.float32)
    head, relation, _ = task.validation.facts[: _CALIBRATION_SCORES // task.num_entities + 1].T
    scores = np.asarray(jax.jit(score_tails)(embeddings, head, relation))
    return fit_calibration(scores, task.validation_answers.mask(head, relation))


def agent_graph(
    config: Config, task: Task, weights: Weights, calibration: np.ndarray | None = None
) -> Graph:
    """The graph that the agent walks, from the pretrained scorer and the kept edges."""
    scorer = weights.embeddings
    types = _types(config, task, scorer) if scorer and config.type_embeddings else None
    neighbors = build_neighbors(task.edges, task.type_of, weights.kept)
    policy = config.part(PolicyConfig)
    return build_graph(policy, task.edges, neighbors, task.type_of, scorer, types, calibration)


def agent_stage(config: Config, task: Task, graph: Graph, shared: AgentConfig) -> Stage:
    """Trains the policy by REINFORCE.

    Args:
      config: this run's settings.
      task: its facts.
      graph: from `agent_graph`.
      shared: the settings to compile, which differ from the run's own at most in `RATES`.
    """
    batches = Batches(task.agent_queries, config.batch_size, config.seed, stream=1)
    steps = max(batches.steps_per_pass, config.min_epoch_steps)

    def init(graph: Graph, key: np.ndarray) -> TrainState:
        rates = {name: np.float32(getattr(config, name)) for name in RATES}
        return _init_agent(shared, graph, key).replace(rates=rates)

    def score(params: dict[str, jax.Array]) -> dict[str, Any]:
        # Routes have no weight until the blend is fitted.
        plain = dataclasses.replace(config, route_counts=False)
        return validate(Model(plain, task, Weights(policy=params), graph))

    return Stage(
        name="agent",
        make_step=lambda mesh: make_train_step(shared, mesh=mesh),
        init=init,
        constants=graph,
        batches=batches,
        make_batch=lambda chosen, weight: Queries(chosen[:, 0], chosen[:, 1], chosen[:, 2], weight),
        validate=score,
        steps_per_epoch=min(steps, config.max_epoch_steps or steps),
        epochs=config.epochs,
        patience=config.patience,
    )
