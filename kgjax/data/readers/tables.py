"""Reads facts from TSV, CSV and their relatives."""

import itertools
import operator
from collections.abc import Iterable, Sequence
from pathlib import Path

from kgjax.data import limits
from kgjax.data.facts import Facts
from kgjax.data.readers.cells import (
    SAMPLE_ROWS,
    Row,
    describe_delimiter,
    detect_delimiter,
    split_rows,
)
from kgjax.data.readers.columns import (
    ROLES,
    Positions,
    columns_flag,
    header_roles,
    likelier_positions,
)
from kgjax.data.readers.layout import Layout, find_layout, is_comment, is_header
from kgjax.data.readers.options import Known, ReadOptions
from kgjax.data.readers.text import excerpt
from kgjax.errors import DataError

# From this many rows, a first row that shares no name with the others is worth a remark.
_ROWS_TO_STAND_OUT = 20


def read_table(
    lines: Sequence[str],
    path: Path,
    options: ReadOptions,
    notes: list[str],
    usual: Positions,
    check_order: bool,
) -> Facts:
    """Reads a table's facts.

    Args:
      lines: the file.
      path: for messages.
      options: the user's flags.
      notes: gains a sentence for whatever is skipped.
      usual: the order of the columns when neither a header nor `--columns` gives it.
      check_order: whether to look for swapped columns; a small split is no evidence of them.
    """
    delimiter = options.delimiter or detect_delimiter(
        lines, len(ROLES), lambda cells: is_header(cells, options.columns), path
    )
    rows = split_rows(lines, delimiter)
    sample = list(itertools.islice(rows, SAMPLE_ROWS))
    if not sample:
        return Facts.of(())
    layout = find_layout(sample, path, options, usual)
    _note_layout(layout, sample, path, notes)
    facts = _collect(itertools.chain(sample[layout.start :], rows), layout, delimiter, path, notes)
    if facts:
        first = sample[layout.start]
        if options.header is None:
            _check_header(facts, layout, first, path, notes)
        if check_order and options.columns is None:
            _check_order(facts, layout, first, path, notes, options.known)
    return facts


def _note_layout(layout: Layout, sample: list[Row], path: Path, notes: list[str]) -> None:
    if titles := sample[: layout.start - bool(layout.header)]:
        more = f" and {len(titles) - 1} more" if len(titles) > 1 else ""
        number, cells = titles[0]
        notes.append(
            f"{path.name}: skipped line {number} ({excerpt(' '.join(cells))}){more} as a title."
        )
    if layout.header:
        cells = layout.header[1]
        ignored = [cell for at, cell in enumerate(cells) if cell and at not in layout.positions]
        if ignored:
            notes.append(f"{path.name}: ignored the columns {excerpt(', '.join(ignored))}.")


def _collect(
    rows: Iterable[Row], layout: Layout, delimiter: str, path: Path, notes: list[str]
) -> Facts:
    facts = Facts.of(())
    pick = operator.itemgetter(*layout.positions)
    needed, width = max(layout.positions) + 1, layout.width
    header = layout.header[1] if layout.header else None
    # One string per name, however often it occurs, keeps a large file's memory small.
    names: dict[str, str] = {}
    skipped: list[int] = []
    for number, cells in rows:
        head, relation, tail = pick(cells if len(cells) >= needed else cells + [""] * needed)
        whole = head and relation and tail and not (len(cells) > width and any(cells[width:]))
        if cells == header or (not whole and is_comment(cells)):
            skipped.append(number)
            continue
        if not whole or "\n" in head or "\n" in relation or "\n" in tail:
            raise _bad_row(number, cells, layout, delimiter, path)
        if cells[0].startswith("# ") and delimiter != "\t":
            raise DataError(
                f"{path}, line {number}: {excerpt(delimiter.join(cells))} could be a comment or a "
                "fact.\nDelete the line if it is a comment; if a fact, save the file with tabs."
            )
        facts.heads.append(names.setdefault(head, head))
        facts.relations.append(names.setdefault(relation, relation))
        facts.tails.append(names.setdefault(tail, tail))
        if not number % 65_536:
            limits.check_count(len(facts), limits.MAX_FACTS, "facts", str(path))
            limits.check_count(
                len(names) - limits.MAX_RELATIONS, limits.MAX_ENTITIES, "entities", str(path)
            )
    if skipped:
        notes.append(
            f"{path.name}: skipped {len(skipped):,} comments or repeated headers, the first on "
            f"line {skipped[0]}."
        )
    return facts


def _bad_row(
    number: int, cells: list[str], layout: Layout, delimiter: str, path: Path
) -> DataError:
    where = f"{path}, line {number}: {excerpt(delimiter.join(cells))}"
    flag = f"--delimiter={describe_delimiter(delimiter)}"
    picked = [cells[column] if column < len(cells) else "" for column in layout.positions]
    if any("\n" in cell for cell in picked):
        return DataError(
            f"{where} has a quoted name that runs over several lines.\nRemove the line break, or "
            'if the quote is part of the name, write "x as """x".'
        )
    if any(cells[layout.width :]):
        return DataError(
            f"{where} has more than the {layout.width} cells of the other rows.\nPut quotes around "
            f"a name that holds the delimiter (read as {flag}), or name every column in --columns."
        )
    missing = " and no ".join(role for role, cell in zip(ROLES, picked, strict=True) if not cell)
    return DataError(
        f"{where} has no {missing}.\nFill in the row or delete it. If it is complete, correct "
        f"{flag} or {columns_flag(layout.positions)}, which is how it was read."
    )


def _check_header(facts: Facts, layout: Layout, first: Row, path: Path, notes: list[str]) -> None:
    """Stops when the rest of the file casts doubt on what the first row was taken for."""
    if layout.header:
        number, cells = layout.header
        head, relation, tail = (cells[column] for column in layout.positions)
        if relation in facts.relations and not {head, tail}.isdisjoint(facts.entities()):
            raise DataError(
                f"{path}, line {number}: {excerpt(', '.join(cells))} looks like a header, but the "
                "facts use the same names.\nPass --header=yes to skip it or --header=no to read it."
            )
        return
    fact = next(iter(facts))
    columns = (facts.heads, facts.relations, facts.tails)
    if facts.relations.count(fact[1]) > 1 or any(
        sum(column.count(name) for column in columns) > fact.count(name) for name in fact
    ):
        return
    where = f"line {first[0]}: {excerpt(', '.join(fact))}"
    if header_roles([name for name in fact if len(name) > 2]):
        raise DataError(
            f"{path}, {where} could be a header or a fact.\n"
            "Pass --header=yes to skip it or --header=no to read it."
        )
    if len(facts) >= _ROWS_TO_STAND_OUT:
        notes.append(
            f"{path.name}, {where} shares no name with the other rows and was read as a fact. "
            "If it is a header, pass --header=yes."
        )


def _check_order(
    facts: Facts, layout: Layout, first: Row, path: Path, notes: list[str], known: Known | None
) -> None:
    likelier = likelier_positions(facts, layout.positions, known.relations if known else None)
    if likelier is None:
        if layout.assumed:
            head, relation, tail = map(excerpt, next(iter(facts)))
            notes.append(
                f"{path.name} does not name its columns, so line {first[0]} was read as head "
                f"{head}, relation {relation}, tail {tail}. --columns changes that."
            )
        return
    doubt = (
        f"column {likelier[1] + 1} looks more like the relations than column "
        f"{layout.positions[1] + 1}, which holds names like {excerpt(facts.relations[0])}."
    )
    if layout.assumed:
        raise DataError(
            f"{path}, line {first[0]}: the columns look swapped: {doubt}\nPass "
            f"{columns_flag(likelier)}, or {columns_flag(layout.positions)} if they are in order."
        )
    notes.append(
        f"{path.name} was read as its header says, but {doubt} If the header is wrong, pass "
        f"--header=yes {columns_flag(likelier)}."
    )
