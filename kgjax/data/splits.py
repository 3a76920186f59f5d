"""Seeded draws that depend on neither the order of rows nor the version of NumPy."""

from typing import Any

import numpy as np

from kgjax.errors import DataError

_MAX_SPLIT_FACTS = 5_000


class SplitError(DataError):
    """A graph cannot spare the facts of dev and test.

    Attributes:
      unsplit: the `Dataset` with those splits empty, for a model that needs neither.
    """

    unsplit: Any = None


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
    facts: np.ndarray,
    parts: int,
    seed: int,
    name: str,
    eligible: np.ndarray | None = None,
    groups: np.ndarray | None = None,
) -> list[np.ndarray]:
    """Returns what remains of `facts`, then `parts` held-out splits of nearly equal size.

    Facts with the same number in `groups` land in the same split.
    """
    count = parts * split_size(len(facts) if eligible is None else int(eligible.sum()))
    if groups is None:
        groups, held = np.arange(len(facts)), hold_out(facts, count, seed, eligible)
    else:
        held = _hold_out_groups(facts, groups, count, parts, seed, eligible)
    drawn = facts[held]
    _, first, group_of = np.unique(groups[held], return_index=True, return_inverse=True)
    if len(first) < parts:
        raise SplitError(
            f"{name} is too small or too sparse to split: of its {len(facts):,} facts, "
            f"{len(drawn)} can be held out with their entities and relation left in train.\n"
            "Add facts about the same entities, give a folder of train, dev and test files, or use "
            "--model=instant."
        )
    part_of = np.empty(len(first), int)
    part_of[np.argsort(random_keys(seed + 1, *drawn[first].T))] = np.arange(len(first)) % parts
    return [facts[~held], *(drawn[part_of[group_of] == part] for part in range(parts))]


def _hold_out_groups(
    facts: np.ndarray,
    groups: np.ndarray,
    count: int,
    least_groups: int,
    seed: int,
    eligible: np.ndarray | None,
) -> np.ndarray:
    """As `hold_out`, for whole groups of facts between the same two entities."""
    by_group = np.argsort(groups, kind="stable")
    starts = np.flatnonzero(np.diff(groups[by_group], prepend=-1))
    ends = np.append(starts[1:], len(facts))
    heads, relations, tails = facts[by_group[starts]].T
    # Counted in groups, since a group takes all its uses of an entity with it.
    entity_uses = np.bincount(np.concatenate([heads, tails[tails != heads]]))
    relation_uses = np.bincount(facts[:, 1])
    spare = (entity_uses[heads] > 1) & (entity_uses[tails] > 1)
    if eligible is not None:
        spare &= np.logical_or.reduceat(eligible[by_group], starts)
    candidates = np.flatnonzero(spare)
    keys = random_keys(seed, heads[candidates], relations[candidates], tails[candidates])
    held = np.zeros(len(facts), bool)
    for group in candidates[np.argsort(keys, kind="stable")]:
        rows, pair = by_group[starts[group] : ends[group]], list({heads[group], tails[group]})
        used, uses = np.unique(facts[rows, 1], return_counts=True)
        if (entity_uses[pair] > 1).all() and (relation_uses[used] > uses).all():
            entity_uses[pair] -= 1
            relation_uses[used] -= uses
            held[rows] = True
            count, least_groups = count - len(rows), least_groups - 1
            if count <= 0 and least_groups <= 0:
                break
    return held
