"""Draws graphs like a well-kept database: typed relations, fixed numbers of answers, exact rules.

`generated.py` draws looser ones. The confidence is fitted on both, whose whole truth is known.
"""

import numpy as np
from scipy import sparse

_MOST_PAIRS = 1500


def _pick(rng: np.random.Generator, among: np.ndarray, count: int) -> np.ndarray:
    weights = np.arange(1, len(among) + 1) ** -rng.choice([0, 0, 0.5, 1.0])
    return rng.choice(among, count, p=weights / weights.sum())


def _base(rng: np.random.Generator, kinds: list[np.ndarray]) -> np.ndarray:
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


def _implied(rng: np.random.Generator, relations: list[np.ndarray], size: int) -> np.ndarray:
    """[N, 2] the pairs that one step or a chain of them links."""
    steps = [
        sparse.csr_array((np.ones(len(own)), tuple(own.T)), shape=(size, size))
        for pairs in relations
        for own in (pairs, pairs[:, ::-1])
    ]
    linked = steps[rng.integers(len(steps)) | (rng.random() < 0.6)]
    for _ in range(rng.choice(3, p=[0.4, 0.52, 0.08])):
        reached = linked.sum(0)
        if fitting := [step for step in steps if 0 < reached @ step.sum(1) < _MOST_PAIRS]:
            linked = linked @ fitting[rng.integers(len(fitting))]
    return np.column_stack(linked.nonzero())


def _derived(
    rng: np.random.Generator, relations: list[np.ndarray], size: int, holds: float
) -> np.ndarray:
    """A rule's pairs. Where it fails, there is no fact, or one with another tail."""
    pairs = _implied(rng, relations, size)
    if rng.random() < 0.15:
        pairs = np.concatenate([pairs, _implied(rng, relations, size)])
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
            pairs = _derived(rng, relations, int(sizes.sum()), holds)
        else:
            pairs = _base(rng, kinds)
        if len(pairs := np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0)) > 1:
            relations.append(pairs[:, ::-1] if rng.random() < 0.3 else pairs)
    return np.concatenate([np.insert(own, 1, at, axis=1) for at, own in enumerate(relations)])
