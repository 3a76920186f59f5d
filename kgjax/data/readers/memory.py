"""Reads facts, types and labels that are already in memory."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping, Set
from typing import Any

import numpy as np

from kgjax.data.entity_types import StatedTypes
from kgjax.data.facts import Facts, Triple
from kgjax.data.readers.columns import ROLES
from kgjax.data.readers.graphs import graph_table, is_graph
from kgjax.data.readers.guesses import likelier_positions
from kgjax.data.readers.id_spaces import Part
from kgjax.data.readers.options import ReadOptions
from kgjax.data.readers.table import Table, cell_text
from kgjax.data.readers.tables import read_table
from kgjax.data.readers.text import excerpt
from kgjax.errors import DataError


def read_rows(source: Any, options: ReadOptions, where: str, notes: list[str]) -> Part:
    """Reads an iterable of tuples or mappings, an array, a data frame or a NetworkX graph."""
    if is_graph(source):
        table = graph_table([source], where, where, use_keys=True)
    elif hasattr(source, "columns"):
        labels = list(getattr(source, "column_names", source.columns))
        if len(set(labels)) < len(labels):
            raise DataError(f"{where} has two columns of one name. Rename one.")
        columns = (map(cell_text, _values(source[label])) for label in labels)
        rows = enumerate(map(list, zip(*columns, strict=True)))
        table = Table(where, where, rows, "row", header=list(map(str, labels)))
    elif isinstance(source, str | bytes | Mapping) or not isinstance(source, Iterable):
        raise DataError(
            f"{where} is of type {type(source).__name__}. Give (head, relation, tail) rows; "
            "load_dataset also takes a path or a dataset's name."
        )
    else:
        if hasattr(source, "shape") and len(source.shape) == 0:
            raise DataError(f"{where} is a single value. Give (head, relation, tail) rows.")
        items = np.asarray(source).tolist() if hasattr(source, "shape") else list(source)
        if not items or not all(isinstance(item, Mapping) for item in items):
            options.refuse("rows without names for their columns", "wide")
            return Part(Facts.of(_triples(items, options, where)))
        table = Table.of_records(where, where, enumerate(items), "row", in_memory=True)
    return read_table(dataclasses.replace(table, in_memory=True), options, notes)


def note_swapped_columns(facts: Facts, notes: list[str]) -> None:
    """Remarks on rows whose heads or tails look more like relations than their relations do."""
    if likelier := likelier_positions(facts, (0, 1, 2)):
        notes.append(
            f"The columns may be swapped: the {'tails' if likelier[0] == 0 else 'heads'} look more "
            f"like {'weights' if likelier[1] is None else 'relations'} than entities, and the "
            f"relations have names like {excerpt(facts.relations[0])}."
        )


def read_type_mapping(types: Any) -> StatedTypes:
    """Reads a mapping from an entity to a type, to several, or to None."""
    if not hasattr(types, "items"):
        raise DataError("types must be a mapping from entity to type, or the path of a file.")
    listed = {}
    for entity, value in types.items():
        several = isinstance(value, Iterable) and not isinstance(value, str | bytes)
        names = map(cell_text, value if several else [value])
        if name := cell_text(entity):
            listed[name] = {kind for kind in names if kind}
    remedy = "Its keys must be entities, spelled as in the facts, and its values their types."
    return StatedTypes.from_mapping("the mapping of types", listed, remedy if listed else None)


def read_label_mapping(labels: Any) -> dict[str, str]:
    """Reads a mapping from a name to its label, or to a record with a `label` or a `name`."""
    if not hasattr(labels, "items"):
        raise DataError("labels must be a mapping from name to label, or the path of a file.")
    found = {}
    for key, value in labels.items():
        if isinstance(value, Mapping):
            value = value.get("label", value.get("name"))
        if (name := cell_text(key)) and (label := cell_text(value)):
            found[name] = label
    return found


def _values(column: Any) -> Iterable[Any]:
    for method in ("to_list", "to_pylist"):
        if hasattr(column, method):
            return getattr(column, method)()
    return column


def _triples(rows: list[Any], options: ReadOptions, where: str) -> Iterator[Triple]:
    columns = options.columns if options.columns and options.columns.positions else None
    is_pair = options.relation_name or (rows and all(_is_pair(row) for row in rows))
    positions = (columns and columns.positions) or ((0, None, 1) if is_pair else (0, 1, 2))
    width = len(columns.names) if columns else 2 if is_pair else 3
    if positions[1] is not None:
        options.refuse("rows that have a relation", "relation_name")
    only = options.only_relation()
    for index, row in enumerate(rows):
        if not isinstance(row, tuple | list) and isinstance(row, Mapping):
            yield from read_rows([row], options, f"{where}, item {index}", []).facts
            continue
        ordered = isinstance(row, tuple | list) or (
            isinstance(row, Iterable) and not isinstance(row, str | bytes | Set)
        )
        cells = tuple(row) if ordered else ()
        if len(cells) != width:
            raise DataError(
                f"{where}, row {index}: {excerpt(str(row))} is not {width} values in order. "
                f"Each row is a head{', a relation' * (positions[1] is not None)} and a tail."
            )
        values = [only if position is None else cells[position] for position in positions]
        head, relation, tail = (
            str(v) if isinstance(v, list | dict) else cell_text(v) for v in values
        )
        if not (head and relation and tail):
            role = ROLES[(head, relation, tail).index("")]
            raise DataError(
                f"{where}, row {index}: the {role} is {values[ROLES.index(role)]!r}, which is no "
                "name.\nFill in the row or drop it. To keep names like NA and 007, read a file "
                "into pandas with dtype=str and keep_default_na=False."
            )
        yield head, relation, tail


def _is_pair(row: Any) -> bool:
    return isinstance(row, tuple | list) and len(row) == 2
