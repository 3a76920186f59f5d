"""Draws graphs of many shapes for the ranker to be pretrained on: planted rules, hubs and noise."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

_MOST_PAIRS = 6000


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
    keys = [world.tastes[own, 0] + spread * world.rng.random(len(own)) for own in ends]
    count = min(map(len, ends))
    return np.column_stack(
        [own[np.argsort(key)][:count] for own, key in zip(ends, keys, strict=True)]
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
    """What a rule of one to three steps implies, some of the time."""
    rng, size = world.rng, len(world.type_of)
    steps = [
        sparse.csr_array((np.ones(len(pairs)), tuple(own.T)), shape=(size, size))
        for pairs in relations
        for own in (pairs, pairs[:, ::-1])
    ]
    linked = steps[rng.integers(len(steps))]
    for _ in range(rng.choice(3, p=[0.3, 0.55, 0.15])):
        reached = linked.sum(0)
        fitting = [step for step in steps if 0 < reached @ step.sum(1) < 3 * _MOST_PAIRS]
        if fitting:
            linked = linked @ fitting[rng.integers(len(fitting))]
    pairs = np.column_stack(linked.nonzero())
    holds = rng.choice([1, 1, 0.9, 0.7, 0.5, 0.2])
    # A rule fails for single pairs, or for whole heads or tails.
    by = rng.choice([-1, -1, 0, 1])
    luck = rng.random(len(pairs)) if by < 0 else rng.random(size)[pairs[:, by]]
    return pairs[luck < holds]


def generate_graph(seed: int) -> np.ndarray:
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
        if len(pairs := np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0)) > 1:
            relations.append(pairs)
    return np.concatenate([np.insert(own, 1, at, axis=1) for at, own in enumerate(relations)])
