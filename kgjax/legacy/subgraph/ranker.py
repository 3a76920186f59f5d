"""All that the rest of kgjax asks of the subgraph ranker."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from kgjax.counts.rule import Record, Rule
from kgjax.inference.explain.beam_paths import Hops, ScoredPath
from kgjax.legacy.subgraph.cut import FEATURES, ROLES_PER_NODE
from kgjax.legacy.subgraph.network import init_ranker
from kgjax.legacy.subgraph.paths import best_ranker_paths
from kgjax.legacy.subgraph.search import SubgraphSearch
from kgjax.legacy.subgraph.stage import train_rankers
from kgjax.model.blend import PATHS
from kgjax.model.config import Config
from kgjax.model.evidence import Evidence
from kgjax.model.model import Model, Search
from kgjax.model.task import Task
from kgjax.progress import Progress
from kgjax.ranker.config import RankerConfig
from kgjax.runs.folder import RunFolder
from kgjax.training.loop import Lane

# Cutting an example costs as much as training on it six times, so each is passed over a few times.
_EXAMPLES_PER_KIND, _LEAST_EXAMPLES, _MOST_EXAMPLES = 250, 12_000, 60_000
_PASSES = 2.5


class SubgraphRanker:
    """Release 2's ranker under one run's settings. `legacy.subgraph_ranker` gives it."""

    def __init__(self, config: Config) -> None:
        self._config = config

    def search(self, agent: Search, params: dict[str, Any] | None) -> Search:
        """The agent's search, ranked by these weights."""
        return SubgraphSearch(self._config.part(RankerConfig), agent, params)

    def best_paths(
        self,
        task: Task,
        evidence: Evidence,
        answers: list[int],
        walked: list[dict[Hops, float]],
        count: int,
    ) -> list[list[ScoredPath]]:
        """The best reasons for each answer, from the paths that the agent `walked` to it."""
        assert evidence.support is not None
        head, relation, _ = evidence.query
        hops = self._config.hops

        def record_of(steps: tuple[int, ...]) -> Record:
            return task.counts.record(Rule(relation, steps))

        beliefs = np.exp(evidence.table[PATHS, answers]).tolist()
        return [
            best_ranker_paths(evidence.view, head, answer, paths, hops, record_of, belief, count)
            if evidence.support[answer] > 0
            else []
            for answer, paths, belief in zip(answers, walked, beliefs, strict=True)
        ]

    def initial_weights(self, task: Task) -> dict[str, Any]:
        """Untrained weights."""
        return init_ranker(self._config, task.num_relations, jax.random.key(self._config.seed))

    def could_have(self, params: dict[str, Any]) -> bool:
        """Whether saved weights are near enough to the settings for their shapes to be compared.

        Absurd sizes would take for ever to trace.
        """
        return (
            "queries" in params
            and params["queries"].shape[1] == self._config.ranker_dim
            and self._config.ranker_layers <= len(params)
        )

    def layers(self, is_deep: bool) -> dict[str, int]:
        """The setting that follows from whether the agent takes more than 3 hops."""
        return {"ranker_layers": 2 + is_deep}

    def schedule(self, kinds: int, queries: int, is_deep: bool) -> tuple[int, int, float]:
        """The agent's epochs, the ranker's examples, and the passes over those.

        Args:
          kinds: how many relations are asked, counting each direction.
          queries: how many training queries there are.
          is_deep: whether the agent takes more than 3 hops.
        """
        wanted = max(_EXAMPLES_PER_KIND * kinds, _LEAST_EXAMPLES) * (1 + is_deep)
        return min(3 + kinds // 150, 8), min(queries, wanted, _MOST_EXAMPLES), _PASSES

    def floats_needed(self, task: Task) -> tuple[int, int]:
        """Roughly how many floats a train step makes, and how many its examples take."""
        config, edges = self._config, 2 * len(task.facts)
        count = min(config.ranker_examples, edges) + min(config.validation_size, edges)
        words = (FEATURES + 3 * ROLES_PER_NODE + 4) * config.ranker_nodes + 4 * config.ranker_edges
        states = (config.ranker_layers + 4) * (config.ranker_edges + 12 * config.ranker_nodes)
        weights = 6 * (config.ranker_layers + 8) * (config.ranker_dim + 2 * task.num_relations)
        examples = (count + config.ranker_batch_size) * words // 2
        return (states + weights) * config.ranker_dim, examples

    def train(self, agents: Sequence[tuple[Model, RunFolder]], progress: Progress) -> list[Lane]:
        """Trains a ranker on each trained agent's searches, or resumes it from its folder."""
        return train_rankers(agents, progress)
