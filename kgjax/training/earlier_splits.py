"""Gives a graph the splits that an earlier run drew from the same facts."""

import dataclasses
from collections.abc import Iterable

import numpy as np

from kgjax.data import Dataset
from kgjax.data.inferred_types import infer_types
from kgjax.data.revising import INFERRED_TYPE, draw_of
from kgjax.runs.folder import RunFolder


def with_earlier_splits(
    dataset: Dataset, runs: Iterable[RunFolder], same_seed: bool, same_types: bool = True
) -> Dataset:
    """`dataset` as the first of `runs` that was given the same graph has it; else unchanged.

    Args:
      dataset: as it was just loaded.
      runs: the earlier runs.
      same_seed: whether the caller chose the split seed, so that the run's must equal it.
      same_types: whether the caller gave types. If not, a run of release 1 keeps those that it
        inferred, since that release did not read the types that a file itself states.
    """
    fingerprint, tried = dataset.fingerprint(), set()
    for run in runs:
        if run.fingerprint == fingerprint:
            break
        if run.fingerprint in tried or not run.has_dataset:
            continue
        tried.add(run.fingerprint)
        saved = run.read_dataset()
        was_unread = not same_types and "chosen" not in run.header.fields
        if _same_facts(dataset, saved, same_seed) and _same_stated_types(
            dataset, saved, was_unread
        ):
            drawn = ("train", "dev", "test", "types", "type_of", "summary")
            return dataclasses.replace(dataset, **{name: getattr(saved, name) for name in drawn})
    return dataset


def _same_facts(new: Dataset, saved: Dataset, same_seed: bool) -> bool:
    (drawn, seed), (saved_drawn, saved_seed) = draw_of(new), draw_of(saved)
    if drawn != saved_drawn or (same_seed and seed != saved_seed):
        return False
    names = ("entities", "relations", "query_relations")
    if any(getattr(new, name) != getattr(saved, name) for name in names):
        return False
    given = [["train", *drawn], *([split] for split in ("dev", "test") if split not in drawn)]
    return all(np.array_equal(_pooled(new, splits), _pooled(saved, splits)) for splits in given)


def _pooled(dataset: Dataset, splits: list[str]) -> np.ndarray:
    facts = np.concatenate([getattr(dataset, split) for split in splits])
    return facts[np.lexsort(facts.T)]


def _same_stated_types(new: Dataset, saved: Dataset, was_unread: bool) -> bool:
    """Whether each entity has the same type in both, or an inferred one in both."""
    now, before = (np.array(own.types, object)[own.type_of] for own in (new, saved))
    changed = np.flatnonzero(now != before)
    if not len(changed):
        return True
    if not all(map(INFERRED_TYPE.fullmatch, before[changed])):
        return False
    inferred = infer_types(new.train, len(new.entities), new.relations)
    return was_unread or all(now[at] == inferred[at] for at in changed)
