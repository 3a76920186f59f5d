"""The search of the models with an agent: the beam of its policy."""

from collections.abc import Iterator

import numpy as np

from kgjax.agent.base import Graph, Queries
from kgjax.agent.config import SearchConfig
from kgjax.agent.paths import Paths, Support, support_of
from kgjax.agent.ragged import RaggedSearch
from kgjax.graph.neighbors import TILE_WIDTH
from kgjax.graph.visibility import Visibility
from kgjax.lazy import cached_property
from kgjax.model.action_space import agent_graph, padded_rows
from kgjax.model.config import Config
from kgjax.model.task import Task
from kgjax.model.weights import Weights

# Beams seldom fill their worst case, so that may be this many times as large as the scores.
_WALKERS_ROOM, _VALUES_PER_PATH = 8, 5


class AgentSearch:
    """A `Search`, with its weights on this process's first device.

    Attributes:
      graph: the one given, or else that of `agent_graph`.
    """

    uses_threads = True

    def __init__(self, config: Config, task: Task, weights: Weights, graph: Graph | None) -> None:
        self._config, self._task, self._policy = config, task, dict(weights.policy or {})
        self.graph = agent_graph(config, task, weights) if graph is None else graph
        if task.origin and "entities" in self._policy:
            self._policy["entities"] = self._policy["entities"][padded_rows(task, task.origin)]
        state = 2 * (config.lstm_layers * config.history_dim + task.num_relations)
        per_walker = state + _VALUES_PER_PATH * TILE_WIDTH * self.graph.neighbors.max_tiles
        self.values_per_query = config.beam * per_walker // _WALKERS_ROOM

    @cached_property
    def _beams(self) -> RaggedSearch:
        return RaggedSearch.of(self._config.part(SearchConfig), self._policy, self.graph)

    def __call__(
        self, visibility: Visibility, queries: np.ndarray
    ) -> Iterator[tuple[Support, Paths]]:
        config, count = self._config, self._task.num_entities
        asked = Queries(queries[:, 0], queries[:, 1], queries[:, 2], None)
        for paths in self._beams(asked, visibility):
            yield support_of(paths, count, config.path_score, config.route_counts), paths
