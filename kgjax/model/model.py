"""A model: weights on a graph, and the evidence that they give for each answer to a query.

JAX is imported only by the parts that a kind of model has.
"""

import copy
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

import numpy as np

from kgjax import legacy
from kgjax.agent.paths import Paths, Support
from kgjax.graph.view import View
from kgjax.graph.visibility import Visibility
from kgjax.lazy import cached_property
from kgjax.machine import cores
from kgjax.model import blend
from kgjax.model.config import Config
from kgjax.model.evidence import Evidence, Weighable
from kgjax.model.opinions import AgentOpinion, EmbeddingOpinion, Opinion
from kgjax.model.random_walk import UniformWalk
from kgjax.model.task import Task
from kgjax.model.text_evidence import TextEvidence
from kgjax.model.weights import Weights
from kgjax.runtime.jax_settings import own_jax_settings
from kgjax.runtime.workers import in_threads

if TYPE_CHECKING:
    from kgjax.agent.base import Graph
    from kgjax.model.ranking import Ranking
    from kgjax.ranker.features import Columns

_Result = TypeVar("_Result")

# Queries are scored a block at a time, so memory does not grow with their number.
_SCORES_PER_BLOCK = 2**22
# Each block reads the whole table of embeddings, so a large one is worth more room.
_EMBEDDING_ROOM = 8
_BLOCKS = (1, 4, 16, 48)
_MOST_THREADS = 4
# With nothing compiled for a block, small ones divide the work evenly among the threads.
_UNCOMPILED_BLOCK = 4


class Search(Protocol):
    """How one kind of model finds candidates in the graph, and how much it believes in each.

    Attributes:
      values_per_query: roughly how many numbers it holds for each query of a block.
      uses_threads: whether several blocks at once are faster than one.
    """

    values_per_query: int
    uses_threads: bool

    def __call__(
        self, visibility: Visibility, queries: np.ndarray
    ) -> Iterable[tuple[Support, Paths | None]]:
        """For each of [B, 3] queries, its candidates, and the paths to them if it lists those."""


def plain_blend(config: Config) -> np.ndarray:
    """[len(EVIDENCE)] the weights before any are fitted."""
    weights = np.zeros(len(blend.EVIDENCE), np.float32)
    weights[blend.PATHS if config.has_paths else blend.EMBEDDING] = 1
    weights[blend.EVIDENCE.index("type")] = config.type_prior
    return weights


class Model:
    """Weights on a task's graph, which need not be the one that they were trained on.

    Attributes:
      config, task, weights: what it was made from.
      visibility: what its queries may see.
      search: None for an embedding model and for the instant one.
      graph: the agent's, from `agent_graph` unless one is given; None without an agent.
      text: its evidence from text; None if it reads none.
    """

    def __init__(
        self, config: Config, task: Task, weights: Weights, graph: "Graph | None" = None
    ) -> None:
        self.config, self.task, self.weights, self.graph = config, task, weights, graph
        self.visibility, self._is_new = task.visibility, task.rows < 0
        self.search: Search | None = None
        if config.has_agent:
            from kgjax.model.agent_search import AgentSearch

            self.search = agent = AgentSearch(config, task, weights, graph)
            self.graph = agent.graph
            if earlier := legacy.subgraph_ranker(config):
                self.search = earlier.search(agent, weights.ranker)
        elif config.model == "random_walk":
            self.search = UniformWalk(task.edges, config.hops)
        self.text = TextEvidence.of(task, weights)
        self._scorer, values = None, task.num_entities
        if weights.embeddings is not None:
            from kgjax.model.embedding_scores import EmbeddingScores

            self._scorer = EmbeddingScores(weights.embeddings, task)
            values = len(weights.embeddings.bias) // _EMBEDDING_ROOM
        values = max(values, self.search.values_per_query if self.search else 0)
        self._block = max(n for n in _BLOCKS if n == 1 or n * values <= _SCORES_PER_BLOCK)
        if not (self.search or self._scorer):
            self._block = _UNCOMPILED_BLOCK

    @cached_property
    def columns(self) -> "Columns":
        """The features of the ranker on the counts."""
        from kgjax.model.ranking import columns_of  # Numba is slow to import.

        return columns_of(self.config, self.text.size if self.text else 0)

    @property
    def can_rank_on_devices(self) -> bool:
        """Whether `device_ranks` knows this kind of model, and it walks training's graph."""
        is_known = not self.config.has_ranker
        return is_known and not self.task.origin and not self.visibility.blocked

    def without(self, edges: np.ndarray) -> "Model":
        """This model, unable to walk or count [K, 3] edges. What it has learned stays."""
        cut = copy.copy(self)
        cut.visibility = self.visibility.without(edges)
        return cut

    def blend_of(self, relation: Any, paths_only: bool) -> np.ndarray:
        """[..., len(EVIDENCE)] the weights for [...] relations."""
        fitted = self.weights.paths_blend if paths_only else self.weights.blend
        if fitted is None:
            return np.tile(plain_blend(self.config), (*np.shape(relation), 1))
        return fitted[relation]

    def scores(self, evidence: Weighable, paths_only: bool = False) -> np.ndarray:
        """[E] higher is better; -inf for an entity that the model does not offer.

        The embeddings have a say only among the entities that they know. So a new head is ranked
        by the paths-only weights, and a new answer keeps the probability that those give it,
        beside the trained entities taken together.
        """
        head, relation, _ = evidence.query
        if isinstance(evidence, Evidence) and evidence.ranking:
            rest = evidence.embedding if "embedding" in evidence.ranking.opinions else None
            return evidence.ranking.of_everyone(self.task.num_entities, paths_only, rest)
        weights = self.blend_of(relation, paths_only or self._is_new[head])
        scores = evidence.weighed(weights)
        if not (self.task.origin and weights[blend.EMBEDDING] and self._is_new.any()):
            return scores
        is_open = np.ones(len(scores), bool)
        is_open[self.visibility.view(*evidence.query).answers(head, relation)] = False
        by_paths = evidence.weighed(self.blend_of(relation, True), everyone=True)
        return blend.with_newcomers(scores, by_paths, self._is_new, is_open)

    def map(
        self,
        read: Callable[[int, Evidence], _Result],
        head: np.ndarray,
        relation: np.ndarray,
        hidden: np.ndarray,
        tell: Callable[[int, int], None] = lambda done, total: None,
    ) -> list[_Result]:
        """Returns `read(index, evidence)` for each of [N] queries. Calls it from several threads.

        Args:
          read: keeps what it needs of one query's evidence.
          head, relation, hidden: [N] as in `Queries`.
          tell: is told how many of all the queries are done, in the caller's thread.
        """
        ids = self.checked(np.column_stack([head, relation, hidden]))

        @own_jax_settings(self.config.needs_jax)
        def block(start: int) -> list[_Result]:
            evidence = self._evidence(ids[start : start + self._block])
            return [read(index, item) for index, item in enumerate(evidence, start)]

        starts = range(0, len(head), self._block)
        threads = min(cores(), _MOST_THREADS) if not self.search or self.search.uses_threads else 1
        results = block(0) if starts else []  # The first block compiles.
        for part in in_threads(block, starts[1:], threads):
            tell(len(results), len(head))
            results += part
        tell(len(head), len(head))
        return results

    def checked(self, ids: np.ndarray) -> np.ndarray:
        """[N, 3] heads, relations and hidden entities, which a device would clamp if too large."""
        limits = [self.task.num_entities, 2 * self.task.num_relations, self.task.num_entities]
        if ((ids < [0, 0, -1]) | (ids >= limits)).any():
            raise ValueError(f"Query ids run up to {ids.max(0)}; the limits are {limits}.")
        return ids.astype(np.int32)

    def _evidence(self, ids: np.ndarray) -> Iterator[Evidence]:
        """Yields the evidence for each of a block's [B, 3] queries."""
        task = self.task
        scores = self._scorer(ids, self._block) if self._scorer else [None] * len(ids)
        searched = self.search(self.visibility, ids) if self.search else [(None, None)] * len(ids)
        for query, score, (found, paths) in zip(ids.tolist(), scores, searched, strict=True):
            view = self.visibility.view(*query)
            ranking = self._rank(view, query, score, found) if self.config.has_counts else None
            found = ranking.support() if ranking else found
            yield Evidence(tuple(query), view, lambda: task.priors, score, found, paths, ranking)

    def _rank(
        self, view: View, query: list[int], embedding: np.ndarray | None, found: Support | None
    ) -> "Ranking":
        from kgjax.model.ranking import Ranking

        opinions: dict[str, Opinion] = {}
        if found is not None:
            known = view.answers(query[0], query[1])
            opinions["agent"] = AgentOpinion(found, known)
            if embedding is not None and self.config.blend_embedding and not self._is_new[query[0]]:
                opinions["embedding"] = EmbeddingOpinion(embedding, known)
        params = self.weights.ranker
        if self.text:
            params, opinions["text"] = self.text.ranker, self.text.opinion(view, *query[:2])
        assert params is not None
        is_new = self._is_new if self.task.origin else None
        ranker = self.task.counts, params, self.columns
        return Ranking(*ranker, view, query, opinions, is_new)
