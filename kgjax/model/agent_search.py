"""The search of the models with an agent: its beam, and then the ranker if there is one."""

import functools
from collections.abc import Iterator

import jax
import numpy as np

from kgjax.agent.base import Graph, Queries
from kgjax.agent.config import SearchConfig
from kgjax.agent.paths import Paths, Support, support_of
from kgjax.agent.ragged import RaggedSearch
from kgjax.graph.neighbors import TILE_WIDTH
from kgjax.graph.visibility import Visibility
from kgjax.model.action_space import agent_graph, padded_rows
from kgjax.model.config import Config
from kgjax.model.ranker_belief import ranker_belief, score_nodes
from kgjax.model.task import Task
from kgjax.model.weights import Weights
from kgjax.ranker.config import RankerConfig
from kgjax.ranker.subgraph import SearchSummary, cut_subgraph

# Beams seldom fill their worst case, so that may be this many times as large as the scores.
_WALKERS_ROOM, _VALUES_PER_PATH = 8, 5


class AgentSearch:
    """A `Search`, with its weights on this process's first device.

    Attributes:
      graph: the one given, or else that of `agent_graph`.
    """

    def __init__(self, config: Config, task: Task, weights: Weights, graph: Graph | None) -> None:
        self._config, self._task, self._policy = config, task, dict(weights.policy or {})
        self._sizes = config.part(RankerConfig)
        self._ranker = jax.device_put(weights.ranker) if config.has_subgraphs else None
        self.graph = agent_graph(config, task, weights) if graph is None else graph
        if task.origin and "entities" in self._policy:
            self._policy["entities"] = self._policy["entities"][padded_rows(task, task.origin)]
        state = 2 * (config.lstm_layers * config.history_dim + task.num_relations)
        per_walker = state + _VALUES_PER_PATH * TILE_WIDTH * self.graph.neighbors.max_tiles
        self.values_per_query = config.beam * per_walker // _WALKERS_ROOM
        # Cutting a subgraph is many small NumPy calls, so threads would only fight over the GIL.
        self.uses_threads = not config.has_subgraphs

    @functools.cached_property
    def _beams(self) -> RaggedSearch:
        return RaggedSearch.of(self._config.part(SearchConfig), self._policy, self.graph)

    def __call__(
        self, visibility: Visibility, queries: np.ndarray
    ) -> Iterator[tuple[Support, Paths]]:
        config, count = self._config, self._task.num_entities
        asked = Queries(queries[:, 0], queries[:, 1], queries[:, 2], None)
        beams = self._beams(asked, visibility)
        for (head, relation, hidden), paths in zip(queries.tolist(), beams, strict=True):
            found = support_of(paths, count, config.path_score, config.route_counts)
            if self._ranker is not None:
                view = visibility.view(head, relation, hidden)
                summary = SearchSummary.of(paths, found)
                cut = cut_subgraph(self._sizes, view, head, relation, summary)
                judged = np.asarray(score_nodes(self._sizes, self._ranker, cut.subgraph))
                found = ranker_belief(view, cut, judged, found)
            yield found, paths
