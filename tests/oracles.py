"""Slow, plain versions of what the library does fast.

A walker's actions are a full grid of relations and targets here, with the illegal ones masked.
An action is numbered `relation * ENTITIES + target`, and a path by its actions as digits.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from kgjax.agent.base import Walkers
from kgjax.agent.paths import Paths
from tests.graphs import ENTITIES, RELATIONS, STAY

ACTIONS = (STAY + 1) * ENTITIES
ILLEGAL = -1e9


def assert_close(actual, expected, tolerance=1e-4):
    """Compares two pytrees. NaN equals nothing."""
    compare = functools.partial(
        np.testing.assert_allclose, rtol=tolerance, atol=tolerance, equal_nan=False
    )
    jax.tree.map(compare, actual, expected)


def sigmoid(values):
    return 1 / (1 + np.exp(-values))


def adjacency(facts):
    """[E, 2R, E] true for each fact and its inverse."""
    linked = np.zeros((ENTITIES, 2 * RELATIONS, ENTITIES), bool)
    for head, relation, tail in facts:
        linked[head, relation, tail] = linked[tail, relation + RELATIONS, head] = True
    return linked


def visible_adjacency(facts, queries):
    """[B, E, 2R, E] the graph without each query's hidden fact."""

    def without(head, relation, tail):
        hidden = [head, relation, tail]
        if relation >= RELATIONS:
            hidden = [tail, relation - RELATIONS, head]
        return adjacency([fact for fact in facts.tolist() if fact != hidden])

    return np.stack(list(map(without, queries.head, queries.relation, queries.hidden)))


class Grids(NamedTuple):
    """What each query sees.

    Attributes:
      legal: [B, E, 2R + 1, E] the actions of each entity.
      log_counts: [B, E, 2R + 1, E, 3] of their degree, fan-out and fan-in.
      answers: [B, E] the answers that are in sight.
      type_of: [E].
    """

    legal: Any
    log_counts: Any
    answers: Any
    type_of: Any


def grids_of(world, queries):
    linked = visible_adjacency(world.facts, queries)
    stay = np.broadcast_to(np.eye(ENTITIES, dtype=bool)[:, None], linked[:, :, :1].shape)
    legal = np.concatenate([linked, stay], axis=2)
    degree = linked.sum((2, 3))[:, None, None, :]
    counts = np.broadcast_arrays(degree, legal.sum(3, keepdims=True), legal.sum(1, keepdims=True))
    log_counts = np.log(np.maximum(np.stack(counts, -1), 1), dtype=np.float32)
    for source, relation, target in world.pruned:
        legal[:, source, relation, target] = False
    answers = linked[np.arange(len(linked)), queries.head, queries.relation]
    return Grids(legal, log_counts, answers, world.type_of)


def _log_policy(config, hop, grids, queries, walkers, liking):
    """[B, S, ACTIONS] log-probabilities, `ILLEGAL` for what is no action."""
    here = (np.arange(len(queries.head))[:, None], walkers.entity)
    legal, target = grids.legal[here], np.arange(ENTITIES)
    if config.mask_answers and hop == config.hops - 1:
        legal &= ~grids.answers[:, None, None]
    logits = liking.relation[..., None] + jnp.zeros(legal.shape)
    if liking.type is not None:
        logits += liking.type[..., None, grids.type_of]
    if liking.entity is not None:
        logits += (liking.entity @ liking.table.T)[:, :, None]
    if config.degree_features:
        logits += (grids.log_counts[here] * liking.features[:, :, None, None, :3]).sum(-1)
    if config.revisit_features:
        home, back = (liking.features[..., index, None, None] for index in (-2, -1))
        moves = np.arange(STAY + 1)[:, None] != STAY
        logits += home * (target == queries.head[:, None, None, None])
        logits += back * (moves & (target == walkers.previous[..., None, None]))
    logits, legal = (x.reshape(*x.shape[:2], ACTIONS) for x in (logits, legal))
    return jnp.where(legal, jax.nn.log_softmax(jnp.where(legal, logits, ILLEGAL)), ILLEGAL)


def all_paths(config, policy, grids, queries):
    """Per hop, [B, ACTIONS ** hop, ACTIONS] the log-policy after every possible beginning."""
    head = queries.head[:, None]
    walkers = Walkers(head, jnp.full_like(head, STAY + 1), head, head >= 0, None)
    steps = []
    for hop in range(config.hops):
        memory, liking = policy(queries, walkers, hop)
        steps.append(_log_policy(config, hop, grids, queries, walkers, liking))
        previous, memory = jax.tree.map(
            lambda x: jnp.repeat(x, ACTIONS, axis=1), (walkers.entity, memory)
        )
        action = jnp.broadcast_to(jnp.arange(previous.shape[1]) % ACTIONS, previous.shape)
        walkers = Walkers(action % ENTITIES, action // ENTITIES, previous, action >= 0, memory)
    return steps


def path_log_probabilities(steps):
    """[B, ACTIONS ** H] from the steps of `all_paths`."""
    total = steps[0][:, 0]
    for step in steps[1:]:
        total = (total[..., None] + step).reshape(len(step), -1)
    return total


def path_numbers(relation, entity):
    """The number of each path of [..., H] actions."""
    return (relation * ENTITIES + entity) @ ACTIONS ** np.arange(entity.shape[-1])[::-1]


def _layer_norm(values, weights):
    centered = values - values.mean()
    return centered / np.sqrt(centered.var() + 1e-6) * weights["scale"] + weights["bias"]


def dense(values, weights):
    return values @ weights["kernel"] + weights.get("bias", 0)


def product(embeddings, head, relation, tail):
    """The scorer on three vectors, as its paper writes it."""
    if embeddings.scorer == "distmult":
        return head @ np.diag(relation) @ tail
    if embeddings.scorer == "complex":
        head, relation, tail = ([1, 1j] @ x.reshape(2, -1) for x in (head, relation, tail))
        return (head * relation * tail.conj()).sum().real
    layers = embeddings.network["params"]
    width = {6: 2, 7: 1, 16: 4}[len(head)]
    image = _layer_norm(np.append(head, relation), layers["input_norm"]).reshape(-1, width)
    kernel = layers["conv"]["kernel"][:, :, 0]
    windows = np.lib.stride_tricks.sliding_window_view(image, kernel.shape[:2])
    maps = np.maximum(np.einsum("yxij,ijc->yxc", windows, kernel) + layers["conv"]["bias"], 0)
    hidden = _layer_norm(dense(maps.ravel(), layers["project"]), layers["output_norm"])
    return np.maximum(hidden, 0) @ tail


def score(embeddings, head, relation, tail):
    """The score of one fact, given as ids."""
    vectors = embeddings.entities[head], embeddings.relations[relation], embeddings.entities[tail]
    return product(embeddings, *vectors) + embeddings.bias[tail]


def paths_of(beam):
    """One query's `Beam`, without its empty places."""
    at = np.nonzero(beam.probability)
    last = (beam.last_relation[at], beam.last_entity[at], beam.probability[at])
    return Paths(beam.relation, beam.entity, at[0], *last)
