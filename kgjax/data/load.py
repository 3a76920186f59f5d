"""From whatever names a graph to a `Dataset`."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from kgjax.data.assemble import assemble
from kgjax.data.dataset import Dataset, TypeSource
from kgjax.data.entity_types import StatedTypes
from kgjax.data.facts import Facts, Splits
from kgjax.data.named import NAMED_DATASETS, read_named
from kgjax.errors import DataError


def load_dataset(
    source: str | os.PathLike[str] | Dataset | Iterable[Any],
    *,
    data_dir: str | os.PathLike[str] | None = None,
    types: TypeSource | None = None,
    type_pattern: str | None = None,
    columns: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    header: str | bool | None = None,
    split_seed: int = 0,
) -> Dataset:
    """Loads a named dataset or triples in memory."""
    if isinstance(source, Dataset):
        return source
    if not isinstance(source, str | os.PathLike):
        return load_triples(source, None, None, types=types, seed=split_seed, name="triples")
    if source not in NAMED_DATASETS:
        raise DataError(f"--dataset={source} is not one of {', '.join(NAMED_DATASETS)}.")
    notes: list[str] = []
    splits, stated = read_named(str(source), data_dir, notes)
    return assemble(str(source), splits, stated, split_seed, notes)


def load_triples(
    train: Iterable[Any],
    dev: Iterable[Any] | None,
    test: Iterable[Any] | None,
    *,
    types: TypeSource | None,
    seed: int,
    name: str,
) -> Dataset:
    """Implements `Dataset.from_triples`."""

    def read(rows: Iterable[Any]) -> Facts:
        return Facts.of((str(head), str(relation), str(tail)) for head, relation, tail in rows)

    splits = Splits(
        read(train), None if dev is None else read(dev), None if test is None else read(test)
    )
    stated = []
    if isinstance(types, Mapping):
        listed = {str(entity): (str(kind),) for entity, kind in types.items()}
        stated.append(StatedTypes.from_mapping("the types given", listed))
    return assemble(name, splits, stated, seed, [])
