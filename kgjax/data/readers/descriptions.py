"""Adds to a graph what node tables, `--types`, `--type_pattern` and `--labels` say of its names."""

import dataclasses
import os
from collections.abc import Sequence

from kgjax.data.entity_types import StatedTypes
from kgjax.data.facts import Splits
from kgjax.data.readers import memory
from kgjax.data.readers.archives import locate
from kgjax.data.readers.files import node_table
from kgjax.data.readers.id_spaces import Joined
from kgjax.data.readers.nodes import Nodes, read_nodes
from kgjax.data.readers.options import ReadOptions
from kgjax.data.readers.streams import Location
from kgjax.data.readers.table import Table
from kgjax.data.readers.text import expand_home
from kgjax.data.source import Source
from kgjax.errors import DataError

_TYPES_REMEDY = "Each row needs an entity, spelled as in the facts, then a tab and its type."


def make_source(
    name: str, splits: Splits, joined: Joined, nodes: Sequence[Table], notes: list[str]
) -> Source:
    """A graph with the types and labels of its own node tables, and then of its own columns."""
    names = _names(splits) if nodes else set()
    types, labels = [], dict(joined.labels)
    for table in nodes:
        try:
            found = read_nodes(table, names)
        except DataError as error:
            notes.append(f"Read no types or labels from {str(error).splitlines()[0]}")
            continue
        types.append(StatedTypes.from_mapping(table.name, found.types))
        labels |= found.labels
    types.append(StatedTypes.from_mapping("the columns of the facts", joined.types))
    return Source.of(name, splits, types, labels, notes)


def add_file(source: Source, path: Location, wanted: str, options: ReadOptions) -> Source:
    """Returns `source` with the "types" or the "labels" of a file ahead of its own."""
    notes, names = list(source.notes), _names(source.splits, options)
    found = read_nodes(node_table(path, options.encoding, notes), names, wanted)
    if not found.labels and not (found.types and wanted == "types"):
        what = wanted.removesuffix("s")
        raise DataError(f"{path} holds no {wanted}. It needs rows of a name, a tab and its {what}.")
    if wanted == "labels":
        _check_labels(found, names, str(path))
    elif not found.types:
        notes.append(f"{path.name} has no column of types, and gave only labels.")
    types = source.types
    if wanted == "types" and found.types:
        types = (StatedTypes.from_mapping(path.name, found.types, _TYPES_REMEDY), *types)
    labels = {**source.labels, **found.labels}
    return dataclasses.replace(source, types=types, labels=labels, notes=tuple(notes))


def describe(source: Source, options: ReadOptions) -> Source:
    """Returns `source` with the types and labels of `options` ahead of its own."""

    def with_types(types: StatedTypes) -> Source:
        return dataclasses.replace(source, types=(types, *source.types))

    if options.type_pattern is not None:
        source = with_types(StatedTypes.from_pattern(options.type_pattern))
    if isinstance(options.types, str | os.PathLike):
        source = add_file(source, locate(expand_home(options.types)), "types", options)
    elif options.types is not None:
        source = with_types(memory.read_type_mapping(options.types))
    if isinstance(options.labels, str | os.PathLike):
        source = add_file(source, locate(expand_home(options.labels)), "labels", options)
    elif options.labels is not None:
        given = Nodes({}, memory.read_label_mapping(options.labels))
        _check_labels(given, _names(source.splits, options), "--labels")
        source = dataclasses.replace(source, labels={**source.labels, **given.labels})
    return source


def _names(splits: Splits, options: ReadOptions | None = None) -> set[str]:
    names: set[str] = set()
    for facts in splits.given():
        names.update(facts.numbered.entities, facts.numbered.relations)
    if options and options.known:
        names.update(options.known.entities, options.known.relations)
    return names


def _check_labels(given: Nodes, names: set[str], origin: str) -> None:
    if given.labels and names and names.isdisjoint(given.labels):
        raise DataError(
            f"{origin} has a label for {min(given.labels)!r}, and none for any name in the graph, "
            f"such as {min(names)!r}.\nGive each name as the facts spell it, then its label."
        )
