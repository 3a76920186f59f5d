"""Joins the edges, the pruned actions and the pretrained vectors into the agent's `Graph`."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from kgjax.agent.base import Graph
from kgjax.agent.config import PolicyConfig
from kgjax.agent.encoder import sum_neighbors
from kgjax.embeddings.scorers import Embeddings
from kgjax.graph.edges import Edges
from kgjax.graph.neighbors import Neighbors

# Scorers, and mean against max pooling, leave vectors at very different scales.
_FEATURE_SCALE = 0.25


def build_graph(
    config: PolicyConfig,
    edges: Edges,
    neighbors: Neighbors,
    type_of: np.ndarray,
    embeddings: Embeddings | None = None,
    types: Array | None = None,
    calibration: np.ndarray | None = None,
    rows: np.ndarray | None = None,
) -> Graph:
    """Builds the agent's view of a graph, on the default device. Host side.

    Args:
      config: says which vectors the policy reads.
      edges: from `build_edges`.
      neighbors: from `build_neighbors`.
      type_of: [E] type ids.
      embeddings: the pretrained scorer; None if the policy reads no pretrained vector.
      types: [T, D] from `pool_types`; needed with `config.type_embeddings`.
      calibration: [2] slope and offset of the scorer's log-odds; needed to shape rewards.
      rows: [E] each entity's row of `embeddings`, if that is not its id.
    """

    def features(table: Array | None, count: int, used: bool) -> np.ndarray:
        if not used:
            return np.zeros((count, 0), np.float32)
        if table is None:
            raise ValueError("This config reads pretrained vectors: pass `embeddings` and `types`.")
        part = np.asarray(table)[:, : config.feature_dim]
        return part * np.float32(_FEATURE_SCALE / max(np.sqrt(np.mean(part**2)), 1e-12))

    pretrained = (embeddings.entities, embeddings.relations) if embeddings else (None, None)
    entities = features(pretrained[0], len(type_of), config.entity_embeddings != "none")
    graph = jax.device_put(
        Graph(
            edges=edges,
            neighbors=neighbors,
            type_of=type_of,
            entities=entities[rows] if rows is not None and entities.size else entities,
            types=features(types, int(type_of.max()) + 1, config.type_embeddings),
            relations=features(pretrained[1], 2 * edges.num_relations, config.neighbor_encoder),
            neighbor_sums=np.zeros((len(type_of), 0), np.float32),
            scorer=None if calibration is None else embeddings,
            calibration=np.asarray([1, 0] if calibration is None else calibration, np.float32),
        )
    )
    if not config.neighbor_encoder:
        return graph
    # Without the tiles, whose number would make a changed graph compile this again.
    sums = _fixed_sums(graph.replace(neighbors=None), config.entity_embeddings == "frozen")
    return graph.replace(neighbor_sums=sums)


@functools.partial(jax.jit, static_argnums=1)
def _fixed_sums(graph: Graph, with_entities: bool) -> Array:
    edges = graph.edges
    parts = [(graph.relations, edges.relation), (graph.types, graph.type_of[edges.target])]
    if with_entities:
        parts.append((graph.entities, edges.target))
    return jnp.concatenate([sum_neighbors(edges, *part) for part in parts], axis=-1)
