"""Turns splits that are in memory into a `Source`."""

from collections.abc import Mapping
from typing import Any

from kgjax.data.facts import Splits
from kgjax.data.readers import memory
from kgjax.data.readers.descriptions import make_source
from kgjax.data.readers.id_spaces import join
from kgjax.data.readers.options import ReadOptions
from kgjax.data.source import Source


def read_objects(given: Mapping[str, Any], name: str, options: ReadOptions) -> Source:
    """Reads "train" and any of "dev" and "test". One set of facts is "train"."""
    options.refuse("triples in memory", "delimiter", "header", "sheet")
    notes: list[str] = []
    parts = [
        memory.read_rows(rows, options, split if len(given) > 1 else "The graph", notes)
        for split, rows in given.items()
    ]
    # Triples are taken at their word. Pairs and wide rows are the ones that tend to mix ids.
    ask = bool(options.wide) or set(parts[0].facts.relations) == {options.only_relation()}
    joined = join(parts, "The graph", options, notes, ask)
    facts = dict(zip(given, joined.facts, strict=True))
    if options.columns is None and not ask:
        memory.note_swapped_columns(facts["train"], notes)
    splits = Splits(facts["train"], facts.get("dev"), facts.get("test"))
    return make_source(name, splits, joined, [t for part in parts for t in part.nodes], notes)
