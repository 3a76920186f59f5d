"""Adds to a graph the types, labels and descriptions of its node tables and of the flags."""

import dataclasses
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from kgjax.data.entity_types import StatedTypes
from kgjax.data.facts import Facts, Splits
from kgjax.data.locations import Location
from kgjax.data.origins import FileRows
from kgjax.data.readers.input_files import node_table
from kgjax.data.readers.io.archives import locate
from kgjax.data.readers.options import ReadOptions
from kgjax.data.readers.tables.id_spaces import Joined
from kgjax.data.readers.tables.node_tables import Nodes, read_nodes
from kgjax.data.readers.tables.rows import cell_text
from kgjax.data.source import Source
from kgjax.errors import DataError
from kgjax.files import expand_home

_TYPES_REMEDY = "Give each entity, spelled as in the facts, and then its type."


def make_source(
    name: str, splits: Splits, joined: Joined, options: ReadOptions, split_of: Sequence[str] = ()
) -> Source:
    """A graph with what its node tables say, then its columns. It takes over `options.notes`.

    `split_of` names the split of each part that was joined, unless all are of train.
    """
    names, found = _names(splits, options) if joined.nodes else set(), []
    for table in joined.nodes:
        try:
            found.append((table.name, nodes := read_nodes(table, names)))
            joined.labels.update(nodes.labels)
        except DataError as error:
            options.notes.append(f"Read no types or labels from {str(error).splitlines()[0]}")
    types = [StatedTypes.from_mapping(origin, nodes.types) for origin, nodes in found]
    types.append(StatedTypes.from_mapping("the columns of the facts", joined.types))
    source = Source.of(name, splits, types, joined.labels, options.notes)
    options.notes.clear()
    files = joined.files(split_of or ["train"] * len(joined.parts), options)
    source = dataclasses.replace(source, rejected=Facts.pooled(joined.rejected), origins=files)
    wide = (part for part in joined.parts if part.layout and part.layout.wide)
    cells = {relation: "cell" for part in wide for relation in part.facts.numbered.relations}
    source = dataclasses.replace(source, kinds=cells)
    for origin, nodes in found:
        source = _with_properties(source, nodes, origin, options).described(
            nodes.descriptions, origin
        )
    return source


def _with_properties(source: Source, nodes: Nodes, origin: str, options: ReadOptions) -> Source:
    """Adds the further columns of a node table, and how that table was read."""
    options, origins = options.anew(), source.origins
    read = set(nodes.properties.relations)
    unread = [name for name in nodes.further if not read & {name, name.rpartition(":")[0]}]
    options.note_unread(origin, "the nodes' columns", unread)
    if read:
        listed = ", ".join(map(repr, sorted(read)))
        options.notes.append(f"{origin}: read the nodes' columns {listed} as properties.")
    if nodes.file and nodes.properties:
        place, rows = nodes.file.place, np.array(nodes.property_rows, np.int32)
        origins += (
            FileRows(options.file_name(place.location), place.sheet, nodes.properties, rows),
        )
    properties = Facts.pooled([source.properties.train, nodes.properties])
    return dataclasses.replace(
        source,
        notes=(*source.notes, *options.notes),
        properties=dataclasses.replace(source.properties, train=properties),
        kinds={**source.kinds, **nodes.kinds},
        origins=origins,
        node_files=(*source.node_files, *filter(None, [nodes.file])),
    )


def describe(source: Source, options: ReadOptions) -> Source:
    """Returns `source` with the types, labels and descriptions of `options` ahead of its own."""
    if options.type_pattern is not None:
        types = (StatedTypes.from_pattern(options.type_pattern), *source.types)
        source = dataclasses.replace(source, types=types)
    for wanted in ("types", "labels", "descriptions"):
        if isinstance(given := getattr(options, wanted), str | os.PathLike):
            source = add_file(source, locate(expand_home(given)), wanted, options)
        elif given is not None:
            source = _add(source, _mapped(given, wanted), wanted, f"--{wanted}", options)
    return source


def add_file(source: Source, path: Location, wanted: str, options: ReadOptions) -> Source:
    """Returns `source` with the "types", "labels" or "descriptions" of a file ahead of its own."""
    options = options.anew()
    table = node_table(path, options.encoding, options.notes)
    found = read_nodes(table, _names(source.splits, options), wanted)
    if wanted == "types" and found.labels and not found.types:
        options.notes.append(f"{path.name} has no column of types, and gave only labels.")
    elif not getattr(found, wanted):
        raise DataError(f"{path} holds no {wanted}. Give rows of a name and its {wanted[:-1]}.")
    source = dataclasses.replace(source, notes=(*source.notes, *options.notes))
    source = _with_properties(source, found, path.name, options)
    return _add(source, found, wanted, path.name, options)


def _add(source: Source, found: Nodes, wanted: str, origin: str, options: ReadOptions) -> Source:
    texts, types, known = getattr(found, wanted), source.types, options.known
    may_be_new = wanted == "descriptions" and known and known.entities
    if wanted == "types":
        types = (StatedTypes.from_mapping(origin, texts, _TYPES_REMEDY), *types) if texts else types
    elif texts and not may_be_new and (names := _names(source.splits, options)).isdisjoint(texts):
        cause = f"has a {wanted[:-1]} for {min(texts)!r}, and none for any name in the graph"
        if names:
            raise DataError(f"{origin} {cause}, such as {min(names)!r}.\nSpell names as it does.")
    labels = source.labels if wanted == "descriptions" else {**source.labels, **found.labels}
    source = dataclasses.replace(source, types=types, labels=labels)
    return source.described(found.descriptions, origin)


def _mapped(given: Any, wanted: str) -> Nodes:
    """Reads a mapping from a name to its types, or to a text or a record that has one."""
    if not hasattr(given, "items"):
        raise DataError(f"{wanted} must be a mapping from name to {wanted[:-1]}, or a file's path.")
    nodes = Nodes({}, {}, {}, [])
    for name, value in ((cell_text(key), value) for key, value in given.items() if cell_text(key)):
        if wanted == "types":
            are_several = isinstance(value, Iterable) and not isinstance(value, str | bytes)
            nodes.types[name] = set(map(cell_text, value if are_several else [value])) - {""}
            continue
        if isinstance(value, Mapping):
            value = value.get(wanted[:-1], value.get("name" if wanted == "labels" else "text"))
        if text := cell_text(value):
            getattr(nodes, wanted)[name] = text
    return nodes


def _names(splits: Splits, options: ReadOptions) -> set[str]:
    known = [options.known] if options.known else []
    graphs: list[Any] = [*(facts.numbered for facts in splits.given()), *known]
    return set().union(*(names for graph in graphs for names in (graph.entities, graph.relations)))
