"""Reads facts that are already in memory."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping, Set
from typing import Any

import numpy as np

from kgjax.data.facts import Facts, Splits, Triple
from kgjax.data.readers.formats.graphs import graph_table
from kgjax.data.readers.io.decoding import excerpt
from kgjax.data.readers.nodes.annotations import make_source
from kgjax.data.readers.options import ROLES, ReadOptions
from kgjax.data.readers.proposals import SKIP, Doubt, counted, proposing
from kgjax.data.readers.tables.columns import ENDS, roles_of
from kgjax.data.readers.tables.extraction import read_table
from kgjax.data.readers.tables.guesses import likelier_positions
from kgjax.data.readers.tables.id_spaces import Part, join
from kgjax.data.readers.tables.rows import Rereadable, Table, as_written, cell_text
from kgjax.data.source import Source
from kgjax.errors import DataError


def read_objects(given: Mapping[str, Any], name: str, options: ReadOptions) -> Source:
    """Reads "train" and any of "dev" and "test". One set of facts is "train"."""
    options.refuse("triples in memory", "delimiter", "header", "sheet", "tables")
    places = {split: split if len(given) > 1 else "The graph" for split in given}
    tables = {places[split]: _table(rows, options, places[split]) for split, rows in given.items()}

    def read(options: ReadOptions) -> Source:
        parts = [_part(table, options, where) for where, table in tables.items()]
        # Triples are taken at their word. Pairs and wide rows are the ones that tend to mix ids.
        ask = bool(options.wide) or set(parts[0].facts.relations) == {options.only_relation()}
        joined = join(parts, "The graph", options, ask)
        splits = Splits(**dict(zip(given, joined.facts, strict=True)))  # type: ignore[arg-type]
        if not (options.columns or ask) and likelier_positions(splits.train, (0, 1, 2)):
            example = excerpt(splits.train.relations[0])
            options.notes.append(f"The columns may be swapped: {example} was read as a relation.")
        return make_source(name, splits, joined, options)

    return proposing(read, options)


def _table(source: Any, options: ReadOptions, where: str) -> Table | list[Any]:
    """A NetworkX graph, a data frame or records as a table; rows without names as a list."""
    if hasattr(source, "collect_schema") and hasattr(source, "collect"):  # A lazy frame.
        source = source.collect()
    if all(hasattr(source, name) for name in ("nodes", "edges", "is_multigraph", "is_directed")):
        return dataclasses.replace(graph_table(source, where, where), in_memory=True)
    if hasattr(source, "columns"):
        index = getattr(getattr(source, "index", None), "names", ())
        if roles_of(*map(str, index)) and set(index).isdisjoint(source.columns):  # By `set_index`.
            source = source.reset_index()
        labels = list(getattr(source, "column_names", source.columns))
        if len(set(labels)) < len(labels):
            raise DataError(f"{where} has two columns of one name. Rename one.")
        columns = [source[label] for label in labels]
        lists = list(map(_values, columns))
        rows = Rereadable(lambda: enumerate([*map(cell_text, r)] for r in zip(*lists, strict=True)))
        return Table(where, where, rows, "row", header=list(map(str, labels)), in_memory=True)
    is_single = isinstance(source, str | bytes | Mapping) or getattr(source, "shape", None) == ()
    if is_single or not isinstance(source, Iterable):
        raise DataError(f"{where} is of type {type(source).__name__}. Give rows of three names.")
    items = np.asarray(source).tolist() if hasattr(source, "shape") else list(source)
    fields = getattr(getattr(source, "dtype", None), "names", None)
    fields = fields or getattr(next(iter(items), None), "_fields", ())
    by_name = not options.columns.positions if options.columns else roles_of(*fields) >= ENDS
    if fields and (by_name or options.wide):
        items = [dict(zip(fields, item, strict=False)) for item in items]
    if items and all(isinstance(item, Mapping) for item in items):
        return Table.of_records(where, where, enumerate(items), "row", in_memory=True)
    options.refuse("rows without names for their columns", "wide")
    return items


def _values(column: Any) -> list[Any]:
    if hasattr(column, "to_pylist"):
        return as_written(column.to_pylist(), column.type)
    return as_written(list(column), getattr(column, "dtype", None))


def _part(rows: Table | list[Any], options: ReadOptions, where: str) -> Part:
    if isinstance(rows, Table):
        return read_table(rows, options)
    return Part(Facts.of(_triples(rows, options, where)))


def _triples(rows: list[Any], options: ReadOptions, where: str) -> Iterator[Triple]:
    columns = options.columns if options.columns and options.columns.positions else None
    are_pairs = (isinstance(row, tuple | list) and len(row) == 2 for row in rows)
    is_pair = options.relation_name or all(are_pairs)
    positions = (columns and columns.positions) or ((0, None, 1) if is_pair else (0, 1, 2))
    width = len(columns.names) if columns else 2 if is_pair else 3
    if positions[1] is not None:
        options.refuse("rows that have a relation", "relation_name")
    only, skipped = options.only_relation(), 0
    for index, row in enumerate(rows):
        if not isinstance(row, tuple | list):
            if isinstance(row, Mapping):
                table = _table([row], options, f"{where}, item {index}")
                yield from _part(table, options, where).facts
                continue
            is_ordered = isinstance(row, Iterable) and not isinstance(row, str | bytes | Set)
            row = tuple(row) if is_ordered else (row,)
        if len(row) != width:
            raise DataError(f"{where}, row {index}: {excerpt(str(row))} is not {width} values.")
        values = [only if at is None else row[at] for at in positions]
        names = [str(v) if isinstance(v, list | dict) else cell_text(v) for v in values]
        if all(names):
            yield names[0], names[1], names[2]
        elif options.skip_incomplete:
            skipped += 1
        else:
            cause = f"the {ROLES[names.index('')]} is {values[names.index('')]!r}, which is no name"
            advice = "For names like NA and 007, give pandas dtype=str and keep_default_na=False."
            raise Doubt(f"{where}, row {index}: {cause}.", SKIP, advice)
    if skipped:
        options.notes.append(f"{where}: skipped {counted(skipped, 'incomplete rows')}.")
