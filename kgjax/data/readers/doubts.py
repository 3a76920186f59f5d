"""Stops, or leaves a note, when a table's facts cast doubt on how it was read."""

import collections
import re
from collections.abc import Sequence

from kgjax.data.facts import Facts
from kgjax.data.readers import guesses
from kgjax.data.readers.columns import columns_flag, header_roles
from kgjax.data.readers.layout import Layout
from kgjax.data.readers.options import ReadOptions
from kgjax.data.readers.table import Row, Table
from kgjax.data.readers.text import excerpt
from kgjax.errors import DataError

# From this many rows, a first row that shares no name with the others is worth a remark.
_ROWS_TO_STAND_OUT = 20
_ROWS_TO_LOOK_WIDE = 8
_WIDE = "--wide if each row is about the entity in its first cell"


def check_titles(table: Table, titles: Sequence[Row], facts: Facts, layout: Layout) -> None:
    """Stops if a row that was skipped as a title is a fact, cut short or delimited otherwise."""
    titles = [row for row in titles if not row[1][0].startswith(("#", "%"))]
    if not titles:
        return
    if len(titles) >= len(facts) and layout.assumed and layout.positions[1] is None:
        raise DataError(
            f"{table.where(titles[0][0])}: {excerpt(' '.join(titles[0][1]))} is no table row.\n"
            "Give a head, a relation and a tail on each line, or name the --delimiter."
        )
    entities, relations = facts.entities(), set(facts.relations)
    for number, cells in titles:
        line = "\t".join(filter(None, cells))
        parts = [part.strip(' "') for part in re.split("[\t,;|]", line)]
        words = line.split()[:100]
        is_fact = len(parts) > 1 and not relations.isdisjoint(parts)
        for pieces in (parts, words):
            is_fact |= len(pieces) in (2, 3) and sum(piece in entities for piece in pieces) > 1
        is_fact |= len(words) == 2 and len(relations) == 1 and not entities.isdisjoint(words)
        for at in range(1, len(words)):
            ends = (" ".join(words[:at]), " ".join(words[at + 1 :]))
            is_fact |= words[at] in relations and (len(words) == 3 or not entities.isdisjoint(ends))
        if is_fact:
            raise DataError(
                f"{table.where(number)}: {excerpt(line)} looks like a fact, but its cells are not "
                "laid out as in the other rows.\nWrite it as they are, or start it with '# ' if it "
                "is a title."
            )


def check_header(
    table: Table, facts: Facts, layout: Layout, first: Row, options: ReadOptions, notes: list[str]
) -> None:
    """Stops when the rest of the table casts doubt on what the first row was taken for."""
    relation_at = layout.positions[1]
    may_be_wide = layout.assumed and relation_at is not None and len(facts) >= _ROWS_TO_LOOK_WIDE
    if layout.header:
        number, cells = layout.header
        head, relation, tail = (
            cells[at] if at is not None and at < len(cells) else None for at in layout.positions
        )
        if table.header is None and relation in facts.relations and {head, tail} & facts.entities():
            raise DataError(
                f"{table.where(number)}: {excerpt(', '.join(cells))} looks like a header, but the "
                "facts use the same names.\nPass --header=yes to skip it or --header=no to read it."
            )
        if may_be_wide and not header_roles(cells) and len(set(facts.heads)) == len(facts):
            raise DataError(
                f"{table.origin}: no column is called the relation.\nPass {_WIDE}, or "
                f"{columns_flag(layout.positions, header=cells)} if each row is a fact."
            )
        return
    fact = next(iter(facts))
    names = fact if relation_at is not None else fact[::2]
    if relation_at is not None and facts.relations.count(fact[1]) > 1:
        return
    columns = (facts.heads, facts.relations, facts.tails)
    if any(sum(column.count(name) for column in columns) > fact.count(name) for name in names):
        return
    known = options.known
    if known and any(name in known.entities or name in known.relations for name in names):
        return
    where = f"{table.unit} {first[0]}: {excerpt(', '.join(names))}"
    remedy = "--header=yes to skip it or --header=no to read it"
    is_doubtful = bool(header_roles([name for name in names if len(name) > 2]))
    if len(facts) >= _ROWS_TO_LOOK_WIDE and not is_doubtful:
        uses = collections.Counter(facts.heads + facts.tails)
        is_alone = sum(uses[head] == uses[tail] == 1 for head, _, tail in facts) == 1
        repeats = 2 * len(set(facts.relations)) < len(facts)
        if may_be_wide and repeats and (is_alone or len(set(facts.heads)) == len(facts)):
            is_doubtful = len(set(facts.relations)) > 2 and facts.entities().isdisjoint(
                facts.relations
            )
            is_doubtful &= set(facts.heads).isdisjoint(facts.tails)
            remedy = f"{_WIDE}; else {remedy}"
        elif relation_at is None:
            is_doubtful = is_alone and not any(map(str.isdecimal, names))
    if is_doubtful:
        raise DataError(f"{table.origin}, {where} could be a header or a fact.\nPass {remedy}.")
    if len(facts) >= _ROWS_TO_STAND_OUT and not guesses.are_numbers(names):
        notes.append(
            f"{table.name}, {where} shares no name with the other rows and was read as a fact. "
            "If it is a header, pass --header=yes, or --wide if each row is about one entity."
        )


def check_order(
    table: Table, facts: Facts, layout: Layout, first: Row, options: ReadOptions, notes: list[str]
) -> None:
    """Stops if the columns were taken in an order that their values speak against."""
    head_at, relation_at, tail_at = layout.positions
    likelier = None
    if relation_at is not None:
        known = options.known.relations if options.known else None
        likelier = guesses.likelier_positions(facts, (head_at, relation_at, tail_at), known)
    if likelier is None or relation_at is None:
        if layout.assumed:
            head, relation, tail = map(excerpt, next(iter(facts)))
            notes.append(
                f"{table.name} does not name its columns, so {table.unit} {first[0]} was read as "
                f"head {head}, relation {relation}, tail {tail}. --columns changes that."
            )
        return
    (other,) = {head_at, tail_at} - {likelier[0], likelier[2]}
    kind = "weights or times" if likelier[1] is None else "the relations"
    doubt = (
        f"column {other + 1} looks like {kind}, and column {relation_at + 1} holds names like "
        f"{excerpt(facts.relations[0])}."
    )
    width, header = len(layout.names), layout.header and layout.header[1]
    if not layout.assumed:
        notes.append(
            f"{table.name} was read as its header says, but {doubt} If the header is wrong, pass "
            f"--header=yes {columns_flag(likelier, width)}."
        )
        return
    remedy = columns_flag(likelier, width, header)
    numbers = set(facts.tails if other == tail_at else facts.heads)
    if guesses.are_numbers(numbers) and not guesses.are_measures(numbers):
        weights, ids = (
            columns_flag((likelier[0], at, likelier[2]), width, header) for at in (None, other)
        )
        remedy = f"{weights} if its numbers are weights, {ids} if they are relations"
    raise DataError(
        f"{table.where(first[0])}: the columns look swapped: {doubt}\nPass {remedy}, or "
        f"{columns_flag(layout.positions, width, header)} if they are in order."
    )
