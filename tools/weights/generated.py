"""Draws graphs whose whole truth is known, for the shipped weights to learn from.

Each relation of a graph either follows no rule, or is derived from earlier ones by a planted rule.
A `loose_graph` has hubs, tastes and noise, like a graph that was collected. A `tidy_graph` has
fixed numbers of answers and exact rules, like a well-kept database. The ranker learns from the
first kind, and the confidence from both. Any change to a draw changes the weights that they make.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

_MOST_PAIRS = 6000


class _RuleStyle(NamedTuple):
    """What planted rules are like.

    Attributes:
      lengths: the probability of one step, of two, and so on.
      most_paths: a step is not taken if the rule would then have this many paths.
      inverting: how often the first step is made to run backwards, beyond half of the time.
    """

    lengths: tuple[float, ...]
    most_paths: int
    inverting: float


_LOOSE_RULES = _RuleStyle((0.3, 0.55, 0.15), 3 * _MOST_PAIRS, inverting=0)
_TIDY_RULES = _RuleStyle((0.4, 0.5, 0.07, 0.02, 0.01), 1500, inverting=0.6)


def _implied(
    rng: np.random.Generator, relations: list[np.ndarray], size: int, style: _RuleStyle
) -> np.ndarray:
    """[N, 2] the pairs of `size` entities that a random chain of the relations links."""
    steps = [
        sparse.csr_array((np.ones(len(pairs)), tuple(directed.T)), shape=(size, size))
        for pairs in relations
        for directed in (pairs, pairs[:, ::-1])
    ]
    first = rng.integers(len(steps))
    if style.inverting and rng.random() < style.inverting:
        first |= 1
    linked = steps[first]
    for _ in range(rng.choice(len(style.lengths), p=style.lengths)):
        reached = linked.sum(0)
        if fitting := [step for step in steps if 0 < reached @ step.sum(1) < style.most_paths]:
            linked = linked @ fitting[rng.integers(len(fitting))]
    return np.column_stack(linked.nonzero())


def _distinct(pairs: np.ndarray) -> np.ndarray:
    return np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0)


def _as_facts(relations: list[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.insert(pairs, 1, at, axis=1) for at, pairs in enumerate(relations)])


class _World(NamedTuple):
    """E entities, each with a [E] type and popularity, and [E, 4] hidden tastes."""

    rng: np.random.Generator
    type_of: np.ndarray
    popularity: np.ndarray
    tastes: np.ndarray

    def some_type(self) -> np.ndarray:
        return np.flatnonzero(self.type_of == self.rng.choice(np.unique(self.type_of)))

    def affinity(self, heads: np.ndarray, tails: np.ndarray) -> np.ndarray:
        """[heads, tails] a noisy liking, from popularity and from taste in a random mixture."""
        rng, dim = self.rng, self.tastes.shape[1]
        turn = np.eye(dim) if rng.random() < 0.6 else np.linalg.qr(rng.normal(size=(dim, dim)))[0]
        liking = rng.choice([0, 4, 10, 30]) * self.tastes[heads] @ turn @ self.tastes[tails].T
        return liking + rng.random() * 1.3 * self.popularity[tails] + rng.gumbel(size=liking.shape)


def _choices(world: _World) -> np.ndarray:
    """Each head picks one tail, a few, or a number with a long tail."""
    rng, heads, tails = world.rng, world.some_type(), world.some_type()
    heads = heads[rng.random(len(heads)) < rng.choice([1, 1, 0.7, 0.3])]
    mean = rng.choice([0, 0, 0.5, 2, 6]) * np.exp(rng.random() * world.popularity[heads] / 2)
    order = np.argsort(-world.affinity(heads, tails), axis=1)
    row, place = np.nonzero(np.arange(len(tails)) <= rng.poisson(mean)[:, None])
    return np.column_stack([heads[row], tails[order[row, place]]])


def _matching(world: _World) -> np.ndarray:
    """One to one, among entities of like taste or at random."""
    ends = [world.some_type() for _ in range(2)]
    spread = world.rng.choice([0.02, 10])
    keys = [world.tastes[side, 0] + spread * world.rng.random(len(side)) for side in ends]
    count = min(map(len, ends))
    return np.column_stack(
        [side[np.argsort(key)][:count] for side, key in zip(ends, keys, strict=True)]
    )


def _tree(world: _World) -> np.ndarray:
    members = world.some_type()
    liking = world.affinity(members, members) - 1e3 * np.triu(np.ones((len(members),) * 2))
    return np.column_stack([members, members[liking.argmax(1)]])[1:]


def _blocks(world: _World) -> np.ndarray:
    """All of one class to all of another, as in an ontology."""
    rng, pairs = world.rng, []
    for _ in range(rng.integers(1, 5)):
        ends = []
        for _ in range(2):
            members = world.some_type()
            nearness = world.tastes[members] @ world.tastes[rng.choice(members)]
            ends.append(members[np.argsort(-nearness)[: rng.choice([1, 3, 6, 12, 25])]])
        pairs.append(np.stack(np.meshgrid(*ends), -1).reshape(-1, 2))
    return np.concatenate(pairs)


_BASES: tuple[Callable[[_World], np.ndarray], ...] = (_choices, _matching, _tree, _blocks)


def _derived(world: _World, relations: list[np.ndarray]) -> np.ndarray:
    """What a rule implies, some of the time."""
    rng, size = world.rng, len(world.type_of)
    pairs = _implied(rng, relations, size, _LOOSE_RULES)
    holds = rng.choice([1, 1, 0.9, 0.7, 0.5, 0.2])
    # A rule fails for single pairs, or for whole heads or tails.
    by = rng.choice([-1, -1, 0, 1])
    draws = rng.random(len(pairs)) if by < 0 else rng.random(size)[pairs[:, by]]
    return pairs[draws < holds]


def loose_graph(seed: int) -> np.ndarray:
    """[N, 3] facts, from a few dozen to some tens of thousands."""
    rng = np.random.default_rng(seed)
    size = int(np.exp(rng.uniform(np.log(15), np.log(1500))))
    shares = rng.dirichlet(np.ones(rng.integers(1, 6)))
    centers = rng.normal(size=(rng.integers(3, 30), 4))
    tastes = rng.choice(centers, size) + rng.choice([0.05, 0.3, 1]) * rng.normal(size=(size, 4))
    tastes /= np.linalg.norm(tastes, axis=1, keepdims=True)
    type_of = rng.choice(len(shares), size, p=shares)
    world = _World(rng, type_of, rng.exponential(size=size) - 1, tastes)

    kinds, ruled = rng.dirichlet([3, 0.4, 0.5, 0.6]), rng.uniform(0.1, 0.7)
    relations: list[np.ndarray] = []
    wanted = rng.integers(3, 8 if size < 40 else 24)
    while len(relations) < wanted:
        if relations and rng.random() < ruled:
            pairs = _derived(world, relations)
            if rng.random() < 0.2:
                pairs = np.concatenate([pairs, _derived(world, relations)])
        else:
            pairs = _BASES[rng.choice(len(_BASES), p=kinds)](world)
        if len(pairs) < 2:
            continue
        noise = rng.permuted(pairs, axis=0)[: int(rng.choice([0, 0, 0.03, 0.2]) * len(pairs))]
        pairs = rng.permutation(np.concatenate([pairs, noise]))[:_MOST_PAIRS]
        if set(type_of[pairs[:, 0]]) == set(type_of[pairs[:, 1]]) and rng.random() < 0.35:
            pairs = np.concatenate(
                [pairs, pairs[rng.random(len(pairs)) < rng.choice([1, 0.9]), ::-1]]
            )
        if len(pairs := _distinct(pairs)) > 1:
            relations.append(pairs)
    return _as_facts(relations)


def _pick(rng: np.random.Generator, among: np.ndarray, count: int) -> np.ndarray:
    weights = np.arange(1, len(among) + 1) ** -rng.choice([0, 0, 0.5, 1.0])
    return rng.choice(among, count, p=weights / weights.sum())


def _tidy_base(rng: np.random.Generator, kinds: list[np.ndarray]) -> np.ndarray:
    """[N, 2] pairs that follow no rule."""
    heads, tails = (kinds[at] for at in rng.integers(len(kinds), size=2))
    if len(heads) < len(tails) and rng.random() < 0.7:
        heads, tails = tails, heads
    heads = heads[rng.random(len(heads)) < rng.choice([1, 1, 1, 0.8, 0.5])]
    shape = rng.choice(["one", "some", "match", "couples", "friends"], p=[0.4, 0.2, 0.2, 0.1, 0.1])
    if shape in ("one", "some"):
        more = rng.poisson(rng.choice([0.3, 1, 3]), len(heads)) if rng.random() < 0.7 else 1
        heads = np.repeat(heads, 1 + more * (shape == "some"))
        return np.column_stack([heads, _pick(rng, tails, len(heads))])
    if shape == "match":
        count = min(len(heads), len(tails))
        return np.column_stack([heads[:count], rng.permutation(tails)[:count]])
    if shape == "couples":
        pairs = rng.permutation(heads)[: len(heads) // 2 * 2].reshape(-1, 2)
    else:
        pairs = rng.choice(kinds[rng.integers(len(kinds))], (len(heads), 2))
    return np.concatenate([pairs, pairs[:, ::-1]])


def _tidy_derived(
    rng: np.random.Generator, relations: list[np.ndarray], size: int, holds: float
) -> np.ndarray:
    """A rule's pairs. Where it fails, there is no fact, or one with another tail."""
    pairs = _implied(rng, relations, size, _TIDY_RULES)
    if rng.random() < 0.15:
        pairs = np.concatenate([pairs, _implied(rng, relations, size, _TIDY_RULES)])
    fails = rng.random(len(pairs)) >= holds
    if rng.random() < 0.5:
        return pairs[~fails]
    pairs[fails, 1] = rng.permutation(pairs[:, 1])[fails]
    return pairs


def tidy_graph(seed: int) -> np.ndarray:
    """[N, 3] facts, from a dozen to some thousands. In half of the graphs every rule is sure."""
    rng = np.random.default_rng([seed, 1])
    largest = np.exp(rng.uniform(np.log(5), np.log(500)) if seed % 4 == 0 else rng.uniform(4, 6.2))
    sizes = (largest * np.append(1, np.exp(rng.uniform(-3, 0, rng.integers(1, 5))))).astype(int) + 2
    kinds = np.split(np.arange(sizes.sum()), np.cumsum(sizes)[:-1])
    is_sure, wanted = rng.random() < 0.5, rng.integers(2, 12)
    relations: list[np.ndarray] = []
    while len(relations) < wanted:
        if relations and rng.random() < 0.25 + 0.5 * len(relations) / wanted:
            holds = 1.0 if is_sure or rng.random() < 0.4 else rng.uniform(0.4, 0.95)
            pairs = _tidy_derived(rng, relations, int(sizes.sum()), holds)
        else:
            pairs = _tidy_base(rng, kinds)
        if len(pairs := _distinct(pairs)) > 1:
            relations.append(pairs[:, ::-1] if rng.random() < 0.3 else pairs)
    return _as_facts(relations)
