"""Turns a workbook's sheets into tables, and picks those with the facts and the nodes."""

import collections
import dataclasses
import shlex
from typing import Any

from kgjax.data.locations import Location
from kgjax.data.readers import release_3
from kgjax.data.readers.formats import native
from kgjax.data.readers.formats.merged_cells import merged_ranges
from kgjax.data.readers.formats.number_formats import shown
from kgjax.data.readers.io.streams import read_bytes
from kgjax.data.readers.options import ReadOptions
from kgjax.data.readers.proposals import Doubt
from kgjax.data.readers.tables.first_rows import common_row, filled, named_header
from kgjax.data.readers.tables.node_tables import node_header
from kgjax.data.readers.tables.rows import Row, Table
from kgjax.errors import DataError

_NODE_SHEETS = ("nodes", "entities", "vertices", "types")
_MOST_MERGED = 2**25


def facts_sheet(path: Location, kind: str, options: ReadOptions) -> Table:
    """The sheet that `--sheet` names, or else the only one that looks as if it holds facts."""
    sheets, visible = read_sheets(path, kind, bool(options.wide))
    if not sheets:
        return Table(str(path), path.name, [])
    nodes = next((title for title in sheets if title.casefold() in _NODE_SHEETS), "")
    if options.sheet is not None:
        chosen = [title for title in sheets if title.casefold() == options.sheet.casefold()]
        if not chosen:
            raise DataError(f"--sheet={options.sheet} is empty or not in {path}: {list(sheets)}.")
    else:
        chosen = [title for title in visible if title != nodes] or visible
        named = [t for t in chosen if named_header(sheets[t].sample, options.columns) is not None]
        widths = {title: len(filled(common_row(sheets[title].sample)[1])) for title in chosen}
        tables = [t for t in chosen if widths[t] > 1 and len(sheets[t].sample) > 1]
        # A sheet continues those with a header if most of its rows are made of their names.
        names = {cell for t in named for _, cells in sheets[t].sample for cell in cells if cell}
        for title in [title for title in tables if title not in named]:
            alike = [len(names.intersection(cells)) > 1 for _, cells in sheets[title].sample]
            named += [title] * (2 * sum(alike) > len(alike))
        chosen = named or [title for title in tables if widths[title] > 2] or tables or chosen
        if len(chosen) > 1:
            choices = {f"--sheet={shlex.quote(title)}": "for that one" for title in chosen[:3]}
            raise Doubt(f"Several sheets of {path} may hold facts: {str(chosen)[1:-1]}.", choices)
    facts, described = sheets.pop(chosen[0]), sheets.pop(nodes, None)
    options.note_unread(facts.name, "the other sheets", list(sheets))
    if any(node_header(sheet.sample[:1]) is not None for sheet in sheets.values()):
        options.notes.append(f"{path.name}: if its sheets are related tables, pass --tables=all.")
    return dataclasses.replace(facts, nodes=described)


def nodes_sheet(path: Location, kind: str, options: ReadOptions) -> Table:
    """The sheet that is called like one of nodes, else the first with their header, else any."""
    sheets, _ = read_sheets(path, kind)
    named = [title for title in sheets if title.casefold() in _NODE_SHEETS]
    headed = [t for t in sheets if node_header(sheets[t].sample) is not None]
    title = next(iter([*named, *headed, *sheets]), "")
    nodes = sheets.pop(title, Table(str(path), path.name, []))
    options.note_unread(nodes.name, "the other sheets", list(sheets))
    return nodes


def read_sheets(path: Location, kind: str, wide: bool = False) -> tuple[dict[str, Table], list]:
    """The sheets that are not empty, and the visible ones; all, if none is."""
    from kgjax.data.readers.formats import xlsx  # Slow to import.

    data, sheets, visible = read_bytes(path), {}, []
    try:
        found = xlsx.sheets(data) if kind == "xlsx" else native.isolated(native.sheets, data)
        more = {} if kind == "xlsx" or release_3.is_imitated() else merged_ranges(data)
        for title, is_visible, values, merged in found:
            if rows := _rows(values, merged or more.get(title, []), wide):
                origin, name = (f"{start}, sheet {title!r}" for start in (path, path.name))
                sheets[title] = Table(origin, name, rows, "row", sheet=title)
                visible += [title] * is_visible
    except MemoryError:
        raise
    except Exception as error:  # Whatever a parser runs into.
        cause = f"{path} is not a workbook that can be read ({' '.join(str(error).split())})."
        raise DataError(f"{cause}\nSave it again, with no password, as .xlsx or CSV.") from error
    return sheets, visible or list(sheets)


def _rows(values: dict[int, list[Any]], merged: list[Any], wide: bool) -> list[Row]:
    """The cells as they are shown, but plain where two values would look the same."""
    last, spare = max(values, default=0), _MOST_MERGED
    for (top, left), (bottom, right) in merged:
        if not (corner := values.get(top, [])[left : left + 1]) or corner == [""]:
            continue
        # Across, cells are merged to make room, or for a title. In a wide table each column counts.
        width = right - left + 1 if wide and len(filled(values[top])) > 1 else 1
        if (spare := spare - (min(bottom, last) + 1 - top) * (left + width)) < 0:
            raise ValueError("it merges too many cells")
        for row in filter(None, map(values.get, range(top, min(bottom, last) + 1))):
            row += [""] * (left - len(row))
            row[left : left + width] = corner * width
    pairs = {cell for row in values.values() for cell in row if isinstance(cell, tuple)}
    texts, plain = {pair: shown(*pair) for pair in pairs}, {pair: shown(pair[0]) for pair in pairs}
    for _ in range(2):  # A value's plain form may be how another is shown.
        looks = collections.Counter(text for text, _ in {(texts[p], plain[p]) for p in pairs})
        texts = {pair: text if looks[text] == 1 else plain[pair] for pair, text in texts.items()}
    rows = {at: [texts.get(cell) or shown(cell) for cell in row] for at, row in values.items()}
    return [(at + 1, cells) for at, cells in rows.items() if any(cells) or values[at] == [None]]
