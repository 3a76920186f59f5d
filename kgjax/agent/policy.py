"""The LSTM policy (Saebi et al., equations 2 and 3)."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from flax import traverse_util
from jax import Array

from kgjax.agent.base import Graph, Policy, Preferences, Queries, Walkers
from kgjax.agent.config import PolicyConfig
from kgjax.agent.encoder import NeighborEncoder, hidden_ends, sum_neighbor_entities, visible_degree
from kgjax.agent.policy_step import start
from kgjax.embeddings.float32 import in_float32
from kgjax.graph.edge_list import invert

# From the hop, the name of a place in the network and its [B, S, .] values to those after dropout.
Dropout = Callable[[int, str, Array], Array]

_LOG_DEGREE_SCALE = 0.3


def _no_dropout(hop: int, place: str, values: Array) -> Array:
    return values


class _Network(nn.Module):
    """One hop of the policy for [B, S] walkers."""

    config: PolicyConfig

    @nn.compact
    def __call__(
        self,
        graph: Graph,
        queries: Queries,
        walkers: Walkers,
        drop: Callable[[str, Array], Array],
    ) -> tuple[Any, Preferences]:
        config = self.config
        shape = (2 * graph.edges.num_relations + 2, config.relation_dim)
        relations = self.param("relations", nn.initializers.zeros, shape)

        def relation_vector(ids: Array) -> Array:
            # A product, since a scatter into so small a table is slow on GPUs.
            return jax.nn.one_hot(ids, len(relations), dtype=relations.dtype) @ relations

        action = [relation_vector(walkers.relation), _describe(graph, walkers.entity)]
        action_vector = drop("action", jnp.concatenate(action, axis=-1))
        entity = action_vector[..., config.relation_dim :]
        if config.neighbor_encoder:
            encoder = NeighborEncoder(config.history_dim, name="encoder")
            entity = encoder(_neighbor_mean(graph, queries, walkers.entity), entity)
        if config.degree_features:
            degree = jnp.log1p(visible_degree(graph.edges, queries, walkers.entity))
            size = _LOG_DEGREE_SCALE * degree[..., None]
            action_vector = jnp.concatenate([action_vector, size], axis=-1)
            entity = jnp.concatenate([entity, size], axis=-1)

        memory, history = self._remember(walkers.memory, action_vector)
        asked = drop("query", relation_vector(queries.relation)[:, None])
        # W1 [e ; h ; r], with the query's part computed once for all its walkers.
        hidden = nn.Dense(config.hidden_dim, name="state")(jnp.concatenate([entity, history], -1))
        hidden += nn.Dense(config.hidden_dim, use_bias=False, name="query")(asked)
        return memory, self._prefer(graph, relations, drop("hidden", nn.relu(hidden)), drop)

    def _remember(self, memory: Any, action: Array) -> tuple[Any, Array]:
        """The LSTM. Flax's cell would multiply the first hop's blank state, in twelve arrays."""
        size, layers = self.config.history_dim, []
        for layer in range(self.config.lstm_layers):
            gates = nn.Dense(4 * size, name=f"lstm{layer}")(action)
            recurrent = self.param(f"recurrent{layer}", nn.initializers.zeros, (size, 4 * size))
            cell = jnp.zeros((), gates.dtype)
            if memory is not None:
                cell, output = memory[layer]
                gates += output @ recurrent
            write, forget, fresh, show = jnp.split(gates, 4, axis=-1)
            cell = _sigmoid(forget) * cell + _sigmoid(write) * jnp.tanh(fresh)
            action = _sigmoid(show) * jnp.tanh(cell)
            layers.append((cell, action))
        return layers, action

    def _prefer(
        self, graph: Graph, relations: Array, hidden: Array, drop: Callable[[str, Array], Array]
    ) -> Preferences:
        """Multiplies W2's output with the relation and type halves of every possible action."""
        sizes = {
            "relation": relations.shape[1],
            "type": graph.types.shape[1],
            "entity": graph.entities.shape[1],
            "features": 3 * self.config.degree_features + 2 * self.config.revisit_features,
        }
        output = drop("output", nn.Dense(sum(sizes.values()), name="out")(hidden))
        parts, offset = {}, 0
        for name, size in sizes.items():
            if size:
                parts[name] = output[..., offset : offset + size]
            offset += size
        parts["relation"] @= relations[:-1].T
        if "type" in parts:
            parts["type"] @= graph.types.T
        return Preferences(**parts, table=graph.entities if "entity" in parts else None)


def _sigmoid(values: Array) -> Array:
    return 0.5 + 0.5 * jnp.tanh(0.5 * values)


def _describe(graph: Graph, entity: Array) -> Array:
    """The type-enhanced vector of each entity, `[type ; entity]`."""
    return jnp.concatenate([graph.types[graph.type_of[entity]], graph.entities[entity]], axis=-1)


def _neighbor_mean(graph: Graph, queries: Queries, entity: Array) -> Array:
    """The mean of `[relation ; neighbor]` over the edges that the query may see."""
    backwards = invert(queries.relation, graph.edges.num_relations)
    totals = jnp.concatenate([sums[entity] for sums in jax.tree.leaves(graph.neighbor_sums)], -1)
    at_ends = hidden_ends(queries, entity)
    hidden_edges = ((queries.relation, queries.hidden), (backwards, queries.head))
    for end, (relation, other) in enumerate(hidden_edges):
        relations, neighbors = graph.relations[relation], _describe(graph, other)
        if queries.also_hidden is not None:
            further = jnp.roll(queries.also_hidden, end * graph.edges.num_relations, axis=1)
            relations += further.astype(relations.dtype) @ graph.relations
            neighbors *= 1 + further.sum(1, keepdims=True)
        totals -= at_ends[end][..., None] * jnp.concatenate([relations, neighbors], -1)[:, None]
    return totals / jnp.maximum(visible_degree(graph.edges, queries, entity), 1)[..., None]


def with_trained_entities(config: PolicyConfig, graph: Graph, entities: Array) -> Graph:
    """The graph with trained entity vectors in place of the pretrained ones."""
    sums = graph.neighbor_sums
    if config.neighbor_encoder:
        sums = (sums, sum_neighbor_entities(graph.edges, entities))
    return dataclasses.replace(graph, entities=entities, neighbor_sums=sums)


def init_policy(config: PolicyConfig, graph: Graph, key: Array) -> dict[str, Any]:
    """The policy's parameters: `network`, and `entities` if those are trained."""
    params = {}
    if config.entity_embeddings == "trained":
        params["entities"] = jnp.array(graph.entities)
        graph = with_trained_entities(config, graph, graph.entities)
    zero = jnp.zeros(1, jnp.int32)
    queries = Queries(zero, zero, zero, zero)
    shapes = jax.eval_shape(
        lambda: _Network(config).init(key, graph, queries, start(graph, queries), lambda _, x: x)
    )
    flat = traverse_util.flatten_dict(shapes["params"])
    # One draw for all weights: a draw for each array takes seconds to compile.
    ends = np.cumsum([shape.size for shape in flat.values()])
    draws = jnp.split(jax.random.normal(key, (ends[-1],), jnp.float32), ends[:-1])
    network = {
        path: _initial_scale(path, shape.shape) * draw.reshape(shape.shape)
        for (path, shape), draw in zip(flat.items(), draws, strict=True)
    }
    return {"network": traverse_util.unflatten_dict(network), **params}


def _initial_scale(path: tuple[str, ...], shape: tuple[int, ...]) -> float:
    if path[-1] == "bias":
        return 0.0
    if path == ("relations",):
        return 0.25
    # A small output layer starts the agent as a uniform walk.
    return (0.1 if path[0] == "out" else 1.0) / math.sqrt(shape[0])


def bind_policy(
    config: PolicyConfig, params: dict[str, Any], graph: Graph, dropout: Dropout = _no_dropout
) -> Policy:
    """The network as the plain callable that `rollout` and `beam_search` take."""
    if "entities" in params:
        graph = with_trained_entities(config, graph, params["entities"])

    @in_float32
    def policy(queries: Queries, walkers: Walkers, hop: int) -> Any:
        def drop(place: str, values: Array) -> Array:
            return dropout(hop, place, values)

        return _Network(config).apply({"params": params["network"]}, graph, queries, walkers, drop)

    return policy
