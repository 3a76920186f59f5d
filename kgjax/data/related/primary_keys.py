"""Infers the primary key of a table that declares none."""

import itertools
import re
from collections.abc import Sequence

from kgjax.data.related import words
from kgjax.data.related.schema import NO_KEY, Columns, RelatedTable

# A column that is called like the key stays the key if a few rows repeat or lack one.
_LEAST_DISTINCT = 0.75
_MOST_REPEATED_LINKS = 0.05
_NO_KEY_VALUE = re.compile(r"-?\d*[.,]\d*[1-9]\d*|\d{4}-\d\d-\d\d.*|.{100,}", re.DOTALL)
_LEADING_COLUMNS = 4  # Authors put the columns of a key first.


def single_key(table: RelatedTable, tables: Sequence[RelatedTable]) -> Columns:
    """The column that is called like the table's key, else a leading one whose cells all differ."""
    columns = table.readable_columns()
    called = [at for at in columns if words.is_own_key_name(table.header[at], table.name)]
    # `id` goes before `order_no`, and that before `order`.
    called.sort(
        key=lambda at: (not _says_id(table.header[at]), not words.is_id_name(table.header[at]))
    )
    for column in called:
        distinct = len(set(table.cells[column]) - NO_KEY)
        may_repeat = _says_id(table.header[column])
        if distinct >= (_LEAST_DISTINCT if may_repeat else 1) * len(table):
            return (column,)
    for column in columns:
        name = table.header[column]
        may_be_key = column == columns[0] or words.is_id_name(name)
        if may_be_key and not words.is_measure_name(name) and is_unique(table, (column,)):
            is_value = any(map(_NO_KEY_VALUE.fullmatch, table.cells[column]))
            if not is_value and not _is_named_after_another(table, column, tables):
                return (column,)
    return ()


def composite_key(table: RelatedTable) -> Columns:
    """For a table with no key of its own: foreign keys, perhaps with more, that tell rows apart."""
    referring = [foreign_key.columns for foreign_key in table.foreign_keys]
    pairs = [one + other for one, other in itertools.combinations(referring, 2)]
    leading = [
        column
        for column in table.readable_columns()[:_LEADING_COLUMNS]
        if not any(re.fullmatch(r"-?\d*\.\d+", cell) for cell in table.cells[column])
    ]
    prefixes = [tuple(leading[:size]) for size in range(2, len(leading) + 1)]
    # A reference that no row repeats, as the first column, makes this a table of further details.
    first = [columns for columns in referring if columns == tuple(leading[: len(columns)])]
    # One row that is listed twice must not turn a join table into another kind of table.
    if len(pairs) == 1:
        repeated = len(table) - len(set(table.tuples(pairs[0])))
        if repeated <= _MOST_REPEATED_LINKS * len(table):
            return tuple(sorted({*pairs[0]}))
    choices = [*first, *pairs]
    if referring:
        choices += [prefix for prefix in prefixes if _may_be_key(table, prefix)]
    return next((tuple(sorted({*choice})) for choice in choices if is_unique(table, choice)), ())


def is_unique(table: RelatedTable, columns: Columns) -> bool:
    """Whether every row has these columns filled, and no two rows alike."""
    is_filled = all(NO_KEY.isdisjoint(table.cells[column]) for column in columns)
    return is_filled and len(set(table.tuples(columns))) == len(table)


def _says_id(column: str) -> bool:
    return "".join(words.words_of(column)).endswith(("id", "key", "pk"))


def _may_be_key(table: RelatedTable, columns: Columns) -> bool:
    """Amounts may happen to differ, but only a place in time or in a list is part of a key."""
    names = [table.header[column] for column in columns]
    ordinals = {"year", "month", "day", "position", "rank"}
    return all(not words.is_measure_name(n) or ordinals & {*words.words_of(n)} for n in names)


def _is_named_after_another(
    table: RelatedTable, column: int, tables: Sequence[RelatedTable]
) -> bool:
    name = table.header[column]
    of_table = words.match(name, table.name, False)
    for other in (other for other in tables if other is not table):
        theirs = words.match(name, other.name, False)
        if theirs > of_table or (
            theirs == of_table != words.Match.NONE and len(other.name) < len(table.name)
        ):
            return True
        # Of two tables that start with one column, the key is that of the one with more of them.
        if theirs == of_table and other.header[:1] == [name] and words.subject_of(name):
            is_smaller = (len(table), len(table.header)) < (len(other), len(other.header))
            if is_smaller and is_unique(other, (0,)):
                return True
    return False
