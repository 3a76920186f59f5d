"""The agent's search, with the subgraph ranker's belief in each entity that it reaches."""

from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

from kgjax.agent.paths import Paths, Support
from kgjax.graph.edge_list import NO_ENTITY
from kgjax.graph.view import View, distinct
from kgjax.graph.visibility import Visibility
from kgjax.legacy.subgraph.cut import Cut, SearchSummary, cut_subgraph
from kgjax.legacy.subgraph.network import node_scores
from kgjax.model.model import Search
from kgjax.ranker.config import RankerConfig

# The ranker's probabilities hold only if the answer is in its subgraph. This much more is shared
# out over all entities, once as the agent would and once evenly.
_OUTSIDE = np.float32(0.01)
_TRACE = np.float32(1e-30)

score_nodes = jax.jit(node_scores, static_argnums=0)


class SubgraphSearch:
    """A `Search` that ranks what the agent finds. With no `params` it passes that on unchanged."""

    # Cutting a subgraph is many small NumPy calls, so threads would only fight over the GIL.
    uses_threads = False

    def __init__(self, sizes: RankerConfig, agent: Search, params: dict[str, Any] | None) -> None:
        self._sizes, self._agent, self._params = sizes, agent, jax.device_put(params)
        self.values_per_query = agent.values_per_query

    def __call__(
        self, visibility: Visibility, queries: np.ndarray
    ) -> Iterator[tuple[Support, Paths | None]]:
        searched = self._agent(visibility, queries)
        for (head, relation, hidden), (found, paths) in zip(
            queries.tolist(), searched, strict=True
        ):
            if self._params is not None and paths is not None:
                view = visibility.view(head, relation, hidden)
                summary = SearchSummary.of(paths, found)
                cut = cut_subgraph(self._sizes, view, head, relation, summary)
                scores = np.asarray(score_nodes(self._sizes, self._params, cut.subgraph))
                found = ranker_belief(view, cut, scores, found)
            yield found, paths


def ranker_belief(view: View, cut: Cut, node_scores: np.ndarray, found: Support) -> Support:
    """`found` with the ranker's belief, and with the entities that only the ranker found."""
    assert isinstance(found.entities, np.ndarray)
    limit, reached, is_node = view.groups.num_entities, len(found.entities), cut.entity != NO_ENTITY
    nodes, chances = cut.entity[is_node], np.exp(node_scores[is_node])
    known = view.answers(nodes[0], cut.subgraph.relation)
    entities, place = distinct(np.concatenate([found.entities, nodes, known]), limit)
    before, nodes, known = np.split(place, [reached, reached + len(nodes)])

    probability, routes = np.zeros(len(entities), np.float32), None
    probability[before] = found.probability
    if found.routes is not None:
        routes = np.zeros((len(found.routes), len(entities)), np.float32)
        routes[:, before] = found.routes
    belief = _OUTSIDE * (probability + np.float32(1 / limit))
    belief[nodes] += chances
    # The ranker never judges an answer that the graph holds. None is less sure than its best.
    belief[known] += chances.max()
    probability[np.append(nodes[1:][cut.has_analogy[is_node][1:]], known)] += _TRACE
    return Support(entities, probability, belief, float(_OUTSIDE * np.float32(1 / limit)), routes)
