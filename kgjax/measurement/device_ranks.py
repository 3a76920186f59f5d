"""Ranks answers with the evidence, the blend and the counting all on the devices.

Each device takes its share of a block of queries, and the host gets a few numbers for each. A
model with a ranker is ranked on the host instead.
"""

import dataclasses
import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.sharding import Mesh

from kgjax.agent.base import Queries
from kgjax.agent.config import SearchConfig
from kgjax.agent.paths import ROUTES
from kgjax.agent.policy import bind_policy
from kgjax.agent.routes import count_paths, count_routes
from kgjax.agent.search import Beam, answer_support, beam_search
from kgjax.agent.uniform import uniform_support
from kgjax.embeddings.scorers import score_tails
from kgjax.evaluation.ranks import filtered_ranks
from kgjax.graph.answer_index import AnswerIndex
from kgjax.graph.edge_list import stay_relation
from kgjax.graph.edges import count_targets
from kgjax.graph.neighbors import TILE_WIDTH
from kgjax.model import blend
from kgjax.model.model import Model
from kgjax.model.priors import PRIORS, TYPE_SMOOTHING
from kgjax.runtime import devices
from kgjax.runtime.jax_settings import own_jax_settings

# What one device holds of a block: this many numbers in its largest arrays, or this many queries.
_VALUES_PER_DEVICE = 2**27
_MOST_PER_DEVICE = 256


@dataclasses.dataclass(frozen=True, kw_only=True)
class _Settings(SearchConfig):
    """All that is compiled in, so that the runs of a sweep share their programs."""

    route_counts: bool = False


class _Block(NamedTuple):
    """B queries.

    Attributes:
      answered, known: [B, 2] each query's range of the constant of that name.
      weights: [B, 2, len(EVIDENCE)] of the default ranking and of that by paths alone.
      discount: [B, 3, 2] from `Priors.discount`.
    """

    queries: Queries
    answered: Any
    known: Any
    weights: Any
    discount: Any


class _Found(NamedTuple):
    """The [B, E] support of a block, and its beams; None for what the model lacks."""

    support: Any = None
    beam: Beam | None = None


def block_size(model: Model, count: int) -> int:
    """How many of `count` queries to rank at once, over all devices."""
    config, values = model.config, 2 * len(blend.EVIDENCE) * model.task.num_entities
    if model.graph is not None:
        actions = model.graph.neighbors.max_tiles * TILE_WIDTH
        state = 8 * config.history_dim * config.lstm_layers + 2 * model.task.num_relations
        values += config.beam * (state + actions * (16 + model.graph.entities.shape[1]))
    needed = 1 << (-(-count // jax.device_count()) - 1).bit_length()
    fitting = np.clip(_VALUES_PER_DEVICE // values, 1, _MOST_PER_DEVICE)
    return min(int(fitting), needed) * jax.device_count()


@own_jax_settings()
def rank_on_devices(
    model: Model, queries: np.ndarray, answers: list[np.ndarray], known: AnswerIndex, count: bool
) -> list[np.ndarray]:
    """For each of [N, 3] queries, a row of four figures for each of its `answers`.

    They are its rank, its rank by paths alone, whether the first answer has a path, and the number
    of paths to it, which is 0 unless they are to be counted.
    """
    config, task, weights, mesh = model.config, model.task, model.weights, devices.device_mesh()
    size = block_size(model, len(queries))
    settings = config.part(_Settings)
    constants = {
        "embeddings": weights.embeddings,
        "policy": weights.policy,
        "graph": model.graph,
        "walked": task.edges if config.model == "random_walk" else None,
        "answered": task.priors.answers,
        "known": known.targets,
        "type_of": task.type_of,
        "degree": task.priors.degree,
    }
    constants, results = devices.place(constants), [np.zeros(0)] * len(queries)
    # A block takes as many rounds as its queries have answers at most, so like goes with like.
    order = np.argsort([-len(of_query) for of_query in answers], kind="stable")
    for start in range(0, len(order), size):
        numbers = order[start : start + size]
        ids = queries[np.resize(numbers, size)].astype(np.int32)
        head, relation, hidden = ids.T
        views = [model.visibility.view(*query) for query in ids.tolist()]
        also_hidden = model.visibility.also_hidden(ids)
        block = _Block(
            Queries(head, relation, hidden, np.ones(size, np.float32), also_hidden),
            task.priors.spans(relation),
            known.spans(head, relation),
            np.stack([model.blend_of(relation, paths_only) for paths_only in (False, True)], 1),
            np.stack(list(map(task.priors.discount, relation, views))),
        )
        block = devices.place(block, split=True)
        found = _search(settings, mesh, constants, block)
        scored = _score(settings, mesh, constants, block, found)
        beam, rounds = found.beam if count else None, []
        for place in range(len(answers[numbers[0]])):
            answer = np.resize([answers[at].take(place, mode="clip") for at in numbers], size)
            answer = devices.place(answer.astype(np.int32), split=True)
            rounds.append(_rank(stay_relation(task.num_relations), mesh, scored, beam, answer))
            devices.pace(rounds[-1])
        figures = np.stack(devices.fetch(rounds), axis=1)
        for at, of_query in zip(numbers, figures, strict=False):
            results[at] = of_query[: len(answers[at])]
    return results


def _priors(constants: dict[str, Any], block: _Block) -> dict[str, Array]:
    """[B, E] each row of `Prior`."""
    type_of, (ends, answers, edges) = constants["type_of"], block.discount.swapaxes(0, 1)
    at_ends = jnp.arange(len(ends))[:, None], ends
    answered = count_targets(constants["answered"], block.answered, len(type_of))
    degree = jnp.broadcast_to(constants["degree"], answered.shape).at[at_ends].add(-edges)
    answered = answered.at[at_ends].add(-answers)
    # In training, there are no more types than entities.
    by_type = jnp.zeros_like(answered).at[:, type_of].add(answered)[:, type_of] + TYPE_SMOOTHING
    total = answered.sum(1, keepdims=True) + TYPE_SMOOTHING * (type_of.max() + 1)
    rows = (jnp.log(by_type / total), jnp.log1p(answered), answered == 0, jnp.log1p(degree))
    return dict(zip(PRIORS, rows, strict=True))


@functools.partial(jax.jit, static_argnums=(0, 1))
def _search(
    config: _Settings, mesh: Mesh | None, constants: dict[str, Any], block: _Block
) -> _Found:
    def run(constants: dict[str, Any], block: _Block) -> _Found:
        graph, limit = constants["graph"], len(constants["type_of"])
        if constants["walked"] is not None:
            return _Found(uniform_support(constants["walked"], block.queries, config.hops))
        if constants["policy"] is None:
            return _Found()
        policy = bind_policy(config, constants["policy"], graph)
        beam = beam_search(config, policy, graph, block.queries)
        return _Found(answer_support(beam, limit, config.path_score), beam)

    return devices.split_over(mesh, run, False, True)(constants, block)


@functools.partial(jax.jit, static_argnums=(0, 1))
def _score(
    config: _Settings,
    mesh: Mesh | None,
    constants: dict[str, Any],
    block: _Block,
    found: _Found,
) -> tuple[Array, Array, Array]:
    """[B, 2, E] the scores of both rankings, and [B, E] what is known and what has a path."""

    def run(constants: dict[str, Any], block: _Block, found: _Found) -> Any:
        head, limit = block.queries.head, len(constants["type_of"])
        is_head, support = jnp.arange(limit) == head[:, None], found.support
        terms = _priors(constants, block)
        terms["head"] = is_head
        if constants["embeddings"] is not None:
            terms["embedding"] = score_tails(constants["embeddings"], head, block.queries.relation)
        if support is not None:
            terms["paths"] = blend.log_belief(support)
        if found.beam is not None and config.route_counts:
            routes = jax.vmap(functools.partial(count_routes, num_entities=limit))(found.beam)
            terms |= dict(zip(ROUTES, routes.swapaxes(0, 1), strict=True))
        weight = {name: block.weights[..., at, None] for at, name in enumerate(blend.EVIDENCE)}
        scores = sum(weight[name] * term[:, None] for name, term in terms.items())
        has_path = jnp.zeros_like(is_head)
        if support is not None:
            is_offered = (weight["embedding"] != 0) | (support != 0)[:, None]
            scores, has_path = jnp.where(is_offered, scores, -jnp.inf), (support > 0) & ~is_head
        return scores, count_targets(constants["known"], block.known, limit) > 0, has_path

    return devices.split_over(mesh, run, False, True, True)(constants, block, found)


@functools.partial(jax.jit, static_argnums=(0, 1))
def _rank(stay: int, mesh: Mesh | None, scored: Any, beam: Beam | None, answer: Array) -> Array:
    def run(scored: Any, beam: Beam | None, answer: Array) -> Array:
        scores, known, has_path = scored
        rank, by_paths = (filtered_ranks(scores[:, way], answer, known) for way in (0, 1))
        first = jnp.where(rank == 1, answer, jnp.where(known, -jnp.inf, scores[:, 0]).argmax(1))
        paths = jnp.zeros_like(answer)
        if beam is not None:
            paths = jax.vmap(functools.partial(count_paths, stay=stay))(beam, answer)
        return jnp.stack([rank, by_paths, has_path[jnp.arange(len(first)), first], paths], axis=1)

    return devices.split_over(mesh, run, True, True, True)(scored, beam, answer)
