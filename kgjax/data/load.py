"""From whatever names a graph to a `Dataset`."""

import difflib
import numbers
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from kgjax.data.assemble import assemble
from kgjax.data.dataset import Dataset, TypeSource
from kgjax.data.entity_types import StatedTypes
from kgjax.data.facts import Splits
from kgjax.data.lookalikes import note_lookalikes
from kgjax.data.named.catalog import NAMED_DATASETS, read_named
from kgjax.data.readers import memory
from kgjax.data.readers.files import read_facts, read_types
from kgjax.data.readers.folders import find_types, read_folder
from kgjax.data.readers.options import ReadOptions
from kgjax.data.readers.text import expand_home
from kgjax.errors import DataError


def load_dataset(
    source: str | os.PathLike[str] | Dataset | Iterable[Any],
    *,
    data_dir: str | os.PathLike[str] | None = None,
    types: TypeSource | None = None,
    type_pattern: str | None = None,
    columns: str | Sequence[str] | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    header: str | bool | None = None,
    split_seed: int = 0,
) -> Dataset:
    """Loads a graph. What it decided on its own is in the result's `summary`.

    Args:
      source: one of `NAMED_DATASETS`; the path of a file of facts or of a folder of splits;
        triples in memory, as for `Dataset.from_triples`; or a `Dataset`, returned as it is.
      data_dir: where named datasets are cached; else `$KGJAX_DATA`, else the user's cache folder.
      types: an `entity<TAB>type` file, or a mapping from an entity to its type or types.
      type_pattern: a regular expression whose first group finds the type in an entity's name.
      columns: each column's role in order, as in "head,tail,relation,_", or the header's names
        for the head, the relation and the tail.
      delimiter: one character, or tab, comma, semicolon, pipe or space.
      encoding: the text encoding of files that have no byte-order mark.
      header: "yes" or "no", whether tables start with a header.
      split_seed: decides the draw of the splits that the source lacks.

    Raises:
      DataError: the graph cannot be found, read without guessing, or split.
    """
    options = ReadOptions.parse(columns, delimiter, encoding, header)
    if isinstance(source, Dataset):
        options.refuse("a Dataset", "columns", "delimiter", "encoding", "header")
        if types is not None or type_pattern is not None:
            raise DataError("A Dataset already has its types. Give them when it is built.")
        return source

    _check_seed(split_seed)
    notes: list[str] = []
    stated = _stated_types(types, type_pattern, options.encoding, notes)
    if isinstance(source, str) and source in NAMED_DATASETS:
        options.refuse(f"the named dataset {source}", "columns", "delimiter", "header")
        splits, own_types = read_named(source, data_dir, notes)
        if Path(source).is_dir():
            notes.append(f"Read the named dataset {source}. For the folder here, write ./{source}.")
        return assemble(source, splits, stated + own_types, split_seed, notes)
    if isinstance(source, str | os.PathLike):
        return _load_path(source, options, stated, types is None, split_seed, notes)
    options.refuse("triples in memory", "delimiter", "header")
    facts = memory.read_rows(source, options.columns, "The graph")
    if options.columns is None:
        memory.note_swapped_columns(facts, notes)
    return assemble("triples", Splits(facts), stated, split_seed, notes)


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
    _check_seed(seed)
    notes: list[str] = []
    splits = Splits(
        memory.read_rows(train, None, "train"),
        None if dev is None else memory.read_rows(dev, None, "dev"),
        None if test is None else memory.read_rows(test, None, "test"),
    )
    memory.note_swapped_columns(splits.train, notes)
    return assemble(name, splits, _stated_types(types, None, None, notes), seed, notes)


def _load_path(
    source: str | os.PathLike[str],
    options: ReadOptions,
    stated: list[StatedTypes],
    use_folder_types: bool,
    seed: int,
    notes: list[str],
) -> Dataset:
    path = expand_home(source)
    try:
        if not os.fspath(source) or not path.exists():
            raise _not_found(os.fspath(source), path)
        if path.is_dir():
            splits = read_folder(path, options, notes)
            if use_folder_types and (types_path := find_types(path)):
                stated = [*stated, read_types(types_path, options.encoding, notes)]
        else:
            splits = Splits(read_facts(path, options, notes))
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}.") from error
    note_lookalikes(splits.train, notes)
    name = (path.resolve().name if path.name in ("", "..") else path.name) or str(path)
    # Only a named dataset goes by its name: a folder called `umls` may hold anything.
    return assemble(f"./{name}" if name in NAMED_DATASETS else name, splits, stated, seed, notes)


def _stated_types(
    types: TypeSource | None, pattern: str | None, encoding: str | None, notes: list[str]
) -> list[StatedTypes]:
    stated = []
    if isinstance(types, str | os.PathLike):
        stated.append(read_types(expand_home(types), encoding, notes))
    elif types is not None:
        stated.append(memory.read_type_mapping(types))
    if pattern is not None:
        stated.append(StatedTypes.from_pattern(pattern))
    return stated


def _check_seed(seed: object) -> None:
    if not isinstance(seed, numbers.Integral):
        raise DataError(f"--split_seed={seed!r} must be a whole number.")


def _not_found(given: str, path: Path) -> DataError:
    known = list(NAMED_DATASETS)
    if path.parent.is_dir():
        known += [str(sibling) for sibling in path.parent.iterdir()]
    close = difflib.get_close_matches(given, known, n=1, cutoff=0.75)
    hint = f" Did you mean {close[0]}?" if close else ""
    return DataError(
        f"--dataset={given} is not a file, a folder or a named dataset.{hint}\n"
        f"The named datasets are {', '.join(NAMED_DATASETS)}."
    )
