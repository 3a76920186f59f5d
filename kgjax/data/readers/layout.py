"""Works out, from a table's first rows, where its facts start and which columns hold them."""

import dataclasses
import itertools
import re
from collections.abc import Sequence

from kgjax.data.readers import guesses, headers
from kgjax.data.readers.columns import (
    ROLES,
    Positions,
    columns_flag,
    header_roles,
    is_sure_relation,
    role_claims,
    squeeze,
)
from kgjax.data.readers.headers import filled, values_in
from kgjax.data.readers.id_spaces import name_different_things
from kgjax.data.readers.options import ReadOptions
from kgjax.data.readers.qualifiers import describing_columns
from kgjax.data.readers.table import Row, Table
from kgjax.data.readers.text import excerpt
from kgjax.errors import DataError

_ROWS_TO_TELL_IDS = 20


@dataclasses.dataclass(frozen=True)
class Layout:
    """How to read a table's rows.

    Attributes:
      start: how many rows come before the facts, the header included.
      positions: the columns of head, relation and tail.
      names: what the header or `--columns` calls each column; empty where neither does. A cell
        past these means that a row was split wrongly.
      header: the header row, if there is one.
      assumed: whether neither the header nor `--columns` gave the order of the columns.
    """

    start: int
    positions: Positions
    names: list[str]
    header: Row | None
    assumed: bool


def find_layout(table: Table, sample: list[Row], options: ReadOptions, usual: Positions) -> Layout:
    """Lays out a table from its first rows; `usual` is the order when nothing says otherwise."""
    columns = options.columns
    header, start = None if table.header is None else (0, table.header), 0
    if header is None:
        at = headers.find_header(table, sample, options)
        header, start = (None, headers.first_full(sample)) if at is None else (sample[at], at + 1)
    names = header[1][: max(filled(header[1]), default=0) + 1] if header else []
    body = [row for row in sample[start:] if row[1] != (header and header[1])]
    body = [row for row in body if not headers.is_comment(row[1], 2)] or body

    def layout(positions: Positions, width: int = 0, assumed: bool = False) -> Layout:
        width = max(width, 1 + max(at or 0 for at in positions))
        return Layout(start, positions, names + [""] * (width - len(names)), header, assumed)

    if header and columns and (found := columns.find(names)):
        return layout(found)
    if columns and columns.positions:
        if header and options.header is None:
            _check_agreement(table, header, columns.positions)
        # A column that --columns calls `weight` or `label` is that, whatever the header says.
        pairs = itertools.zip_longest(names, columns.names, fillvalue="")
        names = [own if given in ("", "_", *ROLES) else given for own, given in pairs]
        return layout(columns.positions)
    if header and columns:
        raise headers.mismatch(table.origin, columns, names)
    if header and (found := _by_words(table, header, body, options)):
        return layout(found)

    number, cells = header or headers.common_row(sample[start:])
    used = filled(cells) if table.header is None else tuple(range(len(cells)))
    if not header and len(used) == 4 and guesses.are_truths(values_in(body, used[3])):
        return layout(_by_order(used[:3], {}, usual), used[3] + 1, assumed=True)
    first = (header or sample[start])[1]
    if any(re.fullmatch(r".*:ID(\(.*\))?|~id", cell) for cell in first):
        raise DataError(f"{table.origin} is a node file. Pass it as --types, beside its edges.")
    last = values_in(body, used[-1]) if used else []
    is_weighted = header and len(used) == 3 and squeeze(cells[used[2]]) != "value"
    is_weighted = is_weighted and guesses.is_attribute(cells[used[2]]) and guesses.are_numbers(last)
    if len(used) > 3 or (is_weighted and "relation" not in header_roles(cells)):
        raise unclear(table, (number, cells), body, bool(header))
    if len(used) == 2 and not (header and "relation" in header_roles(cells)):
        return layout((used[0], None, used[1]), assumed=True)
    if len(used) < 3:
        return layout(usual, assumed=True)
    return layout(_by_order(used, header_roles(names), usual), assumed=True)


def unclear(table: Table, first: Row, body: Sequence[Row], is_header: bool) -> DataError:
    """The error for columns whose roles nothing states, with the flags that fit their values."""
    number, cells = first
    where = table.where(number) if table.header is None else table.origin
    if not is_header and len(body) > 3 and headers.stands_apart(body, 0):
        below = [values_in(body[1:], at) for at in filled(body[0][1])]
        if any(
            guesses.are_numbers(values) or 2 * len(set(values)) < len(values) for values in below
        ):
            cells, body, is_header = body[0][1], body[1:], True
    header = cells if is_header else None
    used = filled(cells) if len(filled(cells)) > 1 else range(len(cells))
    columns = {at: values_in(body, at) for at in used}
    head, relation, tail = positions = guesses.guess_positions(columns, header)
    remedy = columns_flag(positions, len(cells), header)
    if all(guesses.are_numbers(columns[at]) for at in (head, tail)):
        if header and name_different_things(header[head], header[tail]):
            remedy += " --separate_ids"
        elif not header and relation is None:
            remedy += " (with --separate_ids if the two number different things)"
    remedy += " if that fits" + ("; --relation_name names the relation" * (relation is None))
    is_key = {at: len(set(values)) == len(values) for at, values in columns.items()}
    is_linked = not set(columns[head]).isdisjoint(columns[tail])
    is_named = is_key[head] or not (is_linked or any(map(str.isdecimal, columns[used[0]])))
    if header and is_key[used[0]] and is_named:
        remedy = f"--wide if each row is about the entity in its first cell, or {remedy}"
    elif header:
        remedy += ". --wide reads a table with one row per entity"
    return DataError(
        f"{where}: {len(used)} columns, and it is not clear which are the head, the relation and "
        f"the tail.\nPass {remedy}."
    )


def _check_agreement(table: Table, header: Row, positions: Positions) -> None:
    number, cells = header
    claims = role_claims(cells)
    if not {"head", "tail"} <= set(claims) or (table.in_memory and not set(ROLES) <= set(cells)):
        return
    for role, column in zip(ROLES, positions, strict=True):
        if column is not None and role in claims and not any(column in g for g in claims[role]):
            raise DataError(
                f"{table.where(number)}: the header {excerpt(', '.join(cells))} disagrees with "
                f"{columns_flag(positions)}.\nLeave out --columns to follow the header, or add "
                "--header=yes to overrule it."
            )


def _by_words(
    table: Table, header: Row, body: Sequence[Row], options: ReadOptions
) -> Positions | None:
    """The columns that a header names; None unless it names the head and the tail."""
    number, cells = header
    where = table.where(number) if table.header is None else table.origin
    claims = role_claims(cells)
    if not {"head", "tail"} <= set(claims):
        return None
    head, tail = claims["head"][0][0], claims["tail"][0][0]
    claimed = [at for group in claims.get("relation", ()) for at in group]

    usable = _relation_columns(cells, claimed, body, range(head + 1, tail))
    groups = ([at for at in group if at in usable] for group in claims.get("relation", ()))
    best = {"head": claims["head"][0], "relation": next(filter(None, groups), [])}
    best["tail"] = claims["tail"][0]
    relation = next(iter(best["relation"]), None)
    for role, found in best.items():
        if len(found) > 1:
            chosen = {"head": head, "relation": relation, "tail": tail}
            one, other = (
                columns_flag(list((chosen | {role: at}).values()), len(cells), cells)
                for at in found[:2]
            )
            raise DataError(
                f"{where}: {cells[found[0]]!r} and {cells[found[1]]!r} could each be the {role}.\n"
                f"Choose with {one} or {other}."
            )
    if relation is not None or options.relation_name:
        return head, relation, tail

    taken = {head, tail, *claimed, *describing_columns(cells, (head, None, tail)).values()}
    rest = [at for at in filled(cells) if at not in taken]
    rest = [
        at
        for at in rest
        if guesses.could_be_relations(cells[at], values_in(body, at), head < at < tail)
    ]
    if (
        len(filled(cells)) == 3
        and rest
        and (options.header or (table.in_memory and head < rest[0] < tail))
    ):
        return head, rest[0], tail
    # Typed properties, such as Neo4j's `since:int`, and numbers off to the side raise no doubt.
    rest = [at for at in rest if not re.search(r":\w", cells[at])]
    rest = [at for at in rest if head < at < tail or not guesses.are_numbers(values_in(body, at))]
    if not rest:
        return head, None, tail
    likeliest = min(rest, key=lambda at: len(set(values_in(body, at))))
    raise DataError(
        f"{where}: no column is called the relation, but {cells[likeliest]!r} could be it.\nPass "
        f"{columns_flag((head, likeliest, tail), len(cells), cells)} if it is, or "
        f"{columns_flag((head, None, tail), len(cells), cells)} for a graph of one relation."
    )


def _relation_columns(
    cells: Sequence[str], claimed: Sequence[int], body: Sequence[Row], between: range
) -> list[int]:
    """Of the columns whose words claim the relation, those whose values do not belie it."""

    def is_other(at: int) -> bool:
        values = values_in(body, at)
        is_truth = squeeze(cells[at]) == "label" and guesses.are_truths(values)
        is_apart = guesses.are_directions(values) or guesses.are_measures(values)
        return bool(body and not values) or is_apart or (is_truth and at not in between)

    def is_row_id(at: int) -> bool:
        values = values_in(body, at)
        is_serial = len(set(values)) == len(values) > 1 and all(re.search(r"\d", v) for v in values)
        if is_sure_relation(cells[at]) or at in between:
            return is_serial and len(usable) > 1 and squeeze(cells[at]).endswith("id")
        return is_serial and (len(usable) > 1 or len(values) >= _ROWS_TO_TELL_IDS)

    usable = [at for at in claimed if is_sure_relation(cells[at]) or not is_other(at)]
    unnumbered = [at for at in usable if not is_row_id(at)]
    return unnumbered or (usable if len(usable) > 1 else [])


def _by_order(used: Sequence[int], roles: dict[str, list[int]], usual: Positions) -> Positions:
    """Gives three columns the `roles` that are known, and the rest by `usual`."""
    found = {role: positions[0] for role, positions in roles.items() if len(positions) == 1}
    free = (column for column in used if column not in found.values())
    for _, role in sorted(zip(usual, ROLES, strict=True)):
        if role not in found:
            found[role] = next(free)
    return found["head"], found["relation"], found["tail"]
