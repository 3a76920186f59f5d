"""From whatever names a graph to its facts by name, and to a `Dataset`."""

import dataclasses
import difflib
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from kgjax.data.assemble import assemble
from kgjax.data.dataset import Dataset
from kgjax.data.entity_types import StatedTypes
from kgjax.data.facts import Facts, Splits
from kgjax.data.lookalikes import note_lookalikes
from kgjax.data.named.catalog import NAMED_DATASETS, read_named
from kgjax.data.readers.archives import locate
from kgjax.data.readers.descriptions import describe
from kgjax.data.readers.folders import read_path
from kgjax.data.readers.objects import read_objects
from kgjax.data.readers.options import TABLE_FLAGS, Description, Known, ReadOptions
from kgjax.data.readers.text import expand_home
from kgjax.data.source import Source
from kgjax.errors import DataError
from kgjax.progress import Progress


def load_dataset(
    source: str | os.PathLike[str] | Dataset | Iterable[Any],
    *,
    data_dir: str | os.PathLike[str] | None = None,
    types: Description | None = None,
    type_pattern: str | None = None,
    labels: Description | None = None,
    columns: str | Sequence[str] | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    header: str | bool | None = None,
    relation_name: str | None = None,
    separate_ids: bool | None = None,
    wide: bool = False,
    sheet: str | None = None,
    split_seed: int = 0,
    progress: Progress | None = None,
) -> Dataset:
    """Loads a graph. What it decided on its own is in the result's `summary`.

    Args:
      source: one of `NAMED_DATASETS`; the path of a file of facts or of a folder of splits;
        triples in memory, as for `Dataset.from_triples`; or a `Dataset`, which only gains `labels`.
      data_dir: where named datasets are cached; else `$KGJAX_DATA`, else the user's cache folder.
      types: an `entity<TAB>type` file, a node file, or a mapping from an entity to its types.
      type_pattern: a regular expression whose first group finds the type in an entity's name.
      labels: a `name<TAB>label` file, a node file, a JSON file, or a mapping from name to label.
      columns: each column's role in order, as in "head,tail,relation,_", or the header's names
        for the head, the relation and the tail. Either may leave out the relation.
      delimiter: one character, or tab, comma, semicolon, pipe or space.
      encoding: the text encoding of files that have no byte-order mark.
      header: "yes" or "no", whether tables start with a header.
      relation_name: the one relation of a table that has no column of them.
      separate_ids: whether equal ids in the head and tail columns are different things.
      wide: whether each row is about one entity, with a column for each relation.
      sheet: the sheet to read, of a workbook that has several with facts.
      split_seed: decides the draw of the splits that the source lacks.
      progress: is told of downloads.

    Raises:
      DataError: the graph cannot be found, read without guessing, or split.
    """
    options = ReadOptions.parse(
        data_dir=data_dir,
        types=types,
        type_pattern=type_pattern,
        labels=labels,
        columns=columns,
        delimiter=delimiter,
        encoding=encoding,
        header=header,
        relation_name=relation_name,
        separate_ids=separate_ids,
        wide=wide,
        sheet=sheet,
    )
    if not isinstance(source, Dataset):
        return assemble(Dataset, _read(source, options, progress), split_seed)
    _check_dataset(options)
    if labels is None:
        return source
    found, names = _read(source, options, None).labels, (*source.entities, *source.relations)
    return dataclasses.replace(source, labels={n: found[n] for n in names if n in found})


def read_source(
    source: str | os.PathLike[str] | Dataset | Iterable[Any],
    *,
    beside: Dataset | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Source:
    """Reads what `load_dataset` reads, but draws no split, and takes as little as one fact.

    Args:
      source, progress: as for `load_dataset`.
      beside: the graph that these facts are about. Its names settle what a few rows cannot.
      **options: the keywords of `load_dataset` that `READING_FLAGS` lists.
    """
    names = (beside.entities, beside.relations) if beside else ((), ())
    known = Known(*map(frozenset, names))
    return _read(source, dataclasses.replace(ReadOptions.parse(**options), known=known), progress)


def _read(source: Any, options: ReadOptions, progress: Progress | None) -> Source:
    notes: list[str] = []
    if isinstance(source, Dataset):
        _check_dataset(options)
        found = _by_name(source)
    elif isinstance(source, str) and source in NAMED_DATASETS:
        options.refuse(f"the named dataset {source}", *TABLE_FLAGS)
        found = read_named(source, options.data_dir, progress or Progress())
        if Path(source).is_dir():
            notes.append(f"Read the named dataset {source}. For the folder here, write ./{source}.")
    elif isinstance(source, str | os.PathLike):
        found = _read_path(source, options)
        note_lookalikes(found.splits.train, notes)
    else:
        found = read_objects({"train": source}, "triples", options)
    return describe(dataclasses.replace(found, notes=(*found.notes, *notes)), options)


def _check_dataset(options: ReadOptions) -> None:
    options.refuse("a Dataset", "encoding", *TABLE_FLAGS)
    if options.types is not None or options.type_pattern is not None:
        raise DataError("A Dataset already has its types. Give them when it is built.")


def _by_name(dataset: Dataset) -> Source:
    train, dev, test = (
        Facts.named(facts, dataset.entities, dataset.relations)
        for facts in (dataset.train, dataset.dev, dataset.test)
    )
    kinds = ((dataset.types[index],) for index in dataset.type_of.tolist())
    types = StatedTypes.from_mapping(dataset.name, dict(zip(dataset.entities, kinds, strict=True)))
    splits = Splits(train, dev, test, dataset.query_relations)
    return Source(dataset.name, splits, (types,), dataset.labels, ())


def _read_path(source: str | os.PathLike[str], options: ReadOptions) -> Source:
    path = expand_home(source)
    try:
        found = locate(path)
        if not os.fspath(source) or not found.exists():
            raise _not_found(os.fspath(source), path)
        name = (path.resolve().name if path.name in ("", "..") else path.name) or str(path)
        # Only a named dataset goes by its name: a folder called `umls` may hold anything.
        return read_path(found, f"./{name}" if name in NAMED_DATASETS else name, options)
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}.") from error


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
