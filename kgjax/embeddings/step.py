"""One step of pretraining: a pure function of (state, edges, batch, key)."""

import dataclasses
import functools
import math
from typing import Any

import jax
import jax.numpy as jnp
import optax
from flax import struct
from jax import Array
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from kgjax.embeddings import losses
from kgjax.embeddings.config import EmbeddingConfig
from kgjax.embeddings.conve import Training, conve_in_training
from kgjax.embeddings.dropout import dropout
from kgjax.embeddings.float32 import in_float32
from kgjax.embeddings.scorers import (
    INITIAL_SCALE,
    Embeddings,
    combine,
    init_embeddings,
    score_relations,
)
from kgjax.graph.edges import Edges, span_of_each

# ConvE's layers diverge at the rate that suits Adagrad on vectors. With layer norm they take this
# share of it, and with batch norm Adam at this rate.
_NETWORK_SHARE = 0.1
_NETWORK_RATE = 0.001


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
      answers: [B] the tail, for the softmax loss. For bce, [B, 2] the range of the edges that
        answer the query; only padding may repeat another row's.
      weight: [B] 1 for an example and 0 for padding.
    """

    head: Any
    relation: Any
    answers: Any
    weight: Any


def init_scorer(
    config: EmbeddingConfig, num_entities: int, num_relations: int, key: Array
) -> Embeddings:
    """`init_embeddings` with the sizes of `config`."""
    sizes = (num_entities, num_relations, config.embedding_dim)
    network: dict[str, Any] = {n: getattr(config, n) for n in ("conve_norm", "conve_channels")}
    return init_embeddings(key, config.scorer, *sizes, **network)


def init_pretraining(
    config: EmbeddingConfig, num_entities: int, num_relations: int, key: Array
) -> PretrainState:
    """Fresh embeddings and their optimizer state."""
    params = init_scorer(config, num_entities, num_relations, key)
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


def split_by_entity(config: EmbeddingConfig, state: PretrainState) -> PretrainState:
    """For each array of `state`, whether the devices of a mesh each hold only some of its rows.

    The 1-N loss moves every entity, so with a copy on each device they would exchange the table.
    """

    def mark(node: Any) -> Any:
        if not isinstance(node, Embeddings):
            return False
        is_split = config.pretrain_loss == "bce"
        return jax.tree.map(lambda _: False, node).replace(entities=is_split, bias=is_split)

    return jax.tree.map(mark, state, is_leaf=lambda node: isinstance(node, Embeddings))


@in_float32
def pretrain_step(
    config: EmbeddingConfig,
    state: PretrainState,
    edges: Edges,
    batch: PretrainBatch,
    key: Array,
    mesh: Mesh | None = None,
) -> tuple[PretrainState, dict[str, Array]]:
    """Returns the updated state and the batch's mean `loss`.

    On a `mesh`, the devices exchange the batch's vectors and never a table. The arrays that are
    `split_by_entity` must then be padded to a multiple of the devices.
    """
    if config.pretrain_loss == "softmax":
        state, loss = _softmax_step(config, mesh, state, edges, batch, key)
        return state, {"loss": loss}
    step = functools.partial(_bce_step, config, mesh)
    if mesh is not None:
        whole, split = PartitionSpec(), PartitionSpec(mesh.axis_names)
        layout = jax.tree.map(lambda flag: split if flag else whole, split_by_entity(config, state))
        specs: dict[str, Any] = {
            "in_specs": (layout, whole, whole, whole),
            "out_specs": (layout, whole),
        }
        step = functools.partial(jax.shard_map(step, mesh=mesh, check_vma=False, **specs))
    state, loss = step(state, edges, batch, key)
    return state, {"loss": loss}


def _has_batch_norm(config: EmbeddingConfig) -> bool:
    return config.scorer == "conve" and config.conve_norm == "batch"


def _optimizer(config: EmbeddingConfig) -> optax.GradientTransformation:
    rate = config.pretrain_learning_rate
    if config.pretrain_loss == "bce":
        return optax.adam(rate)
    adagrad = optax.adagrad(rate, initial_accumulator_value=0.0, eps=1e-12)
    if _has_batch_norm(config):
        adam = optax.adam(_NETWORK_RATE)
        return optax.chain(optax.masked(adagrad, (True, False)), optax.masked(adam, (False, True)))
    return optax.chain(adagrad, optax.masked(optax.scale(_NETWORK_SHARE), (False, True)))


def _query(
    config: EmbeddingConfig,
    params: Embeddings,
    head: Array,
    relation: Array,
    weight: Array,
    key: Array,
) -> tuple[Array, dict[str, Any]]:
    """`combine` with dropout, and what that changes in the network's variables.

    The batch axis leads each mask, so padding a batch for more devices leaves an example its own.
    """
    rate = config.pretrain_dropout
    if _has_batch_norm(config):
        rates = {"maps": config.conve_map_dropout, "hidden": config.conve_hidden_dropout}
        keys = dict(zip(("input", *rates), jax.random.split(key, 3), strict=True))
        both = dropout(keys["input"], rate, jnp.stack([head, relation], axis=1))
        training = Training(weight > 0, lambda place, x: dropout(keys[place], rates[place], x))
        return conve_in_training(params.network, both[:, 0], both[:, 1], training)
    if not rate:
        return combine(params, head, relation), {}
    if config.scorer == "distmult":
        # Masks on the head, the relation and their product multiply into one mask.
        return dropout(key, 1 - (1 - rate) ** 3, combine(params, head, relation)), {}
    masks = dropout(key, rate, jnp.ones((len(head), 3, head.shape[1])))
    return masks[:, 2] * combine(params, masks[:, 0] * head, masks[:, 1] * relation), {}


def _bce_step(
    config: EmbeddingConfig,
    mesh: Mesh | None,
    state: PretrainState,
    edges: Edges,
    batch: PretrainBatch,
    key: Array,
) -> tuple[PretrainState, Array]:
    """On a mesh, this is one device's part: the whole batch against its own entities."""
    params, rows = state.params, len(state.params.bias)
    first = 0 if mesh is None else rows * jax.lax.axis_index(mesh.axis_names)
    if_own: dict[str, Any] = {"mode": "fill", "wrap_negative_indices": False}

    def total(values: Any) -> Any:
        return values if mesh is None else jax.lax.psum(values, mesh.axis_names)

    def query_of(head: Array, relation: Array, network: Any) -> Any:
        with_network = dataclasses.replace(params, network=network)
        return _query(config, with_network, head, relation, batch.weight, key)

    heads = total(jnp.asarray(params.entities).at[batch.head - first].get(fill_value=0, **if_own))
    inputs = (heads, params.relations[batch.relation], params.network)
    query, pull, changed = jax.vjp(query_of, *inputs, has_aux=True)
    row = span_of_each(batch.answers * (batch.weight > 0)[:, None], len(edges.target))
    answers = jnp.zeros((len(query), rows), bool).at[row, edges.target - first].set(True, **if_own)
    table = losses.Table(params.entities, params.bias, first, edges.num_entities)
    loss, (for_query, for_tails, for_bias) = losses.one_to_n(
        query, table, answers, batch.weight, config.label_smoothing
    )
    for_heads, for_relations, for_network = pull(total(for_query))
    gradient = Embeddings(
        entities=for_tails.at[batch.head - first].add(for_heads, **if_own),
        relations=jnp.zeros_like(params.relations).at[batch.relation].add(for_relations),
        bias=for_bias,
        network=for_network,
        scorer=params.scorer,
    )
    updates, optimizer = _optimizer(config).update(gradient, state.optimizer)
    params = optax.apply_updates(params, updates)
    params = dataclasses.replace(params, network=params.network | changed)
    return PretrainState(params, optimizer, state.squares), total(loss)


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
    config: EmbeddingConfig,
    mesh: Mesh | None,
    state: PretrainState,
    edges: Edges,
    batch: PretrainBatch,
    key: Array,
) -> tuple[PretrainState, Array]:
    """Touches only the entities that it samples, so its cost does not grow with the graph.

    The bias stays at zero: the few samples of a rare entity make it too noisy to help.
    """

    def placed(arrays: Any, is_split: bool) -> Any:
        if mesh is None:
            return arrays
        spec = PartitionSpec(mesh.axis_names) if is_split else PartitionSpec()
        return jax.lax.with_sharding_constraint(arrays, NamedSharding(mesh, spec))

    sample_key, dropout_key = jax.random.split(key)
    candidates, log_counts = _sample_candidates(edges, config.negatives, sample_key)
    # Every device updates its copy of the table with the rows of the whole batch.
    ids = placed(jnp.concatenate([batch.head, batch.answers, candidates]), False)
    size = len(batch.head)

    def loss_of(used: Embeddings) -> tuple[Array, dict[str, Any]]:
        head, tail, others = jnp.split(used.entities, [size, 2 * size])
        head, tail, relation = placed((head, tail, used.relations[batch.relation]), True)
        query, changed = _query(config, used, head, relation, batch.weight, dropout_key)
        fit = losses.sampled_softmax(
            (query * tail).sum(-1),
            query @ others.T - log_counts,
            candidates == batch.answers[:, None],
        )
        is_complex = config.scorer == "complex"
        penalty = sum(losses.n3_penalty(part, is_complex) for part in (head, relation, tail))
        size_penalty = config.l2_weight * (head**2 + tail**2).sum(-1)
        each = fit + config.n3_weight * penalty + size_penalty
        if config.relation_weight and config.scorer != "conve":
            scores = score_relations(used, head, tail)
            miss = optax.softmax_cross_entropy_with_integer_labels(scores, batch.relation)
            each += config.relation_weight * miss
        return jnp.average(each, weights=batch.weight), changed

    params = state.params
    used = dataclasses.replace(params, entities=params.entities[ids])
    (loss, changed), gradient = jax.value_and_grad(loss_of, has_aux=True)(used)
    gradient = placed(gradient, False)

    # Optax updates whole tables, so the entity rows get their Adagrad here.
    squared = gradient.entities**2
    squares = state.squares.at[ids].add(squared.mean(-1) if config.adagrad == "rows" else squared)
    rate = config.pretrain_learning_rate * jax.lax.rsqrt(squares[ids] + 1e-12)
    dense = (gradient.relations, gradient.network)
    updates, optimizer = _optimizer(config).update(dense, state.optimizer)
    relations, network = optax.apply_updates((params.relations, params.network), updates)
    entities = params.entities.at[ids].add(-rate.reshape(len(ids), -1) * gradient.entities)
    network |= changed
    params = dataclasses.replace(params, entities=entities, relations=relations, network=network)
    return PretrainState(params, optimizer, squares), loss
