"""Reads the file of questions for `predict --queries`."""

import dataclasses
import os
from collections.abc import Container

from kgjax.data import limits
from kgjax.data.readers.formats.delimited import split_cells
from kgjax.data.readers.formats.signatures import identify
from kgjax.data.readers.io.decoding import UNREADABLE, decode, excerpt, split_lines
from kgjax.data.readers.io.streams import read_bytes
from kgjax.data.readers.options import ROLES
from kgjax.data.readers.tables.columns import header_roles
from kgjax.errors import DataError
from kgjax.files import expand_home

_NOT_TEXT = {"xlsx": "a workbook", "workbook": "a workbook", "Parquet": "Parquet", "JSON": "JSON"}
_NOT_TEXT |= {"zip": "an archive", "tar": "an archive"}
_FORM = "write head<TAB>relation, <TAB>relation<TAB>tail, or all three"


@dataclasses.dataclass(frozen=True)
class QueryLine:
    """One line of a queries file: a question, or the reason why it is none."""

    number: int  # From 1.
    head: str | None = None  # None when the line asks for heads, or is in error.
    relation: str | None = None  # None only when the line is in error.
    tail: str | None = None  # None when the line asks for tails, or is in error.
    error: str | None = None  # What is wrong with the line, without its number.


def read_queries(
    path: str | os.PathLike[str], encoding: str | None = None, entities: Container[str] = ()
) -> list[QueryLine]:
    """Reads `head<TAB>relation[<TAB>tail]` lines, skipping blank ones, comments and a header.

    A file with no tab in it may use commas or semicolons. A `?` marks the end that is asked for,
    unless it is among `entities`.

    Raises:
      DataError: the file cannot be opened or holds no line to answer. A bad line raises nothing.
    """
    path = expand_home(path)
    if path.is_file() and (kind := identify(path, encoding)) in _NOT_TEXT:
        raise DataError(f"{path} is {_NOT_TEXT[kind]}. Save the questions as CSV or TSV.")
    text = decode(read_bytes(path, in_lines=True), path, encoding, [], strict=False)
    lines = split_lines(text)
    delimiter = "\t" if "\t" in text else max("\t,;", key=lambda d: sum(d in x for x in lines))
    positions: list[int | None] = [0, 1, 2]
    width, blank, may_be_header = 3, "" if "?" in entities else "?", True
    queries: list[QueryLine] = []
    for number, line in enumerate(lines, 1):
        if len(line) > limits.MAX_LINE_CHARACTERS:
            error = f"longer than {limits.MAX_LINE_CHARACTERS:,} characters"
            queries.append(QueryLine(number, error=error))
            continue
        cells = split_cells(line, delimiter)
        filled = sum(map(bool, cells))
        if not filled or (cells[0].startswith("#") and (filled == 1 or cells[0][1:2] == " ")):
            continue
        if may_be_header and filled > 1:
            may_be_header = False
            # Single letters are likelier to be a small graph's names than a header.
            roles = header_roles([cell if len(cell) > 1 else "" for cell in cells])
            if "relation" in roles and len(roles) >= min(filled, 3):
                positions = [roles[role][0] if role in roles else None for role in ROLES]
                width = len(cells)
                queries.clear()  # What stood above the header was a title.
                continue
        names = [cells[at] if at is not None and at < len(cells) else "" for at in positions]
        names[::2] = ["" if name == blank else name for name in names[::2]]
        queries.append(_query(number, line, names, too_wide=any(cells[width:])))
    if not queries:
        raise DataError(f"{path} holds no queries. On each line, {_FORM}.")
    return queries


def _query(number: int, line: str, names: list[str], too_wide: bool) -> QueryLine:
    head, relation, tail = names
    if UNREADABLE in line:
        error = "holds bytes that are not text; save the file as UTF-8"
    elif too_wide:
        error = f"has too many cells; {_FORM}"
    elif not relation:
        error = f"has no relation; {_FORM}"
    elif not head and not tail:
        error = f"has neither a head nor a tail; {_FORM}"
    else:
        return QueryLine(number, head or None, relation, tail or None)
    return QueryLine(number, error=f"{excerpt(line)} {error}")
