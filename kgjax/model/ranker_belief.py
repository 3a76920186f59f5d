"""What a trained ranker makes of the agent's search for one query."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from kgjax.agent.paths import Support
from kgjax.graph.edge_list import NO_ENTITY
from kgjax.graph.view import View, distinct
from kgjax.ranker.config import RankerConfig
from kgjax.ranker.network import node_scores
from kgjax.ranker.subgraph import SUPPORT, Cut, support_feature

# The ranker's probabilities hold only if the answer is in its subgraph. This much more is shared
# out over all entities, once as the agent would and once evenly.
_OUTSIDE = np.float32(0.01)
_TRACE = np.float32(1e-30)

score_nodes = jax.jit(node_scores, static_argnums=0)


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


def ranker_belief_on_device(
    config: RankerConfig, params: dict[str, Array], cut: Cut, support: Array, known: Array
) -> tuple[Array, Array]:
    """As `ranker_belief`, from [E] support and known answers to [E] belief and support.

    The host cut the subgraph from the best of the support alone, so its nodes get theirs here.
    """
    is_node = cut.entity != NO_ENTITY
    feature = support_feature(support[cut.entity] * is_node).astype(cut.subgraph.features.dtype)
    features = cut.subgraph.features.at[:, SUPPORT].set(feature)
    subgraph = dataclasses.replace(cut.subgraph, features=features)
    chances = jnp.exp(node_scores(config, params, subgraph)) * is_node
    belief = (_OUTSIDE * (support + np.float32(1 / len(support)))).at[cut.entity].add(chances)
    has_analogy = jnp.asarray(cut.has_analogy).at[0].set(False)
    support = support.at[cut.entity].add(_TRACE * has_analogy)
    return belief + chances.max() * known, support + _TRACE * known
