"""Cuts the graph around one query's paths down to arrays of a fixed size. Host side.

Everything is read through a `View`, so an edge that the query must not see is in no count.
"""

from typing import Any, NamedTuple

import numpy as np
from flax import struct

from kgjax.agent.paths import Paths, Support
from kgjax.graph.edge_list import NO_ENTITY, invert
from kgjax.graph.view import View, best, distinct, owners, places_of, spans
from kgjax.legacy.subgraph.analogies import KIN_FEATURES, PEER_FEATURES, Kin, Peers
from kgjax.ranker.config import RankerConfig

# The agent's three, eight counts and marks, two of likeness to the head, and the analogies.
FEATURES = 13 + PEER_FEATURES + KIN_FEATURES
SUPPORT, IS_HEAD = 0, 3
ROLES_PER_NODE = 10
_ANALOGY_HOPS = 3
_LARGEST_COUNT = 2**16 - 1
# A list gives its k-th entity a vote of its weight over k plus this.
_RANK_OFFSET = 5


@struct.dataclass
class Subgraph:
    """What the ranker sees of one query. No array names an entity. Node 0 is the head.

    Attributes:
      relation: [] the query's relation id.
      features: [N, F] float16.
      roles: [3, ROLES_PER_NODE * N] a node, a role and its count, which is 0 in padding. Role
        `r < 2R` counts the node's edges of relation r in the whole graph, and role `2R + r` says
        that the head links to the node by r.
      edges: [4, K] source node, target node, relation, and the size of the edge's group, which is
        0 in padding.
      candidate: [N] false for padding, and for the answers that the graph already holds.
    """

    relation: Any
    features: Any
    roles: Any
    edges: Any
    candidate: Any


class Cut(NamedTuple):
    """A subgraph, and what the host keeps about its nodes.

    Attributes:
      subgraph: for the network.
      entity: [N] each node's entity; `NO_ENTITY` in padding.
      has_analogy: [N] whether a path of peers or of kin leads to it.
    """

    subgraph: Subgraph
    entity: np.ndarray
    has_analogy: np.ndarray


class SearchSummary(NamedTuple):
    """What the agent's search gives a subgraph to start from.

    Attributes:
      visited, mass: [S, H - 1] the entities of each beginning, and [S] its paths' probability.
      entities, support: [C] answers that the paths reach, the best among them, and their support.
    """

    visited: Any
    mass: Any
    entities: Any
    support: Any

    @classmethod
    def of(cls, paths: Paths, found: Support) -> "SearchSummary":
        mass = np.bincount(paths.beginning, paths.probability, len(paths.entity))
        return cls(paths.entity, mass.astype(np.float32), found.entities, found.probability)


class _Scores(NamedTuple):
    """Some entities, each with a value."""

    entities: np.ndarray
    values: np.ndarray

    def at(self, node_of: np.ndarray, count: int) -> np.ndarray:
        return np.bincount(node_of[self.entities], self.values, count + 1)[1:]


def cut_subgraph(
    config: RankerConfig, view: View, head: int, relation: int, summary: SearchSummary
) -> Cut:
    """The subgraph of one query.

    Args:
      config: its size.
      view: the graph as this query may see it.
      head, relation: the query.
      summary: from the agent's search. With under 3 hops there are no analogies.
    """
    graph = view.groups
    head_edges = view.leaving(np.array([head]))
    asked = head_edges[graph.relation[head_edges] == relation]
    is_known = places_of(graph.target[asked], graph.num_entities) > 0
    reach = slice(None if summary.visited.shape[1] + 1 >= _ANALOGY_HOPS else 0)
    peers, kin = Peers(view, head, relation, head_edges[reach]), Kin(view, asked[reach])
    visits, first_visits = (_visits(summary, hops, graph.num_entities) for hops in (None, 1))
    likeness = _Scores(peers.entities, peers.likeness)
    reached = _Scores(summary.entities, summary.support)

    inverse, most = invert(relation, graph.num_relations), config.ranker_nodes
    answers = [
        (2.0, reached),
        (1.0, _Scores(peers.answers, peers.votes[:2].sum(0))),
        (1.0, _Scores(kin.answers, kin.votes * (1 + 3 * (view.fan(kin.answers, inverse) > 0)))),
        (0.5, _popular(view, inverse, most + len(asked))),
    ]
    answers = [(w, _Scores(ids, values * ~is_known[ids])) for w, (ids, values) in answers]
    steps = [(1.5, visits), (0.4, likeness)]
    nodes, as_answer, as_step = _elect(head, answers, steps, most, graph.num_entities)

    count, node_of = len(nodes), places_of(nodes, graph.num_entities)
    edges, degrees = view.leaving(nodes), view.degree(nodes)
    analogies = np.vstack([peers.features(node_of, count), kin.features(edges, degrees)])
    popularity = view.fan(nodes, inverse)
    counts = (degrees, popularity, view.fan(nodes, relation), len(asked), degrees[0])
    features = np.broadcast_arrays(
        support_feature(reached.at(node_of, count).astype(np.float32)),
        _log(visits.at(node_of, count), 1e-4),
        _log(first_visits.at(node_of, count), 1e-4),
        nodes == head,
        is_known[nodes],
        popularity > 0,
        *(2 * _log(number, 1) for number in counts),
        _log(likeness.at(node_of, count), 1e-2),
        _log(peers.likeness.max(initial=0), 0.1),
        *_log(analogies, 1e-3),
    )
    ids = np.promote_types(np.uint16, np.min_scalar_type(4 * graph.num_relations))
    inner = _inner_edges(view, edges, node_of, as_answer, as_step, config.ranker_edges)
    subgraph = Subgraph(
        relation=np.int32(relation),
        features=_padded(np.array(features), most, np.float16).T,
        roles=_padded(_roles(view, nodes, node_of, head_edges), ROLES_PER_NODE * most, ids),
        edges=_padded(inner, config.ranker_edges, ids),
        candidate=_padded(~is_known[nodes], most, bool),
    )
    entity = _padded(nodes, most, np.int32, NO_ENTITY)
    return Cut(subgraph, entity, _padded(analogies.sum(0) > 0, most, bool))


def support_feature(support: Any) -> Any:
    """Column `SUPPORT` of the features. Takes NumPy or JAX arrays."""
    return support.__array_namespace__().log1p(support / 1e-6) / 5


def _log(values: Any, unit: float) -> np.ndarray:
    return np.log1p(values / unit) / 5


def _padded(rows: np.ndarray, size: int, dtype: Any, fill: int = 0) -> np.ndarray:
    """`rows` with its last axis cut or padded to `size`."""
    padded = np.full((*rows.shape[:-1], size), fill, dtype)
    padded[..., : rows.shape[-1]] = rows[..., :size]
    return padded


def _visits(summary: SearchSummary, hops: int | None, limit: int) -> _Scores:
    """The probability of the paths through each entity, on their first `hops` hops or on all."""
    entity, mass = summary.visited[summary.mass > 0, :hops], summary.mass[summary.mass > 0]
    entities, place = distinct(entity.ravel(), limit)
    return _Scores(entities, np.bincount(place, np.repeat(mass, entity.shape[1])))


def _popular(view: View, inverse: int, count: int) -> _Scores:
    """The entities that answer a relation most often."""
    groups = view.groups.largest(inverse)[: count + len(view.gone)]
    groups = groups[np.lexsort((groups, -view.size(groups)))[:count]]
    groups = groups[view.size(groups) > 0]
    return _Scores(view.groups.entity_of[groups], np.arange(len(groups), 0, -1))


def _elect(
    head: int,
    answers: list[tuple[float, _Scores]],
    steps: list[tuple[float, _Scores]],
    count: int,
    limit: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Merges weighted lists by rank: the nodes, and their votes as answers and as steps."""
    lists = [(weight, ids[best(values, count)]) for weight, (ids, values) in (*answers, *steps)]
    entities, place = distinct(np.concatenate([*(ids for _, ids in lists), [head]]), limit)
    votes = np.concatenate([weight / (np.arange(len(ids)) + _RANK_OFFSET) for weight, ids in lists])
    split = sum(len(ids) for _, ids in lists[: len(answers)])
    as_answer = np.bincount(place[:split], votes[:split], len(entities))
    as_step = np.bincount(place[split:-1], votes[split:], len(entities))
    chosen = best(np.where(entities == head, np.inf, as_answer + as_step), count)
    return entities[chosen], as_answer[chosen], as_step[chosen]


def _roles(
    view: View, nodes: np.ndarray, node_of: np.ndarray, head_edges: np.ndarray
) -> np.ndarray:
    """The head's links, then the roles of each node in turn. The last may not fit."""
    graph = view.groups
    head_edges = head_edges[node_of[graph.target[head_edges]] > 0]
    linked, role = (
        node_of[graph.target[head_edges]] - 1,
        2 * graph.num_relations + graph.relation[head_edges],
    )
    sizes = graph.first_group[nodes + 1] - graph.first_group[nodes]
    groups = spans(graph.first_group[nodes], sizes)
    counts = np.minimum(view.size(groups), _LARGEST_COUNT)
    played = np.array([owners(sizes), graph.relation_of[groups], counts])[:, counts > 0]
    return np.hstack([np.array([linked, role, np.ones_like(role)]), played])


def _inner_edges(
    view: View,
    edges: np.ndarray,
    node_of: np.ndarray,
    as_answer: np.ndarray,
    as_step: np.ndarray,
    count: int,
) -> np.ndarray:
    """The edges among the nodes. Of too many, those from likely steps to likely answers stay."""
    graph = view.groups
    edges = edges[np.flatnonzero(node_of[graph.target[edges]] > 0)]
    source, target = node_of[graph.source[edges]] - 1, node_of[graph.target[edges]] - 1
    fan_out = view.size(graph.group[edges])
    if len(edges) > count:
        sends, wants = as_step + 0.3 * as_answer, as_step + as_answer
        sends[0], wants[0] = 1, 0.1
        crowd = np.sqrt(np.sqrt(fan_out * view.size(graph.trait[edges])))
        kept = np.sort(np.argpartition(-sends[source] * wants[target] / crowd, count)[:count])
        edges, source, target, fan_out = edges[kept], source[kept], target[kept], fan_out[kept]
    return np.array([source, target, graph.relation[edges], np.minimum(fan_out, _LARGEST_COUNT)])
