"""Reads one file, of facts or of types, in whichever format it has."""

import collections
from pathlib import Path

from kgjax.data.entity_types import StatedTypes
from kgjax.data.facts import Facts
from kgjax.data.readers.cells import detect_delimiter, split_rows
from kgjax.data.readers.columns import header_word
from kgjax.data.readers.ntriples import looks_like_ntriples, read_ntriples
from kgjax.data.readers.options import ReadOptions
from kgjax.data.readers.tables import read_table
from kgjax.data.readers.text import excerpt, read_lines
from kgjax.errors import DataError

_MULTIHOP_SUFFIXES = (".triples", ".kb")  # These list head, tail, relation.
_UNREAD_SUFFIXES = (".ttl", ".n3", ".nq", ".rdf", ".owl", ".xml", ".json", ".jsonl", ".jsonld")
_ENTITY_WORDS = frozenset({"entity", "node", "name", "id", "item", "subject", "instance"})
_TYPE_WORDS = frozenset({"type", "types", "entitytype", "nodetype", "class", "category", "kind"})


def plain_name(path: Path) -> Path:
    """A file's name in lower case and without `.gz`."""
    return Path(path.name.lower().removesuffix(".gz"))


def read_facts(
    path: Path, options: ReadOptions, notes: list[str], check_order: bool = True
) -> Facts:
    """Reads a table or N-Triples; a file with no facts is an error."""
    suffix = plain_name(path).suffix
    lines = read_lines(path, options.encoding, notes)
    if suffix == ".nt" or looks_like_ntriples(lines):
        options.refuse(f"{path}, which is N-Triples", "columns", "delimiter", "header")
        facts = read_ntriples(lines, path)
    elif suffix in _UNREAD_SUFFIXES:
        raise DataError(
            f"{path}: kgjax does not read {suffix} files. Convert it to N-Triples, CSV or TSV."
        )
    else:
        usual = (0, 2, 1) if suffix in _MULTIHOP_SUFFIXES else (0, 1, 2)
        facts = read_table(lines, path, options, notes, usual, check_order)
    if not facts:
        state = "holds no facts" if any(line.strip() for line in lines) else "is empty"
        raise DataError(f"{path} {state}. It needs one row of head, relation and tail per fact.")
    return facts


def read_types(path: Path, encoding: str | None, notes: list[str]) -> StatedTypes:
    """Reads `entity<TAB>type` rows. An entity may have several, or one with no type."""
    lines = read_lines(path, encoding, notes)
    delimiter = detect_delimiter(lines, 2, lambda cells: bool(_type_columns(cells)), path)
    rows = list(split_rows(lines, delimiter))
    entity_column, type_column, width = 0, 1, 2
    for index, (_, cells) in enumerate(rows):
        if found := _type_columns(cells):
            (entity_column, type_column), width = found, len(cells)
            del rows[: index + 1]
        if found or (sum(map(bool, cells)) > 1 and not cells[0].startswith("#")):
            break
    types: dict[str, set[str]] = collections.defaultdict(set)
    for number, cells in rows:
        if any(cells[width:]) and not cells[0].startswith("#"):
            raise DataError(
                f"{path}, line {number}: {excerpt(delimiter.join(cells))} has more than {width} "
                "cells.\nGive each of an entity's types its own row, and quote a name that holds "
                "the delimiter."
            )
        if len(cells) > max(entity_column, type_column) and cells[type_column]:
            types[cells[entity_column]].add(cells[type_column])
    if not types:
        raise DataError(f"{path} holds no types. It needs rows of an entity, a tab and its type.")
    remedy = "Each row needs an entity, spelled as in the facts, then a tab and its type."
    return StatedTypes.from_mapping(path.name, types, remedy)


def _type_columns(cells: list[str]) -> tuple[int, int] | None:
    """The columns of entity and type, if these cells are a header."""
    words = [header_word(cell) for cell in cells]
    entities = [column for column, word in enumerate(words) if word in _ENTITY_WORDS]
    types = [column for column, word in enumerate(words) if word in _TYPE_WORDS]
    return (entities[0], types[0]) if entities and types else None
