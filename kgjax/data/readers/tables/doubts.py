"""Stops, or leaves a note, when a table's facts cast doubt on how it was read."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from kgjax.data.facts import Facts
from kgjax.data.readers.io.decoding import excerpt
from kgjax.data.readers.proposals import Doubt
from kgjax.data.readers.tables.columns import columns_flag, header_roles
from kgjax.data.readers.tables.first_rows import columns_of
from kgjax.data.readers.tables.guesses import (
    are_measures,
    are_numbers,
    is_free,
    likelier_positions,
    relation_candidates,
)
from kgjax.data.readers.tables.layout import WIDE, Layout
from kgjax.data.readers.tables.rows import Row
from kgjax.errors import DataError

_ROWS_TO_STAND_OUT = 8
_HEADER = {"--header=yes": "to skip it", "--header=no": "to read it"}


def check_titles(layout: Layout, facts: Facts, titles: Sequence[Row]) -> None:
    """Stops if a row that was skipped as a title is a fact, cut short or delimited otherwise."""
    titles = [row for row in titles if not row[1][0].startswith(("#", "%"))]
    for number, cells in titles:
        entities, relations = facts.entities(), set(facts.numbered.relations)
        line, where = "\t".join(filter(None, cells)), layout.table.where(number)
        if len(titles) >= len(facts) and layout.assumed and layout.positions[1] is None:
            remedy = "Give a head, a relation and a tail on each line, or name the --delimiter."
            raise DataError(f"{where}: {excerpt(line)} is no table row.\n{remedy}")
        parts, words = [part.strip(' "') for part in re.split("[\t,;|]", line)], line.split()[:100]
        is_fact = len(parts) > 1 and not relations.isdisjoint(parts)
        for pieces in (parts, words):
            is_fact |= len(pieces) in (2, 3) and sum(piece in entities for piece in pieces) > 1
        is_fact |= len(words) == 2 and len(relations) == 1 and not entities.isdisjoint(words)
        for at in range(1, len(words)):
            ends = (" ".join(words[:at]), " ".join(words[at + 1 :]))
            is_fact |= words[at] in relations and (len(words) == 3 or not entities.isdisjoint(ends))
        if is_fact:
            cause = f"{where}: {excerpt(line)} looks like a fact, but is not laid out as one."
            raise DataError(f"{cause}\nWrite it as the other rows, or start a title with '# '.")


def check_header(layout: Layout, facts: Facts, number: int) -> None:
    """Stops when the facts, which start at row `number`, belie what the first row was taken for."""
    table, has_relations = layout.table, layout.positions[1] is not None
    is_long = len(facts) >= _ROWS_TO_STAND_OUT
    is_wide = layout.assumed and has_relations and is_long and len(set(facts.heads)) == len(facts)
    if layout.header:
        (number, cells), by_place = layout.header, dict(enumerate(layout.header[1]))
        head, relation, tail = (at is not None and by_place.get(at) for at in layout.positions)
        if table.header is None and relation in facts.relations and {head, tail} & facts.entities():
            shown = f"{table.where(number)}: {excerpt(', '.join(cells))}"
            raise Doubt(f"{shown} looks like a header, but the facts use the same names.", _HEADER)
        if is_wide and not header_roles(cells):
            rows = {layout.flag(layout.positions): "if each row is a fact"}
            raise Doubt(f"{table.origin}: no column is called the relation.", WIDE | rows)
        return
    ids, fact, known = facts.numbered.ids, next(iter(facts)), layout.options.known
    names = fact if has_relations else fact[::2]
    # Whether each row's names occur in no other.
    is_alone = (np.bincount(ids[:, ::2].ravel())[ids[:, ::2]] == 1).all(1)
    is_alone &= (np.bincount(ids[:, 1])[ids[:, 1]] == 1) | (not has_relations)
    if not is_alone[0] or (known and {*names} & (known.entities | known.relations)):
        return
    shown, repeats = excerpt(", ".join(names)), 2 * len(facts.numbered.relations) < len(facts)
    stands_out = is_long and repeats and (is_alone.sum() == 1 or is_wide)
    stands_out = stands_out and not any(map(str.isdecimal, names))
    roles = header_roles([name for name in names if len(name) > 2])
    if len(roles) == len(names) == 2 and "relation" in roles:
        raise DataError(f"{table.where(number)}: the header {shown} lacks a head or a tail.")
    if stands_out or roles:
        choices = WIDE | _HEADER if is_wide else _HEADER
        raise Doubt(f"{table.where(number)}: {shown} could be a header or a fact.", choices)
    if 2 * is_alone.sum() < len(facts) and not are_numbers(names):
        remedy = "If it is a header, pass --header=yes, or --wide if each row is about one entity."
        layout.note(f"read {shown} as a fact, though no other row has its names. {remedy}")


def note_rival_relation(layout: Layout, facts: Facts, used: Collection[int]) -> None:
    """Points to a column that could tell rows apart, where all have the same relation."""
    head, relation, tail = layout.positions
    if relation is None or len(facts.numbered.relations) > 1 or not layout.header:
        return
    further = [at for at in range(len(layout.names)) if at not in used]
    columns = columns_of(layout.body(), (head, tail, *further))
    for at in relation_candidates(columns, layout.names, (head, tail)):
        cells = columns[at]
        if (
            all(cells)
            and 1 < len(set(cells)) < len(cells)
            and is_free(cells, columns[head], columns[tail])
        ):
            layout.note(
                f"every row has the relation {excerpt(facts.relations[0])}. If column "
                f"{layout.names[at]!r} holds the real ones, such as {excerpt(cells[0])}, pass "
                f"{layout.flag((head, at, tail))}."
            )
            return


def check_order(layout: Layout, facts: Facts, number: int) -> None:
    """Stops if the columns were taken in an order that their values speak against."""
    (head, relation, tail), known = layout.positions, layout.options.known
    verbs = known.relations if known else None
    likelier = relation is not None and likelier_positions(facts, (head, relation, tail), verbs)
    if not likelier or relation is None:
        if layout.assumed:
            fact = "head {}, relation {}, tail {}".format(*map(excerpt, next(iter(facts))))
            first = f"{layout.table.unit} {number} was read as {fact}"
            layout.note(f"the columns have no names, so {first}. --columns changes that.")
        return
    (other,) = {head, tail} - {likelier[0], likelier[2]}
    kind = "weights or times" if likelier[1] is None else "the relations"
    doubt = f"column {other + 1} looks like {kind}, and column {relation + 1} holds names like "
    doubt += excerpt(facts.relations[0])
    if not layout.assumed:
        remedy = f"If it is wrong, pass --header=yes {columns_flag(likelier, len(layout.names))}."
        return layout.note(f"followed the header, but {doubt}. {remedy}")
    orders, numbers = {likelier: "if so"}, set(facts.tails if other == tail else facts.heads)
    if are_numbers(numbers) and not are_measures(numbers):
        whens = {None: "if its numbers are weights", other: "if they are relations"}
        orders = {(likelier[0], at, likelier[2]): when for at, when in whens.items()}
    orders[layout.positions] = "if they are in order"
    choices = {layout.flag(order): when for order, when in orders.items()}
    raise Doubt(f"{layout.table.where(number)}: the columns look swapped: {doubt}.", choices)
