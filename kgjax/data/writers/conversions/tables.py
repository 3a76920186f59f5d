"""A graph as one table: CSV, TSV, JSON Lines or Parquet, with columns for types and labels."""

import io
from collections.abc import Callable, Iterator, Mapping

from kgjax.data.readers.options import ROLES
from kgjax.data.writers.conversions.graph import Graph
from kgjax.data.writers.editors.delimited import cell_objection, quoted
from kgjax.data.writers.editors.parquet import import_arrow
from kgjax.data.writers.outcome import Applied
from kgjax.escapes import json_line

# Each column beyond the fact: which name of the fact it describes, and its cell for each name.
_Described = dict[str, tuple[int, Mapping[str, str]]]


def delimited(graph: Graph, delimiter: str) -> tuple[bytes, Applied]:
    """UTF-8 text with a header."""
    graph = graph.holding(lambda name: cell_objection(name, delimiter))

    def spell(text: str) -> str:
        return quoted(
            " ".join(text.split()) if cell_objection(text, delimiter) else text, delimiter
        )

    header = delimiter.join([*ROLES, *_described(graph)])
    rows = map(delimiter.join, _rows(graph, spell, ""))
    return "\n".join([header, *rows, ""]).encode(), _summary(graph)


def json_lines(graph: Graph) -> tuple[bytes, Applied]:
    """One object for each fact."""
    line = "{" + ", ".join(f'"{key}": %s' for key in (*ROLES, *_described(graph))) + "}\n"
    return "".join([line % row for row in _rows(graph, json_line, "null")]).encode(), _summary(
        graph
    )


def parquet(graph: Graph) -> tuple[bytes, Applied]:
    """A column of strings for each of the others' columns."""
    arrow, files = import_arrow()
    names = [*ROLES, *_described(graph)]
    columns = [arrow.array(list(cells), arrow.string()) for cells in _columns(graph, None, None)]
    data = io.BytesIO()
    files.write_table(arrow.table(columns, names=names), data)
    return data.getvalue(), _summary(graph)


def _described(graph: Graph) -> _Described:
    columns: _Described = {}
    if graph.types:
        first = {name: types[0] for name, types in graph.types.items()}
        columns |= {"head_type": (0, first), "tail_type": (2, first)}
    if graph.labels:
        columns |= {f"{role}_label": (at, graph.labels) for at, role in enumerate(ROLES)}
    return columns


def _rows(graph: Graph, spell: Callable[[str], str], missing: str) -> Iterator[tuple]:
    return zip(*_columns(graph, spell, missing), strict=True)


def _columns(graph: Graph, spell: Callable[[str], str] | None, missing: str | None) -> list[list]:
    """Each distinct text is spelled once."""
    names = [[fact[at] for fact in graph.facts] for at in range(len(ROLES))]
    columns: list[list] = list(names)
    if spell is not None:
        spelled = {name: spell(name) for name in (*graph.entities, *graph.relations)}
        columns = [list(map(spelled.__getitem__, column)) for column in names]
    for at, texts in _described(graph).values():
        cells = {name: spell(text) for name, text in texts.items()} if spell else texts
        columns.append([cells.get(name, missing) for name in names[at]])
    return columns


def _summary(graph: Graph) -> Applied:
    notes = graph.lost_types()
    if graph.descriptions:
        count = len(graph.descriptions)
        notes.append(f"A table has no place for descriptions ({count:,}); .ttl and .graphml do.")
    return graph.summary.noting(*notes)
