"""One step of pretraining: a pure function of (state, edges, batch, key)."""

import dataclasses
import math
from typing import Any

import jax
import jax.numpy as jnp
import optax
from flax import struct
from jax import Array

from kgjax.embeddings import losses
from kgjax.embeddings.config import EmbeddingConfig
from kgjax.embeddings.dropout import dropout
from kgjax.embeddings.scorers import INITIAL_SCALE, Embeddings, combine, init_embeddings
from kgjax.graph.edges import Edges

# ConvE's layers diverge at the rate that suits Adagrad on vectors.
_NETWORK_RATE = 0.1


@struct.dataclass
class PretrainState:
    """What a pretraining step changes.

    Attributes:
      params: the scorer.
      optimizer: Optax's state.
      squares: [E] or [E, D] the entities' summed squared gradients, for Adagrad on single rows.
    """

    params: Embeddings
    optimizer: Any
    squares: Array


@struct.dataclass
class PretrainBatch:
    """Queries with their answers.

    Attributes:
      head, relation: [B] ids.
      answers: [B] the tail, for the softmax loss; [B, E] a mask of all tails, for bce.
      weight: [B] 1 for an example and 0 for padding.
    """

    head: Any
    relation: Any
    answers: Any
    weight: Any


def init_pretraining(
    config: EmbeddingConfig, num_entities: int, num_relations: int, key: Array
) -> PretrainState:
    """Fresh embeddings and their optimizer state."""
    params = init_embeddings(key, config.scorer, num_entities, num_relations, config.embedding_dim)
    if config.pretrain_loss == "bce":
        # Relations start at Glorot's scale, as in MultiHopKG, and the bias at one answer in E.
        # From zero, the vectors spend thousands of steps on learning that facts are rare.
        scale = math.sqrt(2 / sum(params.relations.shape)) / INITIAL_SCALE
        bias = params.bias - math.log(num_entities)
        params = dataclasses.replace(params, relations=scale * params.relations, bias=bias)
    dense = params if config.pretrain_loss == "bce" else (params.relations, params.network)
    by_coordinate = config.pretrain_loss == "softmax" and config.adagrad == "coordinates"
    squares = jnp.zeros_like(params.entities if by_coordinate else params.bias)
    return PretrainState(params, _optimizer(config).init(dense), squares)


def pretrain_step(
    config: EmbeddingConfig, state: PretrainState, edges: Edges, batch: PretrainBatch, key: Array
) -> tuple[PretrainState, dict[str, Array]]:
    """Returns the updated state and the batch's mean `loss`."""
    step = _bce_step if config.pretrain_loss == "bce" else _softmax_step
    state, loss = step(config, state, edges, batch, key)
    return state, {"loss": loss}


def _optimizer(config: EmbeddingConfig) -> optax.GradientTransformation:
    rate = config.pretrain_learning_rate
    if config.pretrain_loss == "bce":
        return optax.adam(rate)
    return optax.chain(
        optax.adagrad(rate, initial_accumulator_value=0.0, eps=1e-12),
        optax.masked(optax.scale(_NETWORK_RATE), (False, True)),
    )


def _query(
    config: EmbeddingConfig, params: Embeddings, head: Array, relation: Array, key: Array
) -> Array:
    if not config.pretrain_dropout:
        return combine(params, head, relation)
    if config.scorer == "distmult":
        # Masks on the head, the relation and their product multiply into one mask.
        rate = 1 - (1 - config.pretrain_dropout) ** 3
        return dropout(key, rate, combine(params, head, relation))
    # The batch axis leads, so padding a batch for more devices leaves each example its mask.
    masks = dropout(key, config.pretrain_dropout, jnp.ones((len(head), 3, head.shape[1])))
    return masks[:, 2] * combine(params, masks[:, 0] * head, masks[:, 1] * relation)


def _bce_step(
    config: EmbeddingConfig, state: PretrainState, _: Edges, batch: PretrainBatch, key: Array
) -> tuple[PretrainState, Array]:
    params = state.params

    def query_of(head: Array, relation: Array, network: Any) -> Array:
        return _query(config, dataclasses.replace(params, network=network), head, relation, key)

    inputs = (params.entities[batch.head], params.relations[batch.relation], params.network)
    query, pull = jax.vjp(query_of, *inputs)
    loss, (for_query, for_tails, for_bias) = losses.one_to_n(
        query, params.entities, params.bias, batch.answers, batch.weight, config.label_smoothing
    )
    for_heads, for_relations, for_network = pull(for_query)
    gradient = Embeddings(
        entities=for_tails.at[batch.head].add(for_heads),
        relations=jnp.zeros_like(params.relations).at[batch.relation].add(for_relations),
        bias=for_bias,
        network=for_network,
        scorer=params.scorer,
    )
    updates, optimizer = _optimizer(config).update(gradient, state.optimizer)
    return PretrainState(optax.apply_updates(params, updates), optimizer, state.squares), loss


def _sample_candidates(edges: Edges, count: int, key: Array) -> tuple[Array, Array]:
    """[C] entities, half uniform and half by degree, and the log of their expected counts."""
    num_entities, num_edges = edges.num_entities, len(edges.target)
    if num_entities <= count:
        return jnp.arange(num_entities), jnp.zeros(num_entities)
    half = count // 2
    limits = jnp.array([[num_entities], [num_edges]])
    uniform, edge = jax.random.randint(key, (2, half), 0, limits)
    chosen = jnp.concatenate([uniform, edges.target[edge]])
    degree = edges.first[chosen + 1] - edges.first[chosen]
    return chosen, jnp.log(half * (1 / num_entities + degree / num_edges))


def _softmax_step(
    config: EmbeddingConfig, state: PretrainState, edges: Edges, batch: PretrainBatch, key: Array
) -> tuple[PretrainState, Array]:
    """Touches only the entities that it samples, so its cost does not grow with the graph.

    The bias stays at zero: the few samples of a rare entity make it too noisy to help.
    """
    sample_key, dropout_key = jax.random.split(key)
    candidates, log_counts = _sample_candidates(edges, config.negatives, sample_key)
    ids = jnp.concatenate([batch.head, batch.answers, candidates])
    size = len(batch.head)

    def loss_of(used: Embeddings) -> Array:
        head, tail, others = jnp.split(used.entities, [size, 2 * size])
        relation = used.relations[batch.relation]
        query = _query(config, used, head, relation, dropout_key)
        fit = losses.sampled_softmax(
            (query * tail).sum(-1),
            query @ others.T - log_counts,
            candidates == batch.answers[:, None],
        )
        is_complex = config.scorer == "complex"
        penalty = sum(losses.n3_penalty(part, is_complex) for part in (head, relation, tail))
        size_penalty = config.l2_weight * (head**2 + tail**2).sum(-1)
        return jnp.average(fit + config.n3_weight * penalty + size_penalty, weights=batch.weight)

    params = state.params
    used = dataclasses.replace(params, entities=params.entities[ids])
    loss, gradient = jax.value_and_grad(loss_of)(used)

    # Optax updates whole tables, so the entity rows get their Adagrad here.
    squared = gradient.entities**2
    squares = state.squares.at[ids].add(squared.mean(-1) if config.adagrad == "rows" else squared)
    rate = config.pretrain_learning_rate * jax.lax.rsqrt(squares[ids] + 1e-12)
    dense = (gradient.relations, gradient.network)
    updates, optimizer = _optimizer(config).update(dense, state.optimizer)
    relations, network = optax.apply_updates((params.relations, params.network), updates)
    entities = params.entities.at[ids].add(-rate.reshape(len(ids), -1) * gradient.entities)
    params = dataclasses.replace(params, entities=entities, relations=relations, network=network)
    return PretrainState(params, optimizer, squares), loss
