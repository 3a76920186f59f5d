"""What a trained ranker makes of the agent's search for one query."""

import jax
import numpy as np

from kgjax.graph.edges import NO_ENTITY
from kgjax.graph.view import View
from kgjax.ranker.config import RankerConfig
from kgjax.ranker.network import node_scores
from kgjax.ranker.subgraph import Cut

# The ranker's probabilities hold only if the answer is in its subgraph. This much more is shared
# out over all entities, once as the agent would and once evenly.
_OUTSIDE = 0.01
_TRACE = np.float32(1e-30)

score_nodes = jax.jit(node_scores, static_argnums=0)


def believe(
    config: RankerConfig, params: dict[str, jax.Array], view: View, cut: Cut, support: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """[E] each entity's probability as the answer, and support that is above 0 if it has a path."""
    is_node = cut.entity != NO_ENTITY
    chances = np.exp(np.asarray(score_nodes(config, params, cut.subgraph)))[is_node]
    belief = np.float32(_OUTSIDE) * (support + np.float32(1 / len(support)))
    belief[cut.entity[is_node]] += chances
    # The ranker never judges an answer that the graph holds. None is less sure than its best.
    own = view.leaving(cut.entity[:1])
    known = view.groups.target[own[view.groups.relation[own] == cut.subgraph.relation]]
    belief[known] += chances.max()
    support = support.copy()
    support[np.append(cut.entity[cut.has_analogy & (cut.entity != cut.entity[0])], known)] += _TRACE
    return belief, support
