"""Whether saved weights are those that a run's settings describe."""

import math
from typing import Any

import jax
import numpy as np

from kgjax import legacy
from kgjax.agent.config import AgentConfig
from kgjax.agent.step import init_train_state
from kgjax.embeddings.step import init_scorer
from kgjax.model.action_space import agent_graph
from kgjax.model.config import Config
from kgjax.model.ranking import columns_of
from kgjax.model.task import Task
from kgjax.model.weights import Weights
from kgjax.runtime.jax_settings import own_jax_settings


@own_jax_settings()
def misfit(config: Config, task: Task, weights: Weights) -> str | None:
    """The first part of a finished model that has other shapes than `config` gives it."""
    if len(task.held) != len(task.facts):
        return "facts"
    key = jax.random.key(0)

    def embeddings() -> Any:
        sizes = (task.num_entities, task.num_relations)
        return init_scorer(config, *sizes, key) if config.has_embeddings else None

    # ConvE searches the dimension's divisors, so an absurd one must not get that far.
    if weights.embeddings and weights.embeddings.entities.shape[1] != config.embedding_dim:
        return "embeddings"
    if _shapes(jax.eval_shape(embeddings)) != _shapes(weights.embeddings):
        return "embeddings"
    if config.has_agent != (weights.policy is not None):
        return "policy"
    if config.has_agent:
        # Absurd sizes would overflow or take for ever in tracing.
        saved = _shapes(weights.policy).values()
        widest = max(config.relation_dim, config.history_dim, config.hidden_dim)
        if config.lstm_layers > len(saved) or widest > max(map(math.prod, saved)):
            return "policy"
        graph, of_agent = agent_graph(config, task, weights), config.part(AgentConfig)
        policy = jax.eval_shape(lambda graph: init_train_state(of_agent, graph, key).params, graph)
        if _shapes(policy) != _shapes(weights.policy):
            return "policy"
    if config.has_ranker != (weights.ranker is not None):
        return "ranker"
    if weights.ranker is not None and config.has_counts:
        text = len(weights.text.prior) if weights.text and weights.text.is_evidence else 0
        fits = len(weights.ranker.get("features", ())) == len(columns_of(config, text).names)
        return None if fits and "gates" in weights.ranker else "ranker"
    if weights.ranker is not None and (earlier := legacy.subgraph_ranker(config)):
        if not earlier.could_have(weights.ranker):
            return "ranker"
        expected = jax.eval_shape(lambda: earlier.initial_weights(task))
        if _shapes(expected) != _shapes(weights.ranker):
            return "ranker"
    return None


def _shapes(tree: Any) -> dict[str, tuple[int, ...]]:
    leaves = jax.tree.leaves_with_path(tree)
    return {jax.tree_util.keystr(path): np.shape(leaf) for path, leaf in leaves}
