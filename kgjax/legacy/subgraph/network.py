"""Query-conditioned message passing over one subgraph, after NBFNet (Zhu et al., 2021)."""

import math
from typing import Any

import chex
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from kgjax.embeddings.float32 import in_float32
from kgjax.legacy.subgraph.cut import FEATURES, IS_HEAD, SUPPORT, Subgraph
from kgjax.ranker.config import RankerConfig

_EXCLUDED = -1e9
_IN_BOUNDS: dict[str, Any] = {"mode": "promise_in_bounds", "wrap_negative_indices": False}


def init_ranker(config: RankerConfig, num_relations: int, key: Array) -> dict[str, Array]:
    """The parameters. None belongs to an entity, so they serve any graph with these relations."""
    dim, relations = config.ranker_dim, 2 * num_relations

    def layer(inputs: int, outputs: int, gain: float = 1.0) -> tuple[tuple[int, int], float]:
        return (inputs, outputs), gain / math.sqrt(inputs)

    shapes = {
        "queries": ((relations, dim), 0.5),
        "relations": ((relations, dim), 0.5),
        "relation_gate": layer(dim, dim),
        "features": layer(FEATURES, 2 * dim, 2),
        "roles": ((2 * relations, 2 * dim), 0.15),
        "input_gate": layer(dim, 4 * dim, 0.3),
        "input": layer(2 * dim, dim),
        "head": layer(dim, dim, 3),
        "hidden": layer(3 * dim, 2 * dim),
        "hidden_bias": layer(dim, 2 * dim, 0.3),
        "output": ((2 * dim,), 0.1 / math.sqrt(2 * dim)),
        "output_gate": layer(dim, 2 * dim, 0),
        "linear": layer(relations, FEATURES, 0),
    }
    for number in range(config.ranker_layers):
        shapes[f"base{number}"] = ((relations, dim), 0.5)
        shapes[f"message{number}"] = layer(dim, dim, 0.5)
        shapes[f"update{number}"] = layer(2 * dim, dim)
        shapes[f"bias{number}"] = layer(dim, dim, 0.1)
    # One draw for all weights: a draw for each array takes seconds to compile.
    ends = np.cumsum([math.prod(shape) for shape, _ in shapes.values()])
    draws = jnp.split(jax.random.normal(key, (ends[-1],), jnp.float32), ends[:-1])
    return {
        name: scale * draw.reshape(shape)
        for (name, (shape, scale)), draw in zip(shapes.items(), draws, strict=True)
    }


def _normalize(values: Array) -> Array:
    return values * jax.lax.rsqrt((values * values).mean(-1, keepdims=True) + 1e-3)


def _rows(table: Array, index: Array) -> Array:
    return table.at[index].get(**_IN_BOUNDS)


def _sum_by_node(values: Array, node: Array, count: int) -> Array:
    return jnp.zeros((count, *values.shape[1:]), values.dtype).at[node].add(values, **_IN_BOUNDS)


@in_float32
def node_scores(config: RankerConfig, params: dict[str, Array], subgraph: Subgraph) -> Array:
    """[N] the log-probability that each candidate is the answer, if one of them is."""
    chex.assert_shape(subgraph.features, (None, FEATURES))
    features = subgraph.features.astype(jnp.float32)
    count, query = len(features), params["queries"][subgraph.relation]

    node, role, uses = subgraph.roles.astype(jnp.int32)
    strength = jnp.where(uses > 0, 0.7 + 0.3 * jnp.log(jnp.maximum(uses, 1.0)), 0)
    roles = _sum_by_node(_rows(params["roles"], role) * strength[:, None], node, count)
    scale, shift = jnp.split(query @ params["input_gate"], 2)
    initial = jax.nn.relu((features @ params["features"] + roles) * (1 + scale) + shift)
    state = _normalize(
        initial @ params["input"] + features[:, IS_HEAD, None] * (query @ params["head"])
    )

    source, target, relation, fan_out = subgraph.edges.astype(jnp.int32)
    # Between a sum, which a hub would swamp, and a walk, in which a hub's edges count for nothing.
    weight = jnp.where(fan_out > 0, jnp.maximum(fan_out, 1.0) ** -0.25, 0)[:, None]
    damping = jax.lax.rsqrt(1 + _sum_by_node(weight, target, count))
    relations = jax.nn.relu(params["relations"] * (1 + query @ params["relation_gate"]) + query)
    for number in range(config.ranker_layers):
        vectors = params[f"base{number}"] + relations @ params[f"message{number}"]
        messages = _rows(state, source) * _rows(vectors, relation) * weight
        joined = jnp.concatenate([state, _sum_by_node(messages, target, count) * damping], -1)
        update = joined @ params[f"update{number}"] + query @ params[f"bias{number}"]
        state += jax.nn.relu(_normalize(update))

    hidden = (
        jnp.concatenate([state, initial], -1) @ params["hidden"] + query @ params["hidden_bias"]
    )
    scores = jax.nn.relu(hidden) @ (params["output"] + 0.3 * query @ params["output_gate"])
    # Untrained, it roughly repeats the agent.
    scores += features @ params["linear"][subgraph.relation] + 2 * features[:, SUPPORT]
    return jax.nn.log_softmax(jnp.where(subgraph.candidate, scores, _EXCLUDED))
