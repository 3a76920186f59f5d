"""The stages of training."""

import dataclasses
import functools
from typing import Any

import jax
import numpy as np

from kgjax.agent.base import Graph, Queries
from kgjax.agent.config import AgentConfig
from kgjax.agent.step import RATES, init_train_state, make_train_step
from kgjax.embeddings.config import EmbeddingConfig
from kgjax.embeddings.platt import fit_calibration
from kgjax.embeddings.scorers import Embeddings, score_tails
from kgjax.embeddings.step import (
    PretrainBatch,
    PretrainState,
    init_pretraining,
    pretrain_step,
    split_by_entity,
)
from kgjax.evaluation.metrics import metrics_of
from kgjax.graph.answer_index import AnswerIndex
from kgjax.graph.edges import Edges
from kgjax.measurement.measure import rank_and_count
from kgjax.model.config import Config
from kgjax.model.model import Model
from kgjax.model.task import Task
from kgjax.model.weights import Weights
from kgjax.training.batches import Batches
from kgjax.training.choices import BRIEF_EPOCH
from kgjax.training.compiling import is_tiny
from kgjax.training.loop import Stage

_CALIBRATION_SCORES = 2**22


def validate(model: Model) -> dict[str, Any]:
    """The `validation` field of a log line. Its `mrr` chooses between epochs."""
    task, has_agent = model.task, model.config.has_agent
    outcomes, paths = rank_and_count(model, task.validation, task.validation_answers, has_agent)
    record = metrics_of(outcomes["rank"]).to_json()
    return record | {"unique_paths": paths} if has_agent else record


def _init_pretraining(config: EmbeddingConfig, edges: Edges, key: jax.Array) -> PretrainState:
    return init_pretraining(config, edges.num_entities, edges.num_relations, key)


def pretraining_stage(config: Config, task: Task) -> Stage:
    """Trains the scorer on every relation, in both directions."""
    of_scorer, edges = config.part(EmbeddingConfig), task.learned_edges
    repeats = config.pretrain_query_repeats
    index = AnswerIndex(edges) if config.pretrain_loss == "bce" else None
    examples = index.pairs() if index else np.stack([edges.source, edges.relation, edges.target], 1)
    if not index:  # The 1-N loss takes each question once.
        examples = np.concatenate([examples, *[task.agent_queries] * (repeats - 1)])
    batches = Batches(examples, config.pretrain_batch_size, config.seed, stream=0)
    alone = dataclasses.replace(config, model=config.scorer, type_prior=False, ranker=False)

    def make_batch(chosen: np.ndarray, weight: np.ndarray) -> PretrainBatch:
        head, relation = chosen[:, 0], chosen[:, 1]
        answers = index.spans(head, relation) if index else chosen[:, 2]
        return PretrainBatch(head, relation, answers, weight)

    return Stage(
        name="pretrain",
        make_step=lambda mesh: functools.partial(pretrain_step, of_scorer, mesh=mesh),
        init=functools.partial(_init_pretraining, of_scorer),
        constants=edges,
        batches=batches,
        make_batch=make_batch,
        validate=lambda params: validate(Model(alone, task, Weights(embeddings=params))),
        steps_per_epoch=max(batches.steps_per_pass, config.min_epoch_steps),
        epochs=config.pretrain_epochs,
        patience=config.pretrain_patience,
        fast_compile=is_tiny(task),
        averages=config.pretrain_averaging,
        split_state=functools.partial(split_by_entity, of_scorer),
    )


def calibrate(config: Config, task: Task, embeddings: Embeddings | None) -> np.ndarray | None:
    """[2] the line from the scorer's score to log-odds, if rewards are shaped."""
    if not config.reward_shaping or embeddings is None:
        return None
    if config.pretrain_loss == "bce":
        return np.array([1, 0], np.float32)
    head, relation, _ = task.validation.facts[: _CALIBRATION_SCORES // task.num_entities + 1].T
    scores = np.asarray(jax.jit(score_tails)(embeddings, head, relation))
    return fit_calibration(scores, task.validation_answers.mask(head, relation))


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

    def make_batch(chosen: np.ndarray, weight: np.ndarray) -> Queries:
        also_hidden = task.visibility.also_hidden(chosen)
        return Queries(chosen[:, 0], chosen[:, 1], chosen[:, 2], weight, also_hidden)

    def score(params: dict[str, jax.Array]) -> dict[str, Any]:
        # Routes have no weight until the blend is fitted.
        plain = dataclasses.replace(config, route_counts=False, ranker=False)
        return validate(Model(plain, task, Weights(policy=params), graph))

    return Stage(
        name="agent",
        make_step=lambda mesh: make_train_step(shared, mesh=mesh),
        init=functools.partial(init_train_state, shared),
        own_state={"rates": {name: np.float32(getattr(config, name)) for name in RATES}},
        constants=graph,
        batches=batches,
        make_batch=make_batch,
        validate=score,
        steps_per_epoch=min(steps, config.max_epoch_steps or steps),
        epochs=config.epochs,
        patience=config.patience,
        fast_compile=is_tiny(task, config.has_counts and 0 < config.max_epoch_steps <= BRIEF_EPOCH),
        has_curve=True,
    )
