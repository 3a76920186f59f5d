"""Gives a graph the facts that an earlier run read, and the splits that it drew from them."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from kgjax import legacy
from kgjax.data import Dataset
from kgjax.data.readers import release_3
from kgjax.errors import DataError
from kgjax.progress import Progress
from kgjax.runs.folder import RunFolder


def as_earlier_runs_read_it(
    load: Callable[[], Dataset],
    load_again: Callable[[], Dataset],
    runs: Sequence[RunFolder],
    progress: Progress,
) -> Dataset:
    """What `load` gives, unless one of `runs` began with what release 3 read from that source.

    `load` may give a dataset that it has kept. `load_again` must read the source.
    """
    fingerprints = {run.fingerprint for run in runs}

    def misread() -> Dataset | None:
        with release_3.imitated(), contextlib.suppress(DataError):
            if fingerprints and (dataset := load_again()).fingerprint() in fingerprints:
                progress.note(
                    f"An earlier release misread {dataset.name}, and this run goes on with the "
                    "facts that it began with. For the corrected ones, choose another --workdir."
                )
                return dataset
        return None

    try:
        dataset = load()
    except DataError:
        if earlier := misread():
            return earlier
        raise
    return dataset if not runs or dataset.fingerprint() in fingerprints else misread() or dataset


def with_earlier_splits(
    dataset: Dataset, runs: Iterable[RunFolder], same_seed: bool, same_types: bool = True
) -> Dataset:
    """`dataset` as the first of `runs` that was given the same graph has it; else unchanged.

    Args:
      dataset: as it was just loaded.
      runs: the earlier runs.
      same_seed: whether the caller chose the split seed, so that the run's must equal it.
      same_types: whether the caller gave types. If not, see `legacy.ignored_stated_types`.
    """
    fingerprint, tried = dataset.fingerprint(), set()
    for run in runs:
        if run.fingerprint == fingerprint:
            break
        if run.fingerprint in tried or not run.has_dataset:
            continue
        tried.add(run.fingerprint)
        saved = run.read_dataset()
        was_unread = not same_types and legacy.ignored_stated_types(run.header.fields)
        if _same_facts(dataset, saved, same_seed) and _same_stated_types(
            dataset, saved, was_unread
        ):
            drawn = ("split_seed", "train", "dev", "test", "types", "type_of", "type_inferred")
            return dataclasses.replace(
                dataset, **{name: getattr(saved, name) for name in (*drawn, "summary")}
            )
    return dataset


def _same_facts(new: Dataset, saved: Dataset, same_seed: bool) -> bool:
    drawn = new.drawn
    if drawn != saved.drawn or (same_seed and new.split_seed != saved.split_seed):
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
    now, before = (np.array(dataset.types, object)[dataset.type_of] for dataset in (new, saved))
    changed = {new.entities[at] for at in np.flatnonzero(now != before).tolist()}
    return changed <= saved.type_inferred and (was_unread or changed <= new.type_inferred)
