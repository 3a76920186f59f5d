"""A model's weights, and the evidence that they give for each answer to a query."""

import concurrent.futures
import copy
import dataclasses
import functools
import os
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import jax
import numpy as np

from kgjax.agent.base import Graph, Queries
from kgjax.agent.config import SearchConfig
from kgjax.agent.paths import Support, support_of
from kgjax.agent.ragged import RaggedSearch
from kgjax.agent.uniform import UniformWalk
from kgjax.embeddings.scorers import Embeddings, score_tails
from kgjax.evaluation import blend
from kgjax.graph.neighbors import TILE_WIDTH
from kgjax.graph.removal import without_actions, without_edges
from kgjax.graph.view import NO_EDGES, View
from kgjax.model import devices
from kgjax.model.config import Config
from kgjax.model.evidence import Evidence, Weighable
from kgjax.model.jax_settings import own_jax_settings
from kgjax.model.ranking import believe, score_nodes
from kgjax.model.task import Task
from kgjax.ranker.config import RankerConfig
from kgjax.ranker.subgraph import Lead, cut_subgraph

_Result = TypeVar("_Result")

# Queries are scored a block at a time, so memory does not grow with their number.
_SCORES_PER_BLOCK = 2**22
_BLOCKS = (1, 4, 16, 48)
# Beams seldom fill their worst case, so that may be this many times as large as the scores.
_WALKERS_ROOM, _VALUES_PER_PATH = 8, 5
_MOST_THREADS = 4


@dataclasses.dataclass(frozen=True)
class Weights:
    """All that a run has learned. What a model lacks is None.

    Attributes:
      embeddings: the pretrained scorer.
      kept: [M] the edges that pruning kept.
      policy: the agent's parameters.
      ranker: the ranker's.
      blend: [2R, len(EVIDENCE)] each relation's weights for the default ranking.
      paths_blend: the same with no embedding score mixed in.
    """

    embeddings: Embeddings | None = None
    kept: np.ndarray | None = None
    policy: dict[str, Any] | None = None
    blend: np.ndarray | None = None
    paths_blend: np.ndarray | None = None
    ranker: dict[str, Any] | None = None


def plain_blend(config: Config) -> np.ndarray:
    """[len(EVIDENCE)] the weights before any are fitted."""
    weights = np.zeros(len(blend.EVIDENCE), np.float32)
    weights[blend.PATHS if config.has_paths else blend.EMBEDDING] = 1
    weights[blend.EVIDENCE.index("type")] = config.type_prior
    return weights


_score_tails = jax.jit(score_tails)


class Model:
    """Weights on this process's first device, ready to answer queries.

    Attributes:
      config, task, weights: what it was made from.
      graph: the agent's graph, from `agent_graph`; None without an agent.
      is_as_trained: whether it walks the graph that its weights were learned on.
    """

    def __init__(
        self, config: Config, task: Task, weights: Weights, graph: Graph | None = None
    ) -> None:
        self.config, self.task, self.weights, self.graph = config, task, weights, graph
        self.is_as_trained, self._removed = True, NO_EDGES
        self._embeddings, self._ranker = jax.device_put((weights.embeddings, weights.ranker))
        self._walk = UniformWalk(task.edges, config.hops) if config.model == "random_walk" else None
        self._sizes = config.part(RankerConfig)
        values = task.num_entities if weights.embeddings is None else len(weights.embeddings.bias)
        if graph is not None:
            state = 2 * (config.lstm_layers * config.history_dim + task.num_relations)
            per_walker = state + _VALUES_PER_PATH * TILE_WIDTH * graph.neighbors.max_tiles
            values = max(values, config.beam * per_walker // _WALKERS_ROOM)
        self._block = max(n for n in _BLOCKS if n == 1 or n * values <= _SCORES_PER_BLOCK)

    @functools.cached_property
    def _search(self) -> RaggedSearch | None:
        if self.weights.policy is None or self.graph is None:
            return None
        return RaggedSearch.of(self.config.part(SearchConfig), self.weights.policy, self.graph)

    def without(self, edges: np.ndarray) -> "Model":
        """This model, unable to walk or count [K, 3] edges. What it has learned stays."""
        cut = copy.copy(self)
        cut.is_as_trained, cut._removed = False, edges
        if self._walk:
            cut._walk = UniformWalk(without_edges(self.task.edges, edges), self.config.hops)
        if self._search:
            neighbors = without_actions(self._search.neighbors, edges, self.task.num_relations)
            cut._search = dataclasses.replace(self._search, neighbors=neighbors)
        return cut

    def view(self, head: int, relation: int, hidden: int) -> View:
        """The graph as one query may see it."""
        unseen = self.task.hidden_edges(head, relation, hidden)
        return View(self.task.groups, np.concatenate([unseen, self._removed]))

    def blend_of(self, relation: Any, paths_only: bool) -> np.ndarray:
        """[..., len(EVIDENCE)] the weights for [...] relations."""
        fitted = self.weights.paths_blend if paths_only else self.weights.blend
        if fitted is None:
            return np.tile(plain_blend(self.config), (*np.shape(relation), 1))
        return fitted[relation]

    def scores(self, evidence: Weighable, paths_only: bool = False) -> np.ndarray:
        """[E] higher is better; -inf for an entity that the model does not offer."""
        return evidence.weighed(self.blend_of(evidence.query[1], paths_only))

    def map(
        self,
        read: Callable[[int, Evidence], _Result],
        head: np.ndarray,
        relation: np.ndarray,
        hidden: np.ndarray,
    ) -> list[_Result]:
        """Returns `read(index, evidence)` for each of [N] queries. Calls it from several threads.

        Args:
          read: keeps what it needs of one query's evidence.
          head, relation, hidden: [N] as in `Queries`.
        """
        ids = self.checked(np.column_stack([head, relation, hidden]))

        @own_jax_settings()
        def block(start: int) -> list[_Result]:
            evidence = self._evidence(ids[start : start + self._block])
            return [read(index, item) for index, item in enumerate(evidence, start)]

        starts = range(0, len(head), self._block)
        results = block(0) if starts else []  # The first block compiles.
        # Cutting a subgraph is many small NumPy calls, so threads would only fight over the GIL.
        threads = 1 if self.config.ranker else min(_cores(), _MOST_THREADS)
        with concurrent.futures.ThreadPoolExecutor(threads) as pool:
            return results + [item for part in pool.map(block, starts[1:]) for item in part]

    def checked(self, ids: np.ndarray) -> np.ndarray:
        """[N, 3] heads, relations and hidden entities, which a device would clamp if too large."""
        limits = [self.task.num_entities, 2 * self.task.num_relations, self.task.num_entities]
        if ((ids < [0, 0, -1]) | (ids >= limits)).any():
            raise ValueError(f"Query ids run up to {ids.max(0)}; the limits are {limits}.")
        return ids.astype(np.int32)

    def _evidence(self, ids: np.ndarray) -> Iterator[Evidence]:
        """Yields the evidence for each of a block's [B, 3] queries."""
        config, task = self.config, self.task
        queries = Queries(ids[:, 0], ids[:, 1], ids[:, 2], None)
        scores = walks = searches = None
        if self._embeddings is not None:
            scores = self._embedding_scores(devices.pad_rows(queries, self._block))
        if self._walk:
            walks = self._walk(queries)
        if self._search:
            searches = self._search(dataclasses.replace(queries, also_hidden=task.also_hidden(ids)))
        for index, (head, relation, hidden) in enumerate(ids.tolist()):
            found = paths = None
            view = self.view(head, relation, hidden) if config.ranker else None
            if walks is not None:
                found = Support(slice(None), walks[index], walks[index])
            if searches is not None:
                paths = searches[index]
                found = support_of(paths, task.num_entities, config.path_score, config.route_counts)
                if view and self._ranker is not None:
                    cut = cut_subgraph(self._sizes, view, head, relation, Lead.of(paths, found))
                    judged = np.asarray(score_nodes(self._sizes, self._ranker, cut.subgraph))
                    found = believe(view, cut, judged, found)
            score = None if scores is None else scores[index]
            prior = task.priors.of(relation)
            yield Evidence((head, relation, hidden), prior, score, found, paths, view)

    def _embedding_scores(self, queries: Queries) -> np.ndarray:
        """[B, E] the scorer's opinion."""
        return np.asarray(_score_tails(self._embeddings, queries.head, queries.relation))


def _cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def rows(tree: Any, index: int | slice) -> Any:
    """Each array of `tree` at `index`."""
    return jax.tree.map(lambda array: array[index], tree)
