"""From whatever names a graph to its facts by name, and to a `Dataset`."""

import dataclasses
import difflib
import functools
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from kgjax.data import limits
from kgjax.data.assemble import assemble
from kgjax.data.dataset import Dataset
from kgjax.data.entity_types import StatedTypes
from kgjax.data.facts import Facts, Splits
from kgjax.data.literals import decide_kinds, separate_values
from kgjax.data.lookalikes import note_lookalikes
from kgjax.data.named.catalog import NAMED_DATASETS, read_named
from kgjax.data.readers.input_folders import read_path
from kgjax.data.readers.input_objects import read_objects
from kgjax.data.readers.io.archives import locate
from kgjax.data.readers.nodes.annotations import describe
from kgjax.data.readers.options import TABLE_FLAGS, Description, Known, ReadOptions
from kgjax.data.related.reading import read_path_or_tables, read_url
from kgjax.data.related.urls import is_database_url
from kgjax.data.source import Source
from kgjax.errors import DataError
from kgjax.files import expand_home
from kgjax.progress import Progress


def load_dataset(
    source: str | os.PathLike[str] | Dataset | Iterable[Any],
    *,
    data_dir: str | os.PathLike[str] | None = None,
    types: Description | None = None,
    type_pattern: str | None = None,
    labels: Description | None = None,
    descriptions: Description | None = None,
    columns: str | Sequence[str] | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    header: str | bool | None = None,
    relation_name: str | None = None,
    separate_ids: bool | None = None,
    wide: bool = False,
    sheet: str | None = None,
    tables: str | Sequence[str] | None = None,
    list_separator: str | None = None,
    attributes: str | Sequence[str] | None = None,
    skip_incomplete: bool = False,
    split_seed: int = 0,
    query_relations: Iterable[str] | str | None = None,
    separated: bool = False,
    progress: Progress | None = None,
) -> Dataset:
    """Loads a graph. What it decided on its own is in the result's `summary`.

    Args:
      source: one of `NAMED_DATASETS`; the path of a file of facts or of a folder of splits;
        triples in memory, as for `Dataset.from_triples`; or a `Dataset`, which only gains `labels`
        and `descriptions`.
      data_dir: where named datasets are cached; else `$KGJAX_DATA`, else the user's cache folder.
      types: an `entity<TAB>type` file, a node file, or a mapping from an entity to its types.
      type_pattern: a regular expression whose first group finds the type in an entity's name.
      labels: a `name<TAB>label` file, a node file, a JSON file, or a mapping from name to label.
      descriptions: a text for each entity, in any of the forms of `labels`.
      columns: each column's role in order, as in "head,tail,relation,_", or the header's names
        for the head, the relation and the tail. Either may leave out the relation.
      delimiter: one character, or tab, comma, semicolon, pipe or space.
      encoding: the text encoding of files that have no byte-order mark.
      header: "yes" or "no", whether tables start with a header.
      relation_name: the one relation of a table that has no column of them.
      separate_ids: whether equal ids in the head and tail columns are different things.
      wide: whether each row is about one entity, with a column for each relation.
      sheet: the sheet to read, of a workbook that has several with facts.
      tables: the related tables to read from a database, a folder or a workbook, or "all".
      list_separator: what separates the items in a cell of a wide table, "newline" or "none".
      attributes: the relations that have numbers or dates, or "none"; else they are detected.
      skip_incomplete: whether rows that lack a head, a relation or a tail are skipped and counted.
      split_seed: decides the draw of the splits that the source lacks.
      query_relations: the only relations to learn, validate and draw splits for, by name or label.
      separated: whether numbers, dates, names and free text leave the facts for `properties`, as
        they do for a new run.
      progress: is told of downloads.

    Raises:
      DataError: the graph cannot be found, read without guessing, or split.
    """
    options = ReadOptions.parse(
        data_dir=data_dir,
        types=types,
        type_pattern=type_pattern,
        labels=labels,
        descriptions=descriptions,
        columns=columns,
        delimiter=delimiter,
        encoding=encoding,
        header=header,
        relation_name=relation_name,
        separate_ids=separate_ids,
        wide=wide,
        sheet=sheet,
        tables=tables,
        list_separator=list_separator,
        attributes=attributes,
        skip_incomplete=skip_incomplete,
    )
    if not isinstance(source, Dataset):
        found = _read(source, options, progress)
        # A benchmark's protocol ranks all of its tails as entities.
        if attributes is not None or not (isinstance(source, str) and source in NAMED_DATASETS):
            found = decide_kinds(found, attributes)
        if separated:
            found = separate_values(found)
        if query_relations is not None:
            asked = _asked(query_relations, found.splits.train.numbered.relations, found.labels)
            splits = dataclasses.replace(found.splits, query_relations=asked)
            found = dataclasses.replace(found, splits=splits)
        return assemble(Dataset, found, split_seed)
    _check_dataset(options)
    if query_relations is not None:
        asked = _asked(query_relations, source.relations, source.labels)
        source = dataclasses.replace(source, query_relations=asked)
    if separated:
        source = without_values(source)
    if labels is None and descriptions is None:
        return source
    found, names = _read(source, options, None), (*source.entities, *source.relations)
    names += tuple(source.kinds)
    return dataclasses.replace(
        source,
        labels={n: found.labels[n] for n in names if n in found.labels},
        descriptions={n: found.descriptions[n] for n in source.entities if n in found.descriptions},
        summary=dataclasses.replace(source.summary, notes=(*source.summary.notes, *found.notes)),
    )


def without_values(dataset: Dataset) -> Dataset:
    """The graph that a new run trains on: no path in it passes through a value.

    Numbers, dates, names and free text are among its `properties`. Splits that kgjax drew are drawn
    again, from the links alone. A dataset that has no such facts is returned as it is.

    Raises:
      SplitError: too few links are left to draw those splits.
    """
    if dataset.separated or not dataset.kinds:
        return dataset
    source = _by_name(dataset)
    parts = [getattr(source.splits, split) for split in ("train", *dataset.drawn)]
    undrawn: dict[str, Any] = dict.fromkeys(dataset.drawn)
    splits = dataclasses.replace(source.splits, train=Facts.pooled(parts), **undrawn)
    source = separate_values(dataclasses.replace(source, splits=splits))
    return assemble(Dataset, source, dataset.split_seed or 0) if source.separated else dataset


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
        options.refuse(f"the named dataset {source}", "tables", *TABLE_FLAGS)
        found = read_named(source, options.data_dir, progress or Progress())
        if Path(source).is_dir():
            notes.append(f"Read the named dataset {source}. For the folder here, write ./{source}.")
    elif is_database_url(source):
        found = read_url(source, options)
    elif isinstance(source, str | os.PathLike):
        found = _read_path(source, options)
        note_lookalikes(found.splits.train, notes)
    else:
        found = read_objects({"train": source}, "triples", options)
    return describe(dataclasses.replace(found, notes=(*found.notes, *notes)), options)


def _asked(
    given: Iterable[str] | str, relations: Iterable[str], labels: Mapping[str, str]
) -> tuple[str, ...]:
    names = {name: name for name in relations}
    names = {labels[name]: name for name in names if name in labels} | names
    wanted = [given] if isinstance(given, str) else list(map(str, given))
    for name in wanted or [""]:
        if name not in names:
            close = difflib.get_close_matches(name, names) or sorted(names)[:5]
            raise DataError(
                f"--query_relation={name} is no relation of the training facts.\n"
                f"Choose one such as {', '.join(map(repr, close))}."
            )
    return tuple(sorted({names[name] for name in wanted}))


def _check_dataset(options: ReadOptions) -> None:
    options.refuse("a Dataset", "encoding", "tables", "attributes", *TABLE_FLAGS)
    if options.types is not None or options.type_pattern is not None:
        raise DataError("A Dataset already has its types. Give them when it is built.")


def _by_name(dataset: Dataset) -> Source:
    train, dev, test = (
        Facts.named(facts, dataset.entities, dataset.relations)
        for facts in (dataset.train, dataset.dev, dataset.test)
    )
    stated = {name: (kind,) for name, kind in dataset.stated_types().items()}
    types = StatedTypes.from_mapping(dataset.name, {**stated, **dataset.further_types})
    splits = Splits(train, dev, test, dataset.query_relations)
    rejected = Facts.named(dataset.rejected, dataset.entities, dataset.relations)
    values = dataset.properties.train.numbered
    origins = dataset.origins.by_name(dataset.entities, dataset.relations)
    origins += dataset.property_origins.by_name(values.entities, values.relations)
    return Source(
        name=dataset.name,
        splits=splits,
        types=(types,),
        labels=dataset.labels,
        notes=(),
        descriptions=dataset.descriptions,
        rejected=rejected,
        origins=origins,
        properties=dataset.properties,
        kinds=dataset.kinds,
        separated=dataset.separated,
    )


def _read_path(source: str | os.PathLike[str], options: ReadOptions) -> Source:
    path = expand_home(source)
    try:
        found = locate(path)
        if not os.fspath(source) or not found.exists():
            raise _not_found(os.fspath(source), path)
        name = (path.resolve().name if path.name in ("", "..") else path.name) or str(path)
        # Only a named dataset goes by its name: a folder called `umls` may hold anything.
        name = f"./{name}" if name in NAMED_DATASETS else name
        return read_path_or_tables(found, name, options, functools.partial(read_path, found, name))
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}.") from error
    except (MemoryError, RecursionError):
        pass  # Raised from here, an error would keep alive all that was read.
    raise limits.out_of_memory(str(path))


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
