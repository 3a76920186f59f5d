"""Adds to a graph what `--types`, `--type_pattern` and `--labels` say about its names."""

import dataclasses
import os

from kgjax.data.entity_types import StatedTypes
from kgjax.data.readers import memory
from kgjax.data.readers.nodes import read_nodes
from kgjax.data.readers.options import ReadOptions
from kgjax.data.readers.text import expand_home
from kgjax.data.source import Source
from kgjax.errors import DataError

_TYPES_REMEDY = "Each row needs an entity, spelled as in the facts, then a tab and its type."


def describe(source: Source, options: ReadOptions) -> Source:
    """Returns `source` with the types and labels of `options` ahead of its own."""
    types: list[StatedTypes] = []
    labels, notes = dict(source.labels), list(source.notes)
    names: set[str] = set()
    if options.types is not None or options.labels is not None:
        for facts in source.splits.given():
            names.update(facts.heads, facts.relations, facts.tails)
        if options.known:
            names.update(options.known.entities, options.known.relations)

    if isinstance(options.types, str | os.PathLike):
        path = expand_home(options.types)
        nodes = read_nodes(path, options.encoding, notes, names, "types")
        labels |= nodes.labels
        if nodes.types:
            types.append(StatedTypes.from_mapping(path.name, nodes.types, _TYPES_REMEDY))
        else:
            notes.append(f"{path.name} has no column of types, and gave only labels.")
    elif options.types is not None:
        types.append(memory.read_type_mapping(options.types))
    if options.type_pattern is not None:
        types.append(StatedTypes.from_pattern(options.type_pattern))

    if options.labels is not None:
        if isinstance(options.labels, str | os.PathLike):
            path = expand_home(options.labels)
            given = read_nodes(path, options.encoding, notes, names, "labels").labels
        else:
            given = memory.read_label_mapping(options.labels)
        if given and names and names.isdisjoint(given):
            raise DataError(
                f"--labels has a label for {min(given)!r}, and none for any name in the graph, "
                f"such as {min(names)!r}.\nGive each name as the facts spell it, then its label."
            )
        labels |= given
    return dataclasses.replace(
        source, types=(*types, *source.types), labels=labels, notes=tuple(notes)
    )
