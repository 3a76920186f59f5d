"""Turns related tables into facts, and says what was inferred on the way."""

import collections
import itertools
from collections.abc import Iterator

import numpy as np

from kgjax.data import limits
from kgjax.data.entity_types import StatedTypes
from kgjax.data.facts import Facts, Splits
from kgjax.data.literals import decide_kinds, separate_values
from kgjax.data.literals.cells import is_missing
from kgjax.data.literals.kinds import CATEGORY, CELL, ENTITY
from kgjax.data.origins import FileRows
from kgjax.data.readers.io.decoding import excerpt
from kgjax.data.readers.options import ReadOptions
from kgjax.data.readers.proposals import counted
from kgjax.data.related import words
from kgjax.data.related.graph import TableGraph
from kgjax.data.related.schema import NO_KEY, ForeignKey, RelatedTable
from kgjax.data.source import Source
from kgjax.errors import DataError

_MOST_LISTED = 30


class TableRows(FileRows):
    """The facts of one of several related tables. In a database, `sheet` is the table's name."""


def to_source(graph: TableGraph, name: str, options: ReadOptions) -> Source:
    """The graph by name. Foreign keys and categories give its links, and other cells properties."""
    links, properties, origins = Facts.of(()), Facts.of(()), []
    kinds: dict[str, str] = {}
    types: dict[str, tuple[str]] = {}
    for table in graph.tables.values():
        names, facts, rows = graph.names[table.name], Facts.of(()), list[int]()
        types.update(dict.fromkeys(names, (table.name,)))
        for relation, kind, heads, tails in _columns(graph, table):
            kept = [row for row, pair in enumerate(zip(heads, tails, strict=True)) if all(pair)]
            limits.check_count(
                len(links) + len(properties) + len(kept), limits.MAX_FACTS, "facts", name
            )
            for part in (facts, links if kind == ENTITY else properties):
                part.heads.extend(heads[row] for row in kept)
                part.relations.extend([relation] * len(kept))
                part.tails.extend(tails[row] for row in kept)
            rows += kept
            if kind != ENTITY and kept:
                kinds[relation] = kind
        for foreign_key in table.foreign_keys:  # Also the rows that are referred to and missing.
            referred = filter(None, graph.targets(table, foreign_key))
            types.update(dict.fromkeys(referred, (foreign_key.target,)))
        numbers = np.asarray(table.numbers, np.int32)[rows]
        sheet = table.name if table.sql_name else table.sheet
        origins.append(TableRows(table.path.name if table.path else name, sheet, facts, numbers))
    source = Source(
        name,
        Splits(links),
        (StatedTypes.from_mapping("their tables", types),),
        labels={},
        notes=(*_structure_notes(graph), *options.notes, *_fault_notes(graph)),
        origins=tuple(origins),
        properties=Splits(properties),
        kinds=kinds,
    )
    source = separate_values(decide_kinds(source, options.attributes))
    if not source.splits.train:
        raise DataError(
            f"{name} has no links: no row refers to another, and no column has few values.\n"
            "Name each foreign key after its table, as in customer_id, or declare it. For one "
            "table of facts, name its columns with --columns."
        )
    return source


def _columns(
    graph: TableGraph, table: RelatedTable
) -> Iterator[tuple[str, str, list[str], list[str]]]:
    """Each relation of a table with its kind, and each row's head and tail, which may be empty."""

    def targets(foreign_key: ForeignKey) -> list[str]:
        return [target or "" for target in graph.targets(table, foreign_key)]

    names = graph.names[table.name]
    if join := graph.joins.get(table.name):
        yield table.name, ENTITY, targets(join.head), targets(join.tail)
    for foreign_key in graph.entity_keys(table):
        yield table.relation(foreign_key.columns), ENTITY, names, targets(foreign_key)
    for column in graph.value_columns(table):
        missing = set(filter(is_missing, set(table.cells[column])))
        cells = ["" if cell in missing else cell for cell in table.cells[column]]
        kind = CATEGORY if _is_loose_reference(table, column) else CELL
        yield table.relation((column,)), kind, names, cells


def _is_loose_reference(table: RelatedTable, column: int) -> bool:
    """Whether a column holds the ids of a table that is not here. They are no measurements."""
    if not words.is_reference_name(table.header[column]):
        return False
    cells = [cell for cell in table.cells[column] if not is_missing(cell)]
    is_id = words.is_id_name(table.header[column])
    return is_id and all(map(str.isdecimal, cells)) and 0 < 2 * len(set(cells)) <= len(cells)


def _structure_notes(graph: TableGraph) -> Iterator[str]:
    tables = list(graph.tables.values())
    references = [(table, key) for table in tables for key in table.foreign_keys]
    declared = sum(key.is_declared for _, key in references)
    rows = counted(sum(map(len, tables)), "rows")
    keys = f", with {counted(declared, 'declared foreign keys')}" * bool(declared)
    yield f"Read {counted(len(tables), 'tables')} of {rows} in all{keys}."
    lists = {
        "Inferred primary keys": [
            table.relation(table.key)
            for table in tables
            if table.key and not table.is_key_declared and table.name not in graph.joins
        ],
        "Inferred foreign keys": [
            f"{table.relation(key.columns)} -> {key.target}"
            for table, key in references
            if not key.is_declared
        ],
        "Join tables, each read as a relation": [
            f"{name} ({join.head.target} to {join.tail.target})"
            for name, join in graph.joins.items()
        ],
        "No key, so rows are named by a digest of their cells": [
            table.name for table in tables if not table.key and table.name not in graph.joins
        ],
        "Named like foreign keys, but no one table fits": [
            table.relation((column,))
            for table in tables
            for column in graph.value_columns(table)
            if _is_loose_reference(table, column)
        ],
        "Skipped the columns": list(itertools.chain(*(_skipped(graph, table) for table in tables))),
    }
    for title, items in lists.items():
        more = f" and {len(items) - _MOST_LISTED:,} more" * (len(items) > _MOST_LISTED)
        if items:
            yield f"{title}: {', '.join(items[:_MOST_LISTED])}{more}."


def _skipped(graph: TableGraph, table: RelatedTable) -> Iterator[str]:
    used = {*table.key, *table.referring_columns(), *graph.value_columns(table)}
    for column in sorted(set(range(len(table.header))) - used):
        yield f"{table.relation((column,))} ({table.unread.get(column, 'bookkeeping')})"


def _fault_notes(graph: TableGraph) -> Iterator[str]:
    """Names the rows whose key is missing, is another row's too, or refers to no row."""
    for table in graph.tables.values():
        faults: dict[str, list[tuple[int, str]]] = collections.defaultdict(list)
        join, seen = graph.joins.get(table.name), set()
        for row, key in enumerate(table.tuples(table.key) if not join or join.details else ()):
            if NO_KEY.issuperset(key):
                faults[f"with no {table.spelled(table.key)}, and named by a digest"].append(
                    (row, "")
                )
            elif key in seen:
                fault = f"with the {table.spelled(table.key)} of another, and read as one with it"
                faults[fault].append((row, ",".join(key)))
            seen.add(key)
        for foreign_key in table.foreign_keys:
            column = table.spelled(foreign_key.columns)
            for row, cells in enumerate(table.tuples(foreign_key.columns)):
                if graph.target_row(foreign_key, cells) is not None:
                    continue
                if not any(map(is_missing, cells)):
                    fault = f"whose {column} is not in {foreign_key.target}, kept as links"
                    faults[fault].append((row, ",".join(cells)))
                elif join:
                    faults[f"with no {column}, and so no link"].append((row, ""))
        for fault, found in faults.items():
            row, text = found[0]
            first = f"{table.unit} {table.numbers[row]}" + f" ({excerpt(text)})" * bool(text)
            yield f"{table.place}: {counted(len(found), 'rows')} {fault}. The first is {first}."
