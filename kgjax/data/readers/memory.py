"""Reads facts, types and labels that are already in memory."""

import numbers
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from typing import Any

import numpy as np

from kgjax.data.entity_types import StatedTypes
from kgjax.data.facts import Facts, Triple
from kgjax.data.readers.columns import (
    ROLES,
    Columns,
    Positions,
    header_positions,
    likelier_positions,
)
from kgjax.data.readers.text import excerpt
from kgjax.errors import DataError


def read_rows(source: Any, columns: Columns | None, where: str) -> Facts:
    """Reads an iterable of triples or of mappings, an [N, 3] array, or a data frame."""
    positions: Positions = columns.positions if columns and columns.positions else (0, 1, 2)
    width = columns.width if columns else 3
    if hasattr(source, "columns"):
        labels = list(source.columns)
        if len(set(labels)) < len(labels):
            raise DataError(f"{where} has two columns of one name. Rename one.")
        chosen = _choose_columns(labels, columns, where)
        source = zip(*(_values(source[label]) for label in chosen), strict=True)
        positions, width = (0, 1, 2), 3
    elif isinstance(source, str | bytes | Mapping) or not isinstance(source, Iterable):
        raise DataError(
            f"{where} is of type {type(source).__name__}. Give (head, relation, tail) rows; "
            "load_dataset also takes a path or a dataset's name."
        )
    elif hasattr(source, "shape"):
        if len(source.shape) == 0:
            raise DataError(f"{where} is a single value. Give (head, relation, tail) rows.")
        source = np.asarray(source).tolist()
    return Facts.of(_triples(source, positions, width, columns, where))


def note_swapped_columns(facts: Facts, notes: list[str]) -> None:
    """Remarks on rows whose heads or tails look more like relations than their relations do."""
    if likelier := likelier_positions(facts, (0, 1, 2)):
        notes.append(
            f"The columns may be swapped: the {ROLES[likelier[1]]}s look more like "
            f"relations than names like {excerpt(facts.relations[0])} do."
        )


def read_type_mapping(types: Any) -> StatedTypes:
    """Reads a mapping from an entity to a type, to several, or to None."""
    if not hasattr(types, "items"):
        raise DataError("types must be a mapping from entity to type, or the path of a file.")
    listed = {}
    for entity, value in types.items():
        several = isinstance(value, Iterable) and not isinstance(value, str | bytes)
        names = map(_name, value if several else [value])
        if name := _name(entity):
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
        if (name := _name(key)) and (label := _name(value)):
            found[name] = label
    return found


def _values(column: Any) -> Iterable[Any]:
    for method in ("to_list", "to_pylist"):
        if hasattr(column, method):
            return getattr(column, method)()
    return column


def _choose_columns(labels: Sequence[Any], columns: Columns | None, where: str) -> list[Any]:
    """The labels of head, relation and tail."""
    names = [str(label) for label in labels]
    if columns is None:
        positions = header_positions(names, where) or ((0, 1, 2) if len(names) == 3 else None)
    else:
        positions = columns.find(names) or columns.positions
        if columns.positions and set(ROLES) <= set(names):
            named = tuple(map(names.index, ROLES))
            positions = positions if positions == named else None
    if positions is None or max(positions) >= len(labels):
        raise DataError(
            f"{where} has the columns {excerpt(', '.join(names))}, and it is not clear which are "
            "the head, the relation and the tail.\nCall them so, or pass their names in that order "
            "as load_dataset's `columns`."
        )
    return [labels[position] for position in positions]


def _triples(
    rows: Iterable[Any], positions: Positions, width: int, columns: Columns | None, where: str
) -> Iterator[Triple]:
    chosen: dict[tuple[Any, ...], list[Any]] = {}
    for index, row in enumerate(rows):
        if not isinstance(row, tuple | list) and isinstance(row, Mapping):
            keys = tuple(row)
            if keys not in chosen:
                chosen[keys] = _choose_columns(keys, columns, f"{where}, row {index},")
            values = [row[key] for key in chosen[keys]]
        else:
            ordered = isinstance(row, tuple | list) or (
                isinstance(row, Iterable) and not isinstance(row, str | bytes | Set)
            )
            cells = tuple(row) if ordered else ()
            if len(cells) != width:
                raise DataError(
                    f"{where}, row {index}: {excerpt(str(row))} is not {width} values in order. "
                    "Each row is a head, a relation and a tail."
                )
            values = [cells[position] for position in positions]
        head, relation, tail = map(_name, values)
        if not (head and relation and tail):
            role = ROLES[(head, relation, tail).index("")]
            raise DataError(
                f"{where}, row {index}: the {role} is {values[ROLES.index(role)]!r}, which is no "
                "name.\nFill in the row or drop it. To keep names like NA and 007, read a file "
                "into pandas with dtype=str and keep_default_na=False."
            )
        yield head, relation, tail


def _name(value: Any) -> str:
    """A cell as text; empty if it is missing."""
    if isinstance(value, str):
        return str(value) if value.strip() else ""
    if isinstance(value, bytes):
        return value.decode("utf-8", "backslashreplace")
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        # A frame turns a column of ids into floats as soon as it meets one; 7.0 is still 7.
        number = float(value)
        return "" if np.isnan(number) else str(int(number) if number.is_integer() else value)
    return str(value)
