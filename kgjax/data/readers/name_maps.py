"""Gives numbered facts the names that their folder lists, as in DGL-KE's and LibKGE's layouts."""

import re
from collections.abc import Collection, Sequence

from kgjax.data.facts import Facts
from kgjax.data.readers.files import contents, node_table
from kgjax.data.readers.streams import Location, plain_name
from kgjax.data.readers.text import excerpt
from kgjax.errors import DataError

_SUFFIX = r"(\.(dict|txt|tsv|csv|del|json))?"
_FILES = {
    "entities": rf"(entities|(id_?(2|to)_?)?ent(ity)?(_?(2|to)?_?ids?)?|entity_map){_SUFFIX}",
    "relations": rf"(relations|(id_?(2|to)_?)?rel(ation)?(_?(2|to)?_?ids?)?|relation_map){_SUFFIX}",
}


def apply_name_maps(
    folder: Location, parts: Sequence[Facts], encoding: str | None, notes: list[str]
) -> tuple[list[Facts], dict[str, str]]:
    """The facts by name, and labels from the lists whose names cannot stand for their ids."""
    maps: dict[str, dict[str, str]] = {}
    labels: dict[str, str] = {}
    for what, pattern in _FILES.items():
        paths = [
            p for p in contents(folder) if re.fullmatch(pattern, plain_name(p).name) and p.is_file()
        ]
        if not paths:
            continue
        ids = set().union(*(f.entities() if what == "entities" else f.relations for f in parts))
        if not all(map(str.isdecimal, ids)):
            continue
        for path in paths:
            if names := _read_map(path, ids, encoding):
                if len(set(names.values())) < len(names) or not _counts_up(names):
                    labels = names | labels
                else:
                    maps[what] = names
                    notes.append(f"The {what} are numbered, and {path.name} gave their names.")
                break

    def rename(column: list[str], what: str) -> list[str]:
        return list(map(maps[what].__getitem__, column)) if what in maps else column

    renamed = [
        Facts(
            rename(f.heads, "entities"),
            rename(f.relations, "relations"),
            rename(f.tails, "entities"),
        )
        for f in parts
    ]
    return renamed, labels


def _counts_up(ids: Collection[str]) -> bool:
    return set(ids) <= set(map(str, range(len(ids) + 1)))


def _read_map(path: Location, ids: set[str], encoding: str | None) -> dict[str, str]:
    """Names by id; none if the file is no such list, or if `ids` are already the names in it."""
    try:
        rows = [cells for _, cells in node_table(path, encoding, []).rows]
    except DataError:
        return {}
    if rows and (len(rows[0]) == 1 or not any(map(str.isdecimal, rows[0]))):
        rows = rows[1:]  # A count, or a header.
    if not rows or any(len(cells) != 2 for cells in rows):
        return {}
    first, second = map(list, zip(*rows, strict=True))
    for keys, names in ((first, second), (second, first)):
        if not all(map(str.isdecimal, keys)) or len(set(keys)) < len(keys):
            continue
        # WordNet's names are numbers too, but its ids are the ones that count up.
        is_named = len(ids - set(names)) <= len(ids - set(keys))
        if all(map(str.isdecimal, names)) and (is_named or not _counts_up(keys)):
            continue
        if _counts_up(keys) and (missing := ids - set(keys)):
            raise DataError(
                f"{path} has no name for the id {excerpt(min(missing))} in the facts.\nCheck the "
                "order of their columns (--columns), or move the file away if it is not theirs."
            )
        return dict(zip(keys, names, strict=True))
    return {}
