"""Seeded draws that depend on neither the order of rows nor the version of NumPy."""

import numpy as np

from kgjax.errors import DataError

_MAX_SPLIT_FACTS = 5_000


def random_keys(seed: int, *columns: np.ndarray) -> np.ndarray:
    """[N] uint64 that look random: a SplitMix64 hash of the seed and each row of `columns`."""
    keys = _mix(np.full(len(columns[0]), int(seed) % 2**64, np.uint64))
    for column in columns:
        keys = _mix(keys ^ column.astype(np.uint64))
    return keys


def _mix(values: np.ndarray) -> np.ndarray:
    values = values + np.uint64(0x9E3779B97F4A7C15)
    values = (values ^ (values >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ (values >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return values ^ (values >> np.uint64(31))


def hold_out(
    facts: np.ndarray, count: int, seed: int, eligible: np.ndarray | None = None
) -> np.ndarray:
    """Draws facts whose entities and relation all still occur among the remaining facts.

    Args:
      facts: [N, 3] distinct (head, relation, tail) ids, in any order.
      count: how many to draw; fewer come back only when no other fact can be spared.
      seed: decides the draw.
      eligible: [N] bool, the facts that may be drawn; all when None.

    Returns:
      [N] bool, true for the facts drawn.
    """
    held = np.zeros(len(facts), bool)
    if count <= 0 or not len(facts):
        return held
    heads, relations, tails = facts.T
    entity_uses = np.bincount(np.concatenate([heads, tails[tails != heads]]))
    relation_uses = np.bincount(relations)
    spare = (entity_uses[heads] > 1) & (entity_uses[tails] > 1) & (relation_uses[relations] > 1)
    candidates = np.flatnonzero(spare if eligible is None else spare & eligible)
    order = np.argsort(random_keys(seed, *facts[candidates].T), kind="stable")
    for row in candidates[order]:
        head, relation, tail = facts[row].tolist()
        if entity_uses[head] > 1 and entity_uses[tail] > 1 and relation_uses[relation] > 1:
            entity_uses[head] -= 1
            entity_uses[tail] -= tail != head
            relation_uses[relation] -= 1
            held[row] = True
            count -= 1
            if not count:
                break
    return held


def split_size(num_facts: int) -> int:
    """Facts in a drawn split: 10% up to 500 facts, then 5% up to 5,000."""
    return max(1, min(num_facts // 10, 500), min(num_facts // 20, _MAX_SPLIT_FACTS))


def draw_splits(
    facts: np.ndarray, parts: int, seed: int, name: str, eligible: np.ndarray | None = None
) -> list[np.ndarray]:
    """Returns what remains of `facts`, then `parts` held-out splits of nearly equal size."""
    pool = len(facts) if eligible is None else int(eligible.sum())
    held = hold_out(facts, parts * split_size(pool), seed, eligible)
    drawn = facts[held]
    if len(drawn) < parts:
        raise DataError(
            f"{name} is too small or too sparse to split: of its {len(facts):,} facts, "
            f"{len(drawn)} can be held out with their entities and relation left in train.\n"
            "Add facts about the same entities, or give a folder of train, dev and test files."
        )
    part_of = np.empty(len(drawn), int)
    part_of[np.argsort(random_keys(seed + 1, *drawn.T))] = np.arange(len(drawn)) % parts
    return [facts[~held], *(drawn[part_of == part] for part in range(parts))]
