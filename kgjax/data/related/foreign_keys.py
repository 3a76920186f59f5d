"""Infers foreign keys from the names of columns and from the values that they share.

Shared values are evidence only if chance would not explain them. Any column of small integers lies
within any table's ids, so such a column needs a name that points to the table.
"""

import collections
import dataclasses
import math
import re
from collections.abc import Sequence

from kgjax.data.literals.cells import is_missing
from kgjax.data.related import words
from kgjax.data.related.primary_keys import is_unique
from kgjax.data.related.schema import ForeignKey, RelatedTable, plain_key
from kgjax.data.related.words import Match

# The share of a column's cells that must name a row: most of them if the column is named after the
# table, and else nearly all.
_MOST, _NEARLY_ALL = 0.5, 0.9
_SURPRISING = math.log(1e-6)  # The log of a chance that is too small for a coincidence.
_CHARACTER_CHANCE = math.log(0.1)  # That a character of two unrelated codes is the same.
_NO_REFERENCE = frozenset({"0", "-1"})  # What some exports write where a row refers to nothing.
_NATURAL_KEYS = frozenset({"name", "slug", "sku", "email", "username", "isbn", "iso", "symbol"})


@dataclasses.dataclass(frozen=True)
class _Target:
    """A column whose cells each name one row."""

    table: RelatedTable
    column: int
    values: frozenset[str]
    largest: int | None  # None unless all are whole numbers.

    @classmethod
    def of(cls, table: RelatedTable, column: int) -> "_Target":
        values = frozenset(map(plain_key, table.cells[column])) - {""}
        are_numbers = all(value.isdecimal() and len(value) < 40 for value in values)
        return cls(table, column, values, max(map(int, values), default=0) if are_numbers else None)

    @property
    def is_primary(self) -> bool:
        return self.table.key == (self.column,)


def add_single_keys(tables: Sequence[RelatedTable]) -> None:
    """Adds the foreign keys of one column. Beside declared ones, only names are trusted."""
    any_declared = any(table.foreign_keys for table in tables)
    targets = [_Target.of(table, at) for table in tables for at in _identifying_columns(table)]
    for table in tables:
        for column in sorted(set(table.readable_columns()) - table.referring_columns()):
            if target := _best_target(table, column, targets, any_declared):
                foreign_key = ForeignKey((column,), target.table.name, (target.column,))
                table.foreign_keys.append(foreign_key)
        table.foreign_keys.sort(key=lambda foreign_key: foreign_key.columns)


def add_composite_keys(tables: Sequence[RelatedTable]) -> None:
    """Adds a foreign key where a table has all the columns of another's composite key."""
    for target in (table for table in tables if len(table.key) > 1):
        names = [words.words_of(target.header[column]) for column in target.key]
        rows = set(target.tuples(target.key))
        for table in tables:
            header = list(map(words.words_of, table.header))
            if table is target or not set(names) <= set(header):
                continue
            columns = tuple(map(header.index, names))
            replaced = [other for other in table.foreign_keys if set(other.columns) <= set(columns)]
            if set(table.key) == set(columns) or any(other.is_declared for other in replaced):
                continue
            if 0 < _NEARLY_ALL * len(table) <= sum(row in rows for row in table.tuples(columns)):
                kept = [other for other in table.foreign_keys if other not in replaced]
                table.foreign_keys = [ForeignKey(columns, target.name, target.key), *kept]


def _identifying_columns(table: RelatedTable) -> list[int]:
    """The table's key, and other columns that may be referred to, such as a code or a name."""
    found = list(table.key) if len(table.key) == 1 else []
    for column in set(table.readable_columns()) - {*table.key, *table.referring_columns()}:
        name = table.header[column]
        is_own = words.is_own_key_name(name, table.name)
        if (is_own or _NATURAL_KEYS & {*words.words_of(name)}) and is_unique(table, (column,)):
            found.append(column)
    return found


def _best_target(
    table: RelatedTable, column: int, targets: Sequence[_Target], names_only: bool
) -> _Target | None:
    """The one column that this one refers to. With two that fit equally well, there is none."""
    name = table.header[column]
    if words.subject_of(name) and (*words.subject_of(name), "type") in map(
        words.words_of, table.header
    ):
        return None  # `owner_type` says, row by row, which table `owner_id` refers to.
    counts: dict[str, int] = collections.Counter()
    for cell, count in collections.Counter(table.cells[column]).items():
        counts[plain_key(cell)] += count
    missing = {value for value in counts if value in _NO_REFERENCE or is_missing(value)}
    total = sum(count for value, count in counts.items() if value not in missing)
    ranked = []
    for target in targets:
        if target.table is table and (target.column == column or column in table.key):
            continue
        shared = (counts.keys() & target.values) - missing
        match = _match(table, column, target)
        # An empty column, or one into an empty table, has only its name to go by.
        is_blank = (
            (not total or not target.values) and match == Match.NAME and words.is_id_name(name)
        )
        share = sum(counts[value] for value in shared) / total if total else 0.0
        if match >= Match.LAST_WORDS:
            fits = share >= _MOST or (is_blank and target.is_primary)
        elif names_only or share < _NEARLY_ALL or not target.is_primary or table.key == (column,):
            fits = False
        else:
            fits = match > Match.NONE or _is_no_coincidence(name, shared, total, target)
        if fits:
            named = words.table_words(target.table.name)
            # `order_item_id` means `order_items`, not `items`; `author_id` means `shop_author`,
            # not `shop_book_authors`.
            closeness = len(named) if match == Match.NAME else -len(named)
            if match < Match.STEM:  # Of several tables of people, a role means the users.
                closeness = named[-1:] == ("user",)
            is_near = target.table.sql_name[:-1] == table.sql_name[:-1]
            ranked.append(((match, closeness, share, is_near, target.is_primary), target))
    ranked.sort(key=lambda pair: pair[0], reverse=True)
    return ranked[0][1] if ranked and (len(ranked) == 1 or ranked[0][0] > ranked[1][0]) else None


def _match(table: RelatedTable, column: int, target: _Target) -> Match:
    name, key_name = table.header[column], target.table.header[target.column]
    column_words, key = _unprefixed(table, name), _unprefixed(target.table, key_name)
    if table.key == (column,) and words.is_own_key_name(name, table.name):
        return Match.NONE
    match = words.match(name, target.table.name, target.table is table)
    if column_words[-len(key) :] == key and key:
        # `country_name` for `countries.name`, and `emp_no` for `employees.emp_no`.
        before = "_".join(column_words[: -len(key)])
        if before and words.match(before, target.table.name, False) == Match.NAME:
            return Match.NAME
        # Two tables may well each have a `name`, an `id` or a `level` of their own.
        is_id = re.search("(id|key|no|number|code)$", key[-1]) or target.largest is None
        is_telling = is_id and words.subject_of("_".join(key)) and "name" not in key
        if is_telling and target.is_primary and table.key != (column,):
            return max(match, Match.LAST_WORDS)
    return match


def _unprefixed(table: RelatedTable, name: str) -> words.Words:
    """A column's words without one that all its table's columns start with, as in `o_custkey`."""
    all_words = [words.words_of(column) for column in table.header]
    is_shared = len({of_column[:1] for of_column in all_words}) == 1 and len(all_words) > 1
    found = words.words_of(name)
    return found[1:] if is_shared and len(found) > 1 and len(found[0]) < 3 else found


def _is_no_coincidence(name: str, shared: set[str], cells: int, target: _Target) -> bool:
    """Whether the values alone show that a column refers to `target`."""
    if words.is_measure_name(name):
        return False
    if target.largest is None:
        return _CHARACTER_CHANCE * sum(map(len, shared)) < _SURPRISING and len(shared) > 1
    density = len(target.values) / (target.largest + 1)
    if density < _MOST and not words.is_reference_name(name):
        # Amounts may fall within a run of ids, such as 10248 to 11077, but not between its gaps.
        density = len(target.values) / (target.largest - min(map(int, target.values)) + 1)
    if density < _MOST:
        return len(shared) * math.log(density) < _SURPRISING
    # Ids that count up: the column must use them all, and so many that the equal count is no luck.
    uses_all = len(shared) == len(target.values) >= 20 and cells > len(shared)
    return uses_all and words.is_reference_name(name)
