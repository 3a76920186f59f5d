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
from jax.sharding import Mesh

from kgjax.agent.base import Graph, Queries
from kgjax.agent.config import SearchConfig
from kgjax.agent.policy import bind_policy
from kgjax.agent.search import Beam, answer_support, beam_search
from kgjax.agent.uniform import uniform_support
from kgjax.embeddings.scorers import Embeddings, score_tails
from kgjax.evaluation import blend
from kgjax.evaluation.routes import count_routes
from kgjax.graph.edges import Edges
from kgjax.graph.removal import without_actions, without_edges
from kgjax.graph.view import NO_EDGES, View
from kgjax.model import devices
from kgjax.model.config import Config
from kgjax.model.jax_settings import own_jax_settings
from kgjax.model.ranking import believe
from kgjax.model.task import Task
from kgjax.ranker.config import RankerConfig
from kgjax.ranker.subgraph import cut_subgraph

_Result = TypeVar("_Result")

# Queries are scored a block at a time, so memory does not grow with their number.
_SCORES_PER_BLOCK = 2**20
_MOST_PER_BLOCK = 32
_MOST_THREADS = 8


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


@dataclasses.dataclass(frozen=True)
class Evidence:
    """What a model knows about every entity as the answer to one query.

    Attributes:
      query: its head, relation and hidden entity, as in `Queries`.
      table: [len(EVIDENCE), E] see `stack_evidence`.
      support: [E] the probability of the agent's paths, and a trace for an entity that only the
        ranker found a path to; None for an embedding model.
      beam: the agent's paths, without the batch axis; certain only if they were asked for.
      view: the graph as this query may see it; None without a ranker.
    """

    query: tuple[int, int, int]
    table: np.ndarray
    support: np.ndarray | None
    beam: Beam | None
    view: View | None = None

    @property
    def relation(self) -> int:
        return self.query[1]


def plain_blend(config: Config) -> np.ndarray:
    """[len(EVIDENCE)] the weights before any are fitted."""
    weights = np.zeros(len(blend.EVIDENCE), np.float32)
    weights[blend.PATHS if config.has_paths else blend.EMBEDDING] = 1
    weights[blend.EVIDENCE.index("type")] = config.type_prior
    return weights


@functools.partial(jax.jit, static_argnums=(0, 1))
def search(
    config: SearchConfig, mesh: Mesh | None, params: dict[str, Any], graph: Graph, queries: Queries
) -> tuple[jax.Array, Beam]:
    """Beam search with the queries split over the mesh: [B, E] support, and the paths."""

    def run(params: dict[str, Any], graph: Graph, queries: Queries) -> tuple[jax.Array, Beam]:
        beam = beam_search(config, bind_policy(config, params, graph), graph, queries)
        return answer_support(beam, graph.edges.num_entities, config.path_score), beam

    return devices.split_over(mesh, run, False, False, True)(params, graph, queries)


@functools.partial(jax.jit, static_argnums=(0, 1))
def _walk(hops: int, mesh: Mesh | None, edges: Edges, queries: Queries) -> jax.Array:
    walk = functools.partial(uniform_support, hops=hops)
    return devices.split_over(mesh, walk, False, True)(edges, queries)


_score_tails = jax.jit(score_tails)


class Model:
    """Weights on the devices, ready to answer queries.

    Attributes:
      config, task, weights: what it was made from.
      graph: the agent's graph, from `agent_graph`; None without an agent.
    """

    def __init__(
        self,
        config: Config,
        task: Task,
        weights: Weights,
        graph: Graph | None = None,
        padded: Edges | None = None,
    ) -> None:
        """A random walk takes `padded` edges in place of the task's own."""
        self.config, self.task, self.weights, self.graph = config, task, weights, graph
        self._mesh = devices.device_mesh()
        self._embeddings, self._policy, self._graph = devices.place(
            (weights.embeddings, weights.policy, graph)
        )
        # Subgraphs are cut on the host, so each process ranks them on a device of its own.
        self._ranker, self._sizes = jax.device_put(weights.ranker), config.part(RankerConfig)
        self._removed = NO_EDGES
        self._walked = (padded or task.edges) if config.model == "random_walk" else None
        self._edges = devices.place(self._walked)
        self._size_blocks(task.num_entities)

    def _size_blocks(self, num_entities: int) -> None:
        size = np.clip(_SCORES_PER_BLOCK // num_entities, 1, _MOST_PER_BLOCK)
        self._block = devices.round_up(int(size))
        # One beam fills a CPU's cache, and leaves the other cores to the threads below.
        self._on_cpu = jax.default_backend() == "cpu"
        self._search_size = jax.device_count() if self._on_cpu else self._block

    def without(self, edges: np.ndarray) -> "Model":
        """This model, unable to walk or count [K, 3] edges. What it has learned stays."""
        cut = copy.copy(self)
        cut._removed = edges
        if self._walked is not None:
            cut._edges = devices.place(without_edges(self._walked, edges))
        elif self.graph is not None:
            neighbors = without_actions(self.graph.neighbors, edges, self.task.num_relations)
            cut._graph = self._graph.replace(neighbors=devices.place(neighbors))
        return cut

    def scores(self, evidence: Evidence, paths_only: bool = False) -> np.ndarray:
        """[E] higher is better; -inf for an entity that the model does not offer."""
        fitted = self.weights.paths_blend if paths_only else self.weights.blend
        weights = plain_blend(self.config) if fitted is None else fitted[evidence.relation]
        return blend.blend(weights, evidence.table, evidence.support)

    def map(
        self,
        read: Callable[[int, Evidence], _Result],
        head: np.ndarray,
        relation: np.ndarray,
        hidden: np.ndarray,
        with_beams: bool = False,
    ) -> list[_Result]:
        """Returns `read(index, evidence)` for each of [N] queries. Calls it from several threads.

        Args:
          read: keeps what it needs of one query's evidence.
          head, relation, hidden: [N] as in `Queries`.
          with_beams: whether the evidence is to include the agent's paths.
        """
        ids = np.stack([head, relation, hidden]).astype(np.int32)
        limits = [[self.task.num_entities], [2 * self.task.num_relations], [self.task.num_entities]]
        if ((ids < [[0], [0], [-1]]) | (ids >= limits)).any():
            raise ValueError(f"Query ids run up to {ids.max(1)}; the limits are {limits}.")

        queries = Queries(ids[0], ids[1], ids[2], np.ones(len(head), np.float32))

        @own_jax_settings()
        def block(start: int) -> list[_Result]:
            evidence = self._evidence(rows(queries, slice(start, start + self._block)), with_beams)
            return [read(index, item) for index, item in enumerate(evidence, start)]

        starts = range(0, len(head), self._block)
        # The first block compiles. Programs on a mesh must start in one order on all its devices.
        results = block(0) if starts else []
        threads = min(os.cpu_count() or 1, _MOST_THREADS) if self._mesh is None else 1
        with concurrent.futures.ThreadPoolExecutor(threads) as pool:
            return results + [item for part in pool.map(block, starts[1:]) for item in part]

    def _evidence(self, queries: Queries, with_beams: bool) -> Iterator[Evidence]:
        """Yields the evidence for each query of one block."""
        count, config = len(queries.head), self.config
        ids = np.column_stack([queries.head, queries.relation, queries.hidden])
        if self._policy is not None:
            queries = dataclasses.replace(queries, also_hidden=self.task.also_hidden(ids))
        padded = devices.pad_rows(queries, self._block)
        scores = walks = None
        if self._embeddings is not None:
            scores = self._embedding_scores(padded)
        if self._edges is not None:
            placed = devices.place(padded, split=True)
            walks = devices.fetch(_walk(self.config.hops, self._mesh, self._edges, placed))
        found = self._search(padded, with_beams or config.route_counts or self._ranker is not None)
        for index in range(count):
            support, beam = None if walks is None else walks[index], None
            if self._policy is not None:
                support, beam = next(found)
            if support is not None:
                support = support[: self.task.num_entities]
            head, relation, hidden = ids[index].tolist()
            view, belief = None, support
            if config.ranker:
                unseen = self.task.hidden_edges(head, relation, hidden)
                view = View(self.task.groups, np.concatenate([unseen, self._removed]))
            if view and self._ranker is not None:
                assert beam is not None and support is not None
                cut = cut_subgraph(self._sizes, view, head, relation, beam, support)
                belief, support = believe(self._sizes, self._ranker, view, cut, support)
            priors = self.task.priors.of(relation)
            score = None if scores is None else scores[index]
            routes = None
            if beam is not None and self.config.route_counts:
                routes = count_routes(beam, self.task.num_entities)
            table = blend.stack_evidence(head, priors, belief, score, routes)
            yield Evidence((head, relation, hidden), table, support, beam, view)

    def _embedding_scores(self, queries: Queries) -> np.ndarray:
        """[B, E] the scorer's opinion."""
        head, relation = devices.place((queries.head, queries.relation), split=True)
        return devices.fetch(_score_tails(self._embeddings, head, relation))

    def _search(self, queries: Queries, with_beams: bool) -> Iterator[tuple[Any, Any]]:
        """Yields each query's support and beam, searching only as far as it is asked."""
        config = self.config.part(SearchConfig)
        for start in range(0, self._block, self._search_size):
            part = rows(queries, slice(start, start + self._search_size))
            if self._mesh is not None:
                part = devices.place(part, split=True)
            support, beam = search(config, self._mesh, self._policy, self._graph, part)
            found = devices.fetch((support, beam if with_beams else None))
            yield from (rows(found, index) for index in range(self._search_size))


def rows(tree: Any, index: int | slice) -> Any:
    """Each array of `tree` at `index`."""
    return jax.tree.map(lambda array: array[index], tree)
