"""Columns beside the fact that change what a row means: its truth, direction, types and labels."""

import itertools
import re
from collections.abc import Mapping, Sequence

from kgjax.data.facts import Facts
from kgjax.data.readers import guesses
from kgjax.data.readers.columns import Positions, label_column, squeeze, type_column
from kgjax.data.readers.headers import values_in
from kgjax.data.readers.id_spaces import Part, Spaces, column_spaces
from kgjax.data.readers.table import ITEM, Row, Table
from kgjax.data.readers.text import excerpt
from kgjax.errors import DataError

_TRUTH = re.compile(
    r"(is)?(label|truth|true|truthvalue|valid|correct|positive|exists?|holds|fact|gold|y|class"
    r"|target|groundtruth|goldlabel|truelabel|verdict)"
)
_NEGATION = re.compile(r"(is)?(negated|negation|negative|neg|false|not|qualifiers?)")
_DIRECTION = ("type", "direction", "directed", "edgetype")


def describing_columns(names: Sequence[str], positions: Positions) -> dict[str, int]:
    """The columns that may describe a row, by what they would say. Their values confirm it."""
    head, relation, tail = positions
    found = {"relation label": None if relation is None else label_column(names, relation)}
    for role, column in (("head", head), ("tail", tail)):
        found[f"{role} type"] = type_column(names, column, role)
        found[f"{role} label"] = label_column(names, column)
    others = [at for at in range(len(names)) if at not in positions and at not in found.values()]
    for at in others:
        word = squeeze(re.sub(r"(?<=.):.*", "", names[at]))
        is_unnamed = not word and (at == len(names) - 1 or not any(names))
        if _TRUTH.fullmatch(word) or is_unnamed:
            found[f"truth {at}"] = at
        elif _NEGATION.fullmatch(word):
            found[f"negation {at}"] = at
        elif word in _DIRECTION:
            found[f"direction {at}"] = at
    return {what: at for what, at in found.items() if at is not None and at not in positions}


def columns_to_keep(names: Sequence[str], positions: Positions, body: Sequence[Row]) -> set[int]:
    """The describing columns, less those whose first rows show that they hold no truth values."""
    kept = set()
    for what, at in describing_columns(names, positions).items():
        values = values_in(body, at)
        counts_rows = not names[at] and at == 0 and values == ["0", "1"]
        if not what.startswith("truth") or (guesses.are_mostly_truths(values) and not counts_rows):
            kept.add(at)
    return kept


def qualify(
    table: Table,
    facts: Facts,
    names: Sequence[str],
    positions: Positions,
    values: Mapping[int, list[str]],
    notes: list[str],
) -> tuple[Part, set[int]]:
    """Applies the describing columns, given the `values` of each. Also returns those it used."""
    columns = {
        what: at for what, at in describing_columns(names, positions).items() if at in values
    }
    part, used = _with_types_and_labels(facts, names, positions, columns, values)
    false, both_ways = [False] * len(facts), [table.undirected] * len(facts)
    for what, at in columns.items():
        if what.startswith("direction"):
            if marks := _undirected_rows(names[at], values[at]):
                both_ways = marks
                used.add(at)
        elif marks := _false_rows(table, what, names[at], at, values[at], notes):
            false = [one or other for one, other in zip(false, marks, strict=True)]
            used.add(at)
    if any(false) or any(both_ways):
        kept = [row for row, is_false in enumerate(false) if not is_false]
        mirrored = [row for row in kept if both_ways[row] and facts.heads[row] != facts.tails[row]]
        part = part.select(kept, mirrored)
        if mirrored:
            notes.append(
                f"{table.name}: {len(mirrored):,} undirected edges became a fact each way."
            )
    return part, used


def _with_types_and_labels(
    facts: Facts,
    names: Sequence[str],
    positions: Positions,
    columns: Mapping[str, int],
    values: Mapping[int, list[str]],
) -> tuple[Part, set[int]]:
    head, relation, tail = positions
    part, used = Part(facts), set()
    kinds: dict[str, list[str]] = {}
    for role, ids in (("head", facts.heads), ("tail", facts.tails)):
        typed, labelled = columns.get(f"{role} type"), columns.get(f"{role} label")
        # To some tools a label is a type, and then there are few.
        is_label = labelled is not None and squeeze(names[labelled]).endswith("label")
        if is_label and typed is None and 2 * len(set(values[labelled or 0])) <= len(set(ids)):
            typed, labelled = labelled, None
        if typed is not None:
            kinds[role] = [kind.strip(ITEM).partition(ITEM)[0] for kind in values[typed]]
            used.add(typed)
        if labelled is not None:
            keys = zip(kinds.get(role) or itertools.repeat(""), ids, strict=False)
            part.labels.update(zip(keys, values[labelled], strict=True))
            used.add(labelled)
    if (labelled := columns.get("relation label")) is not None:
        part.labels.update(
            zip((("", name) for name in facts.relations), values[labelled], strict=True)
        )
        used.add(labelled)
    if kinds:
        none = [""] * len(facts)
        part.spaces = Spaces(kinds.get("head", none), kinds.get("tail", none), "types")
    else:
        has_verbs = relation is not None and not guesses.are_numbers(facts.numbered.relations)
        part.spaces = column_spaces(names[head], names[tail], len(facts), has_verbs)
    return part, used


def _undirected_rows(name: str, values: list[str]) -> list[bool]:
    """Which rows hold both ways; empty if the column does not tell."""
    said = set(values) - {""}
    if squeeze(name) == "directed" and guesses.are_truths(said):
        return [value.casefold() in guesses.FALSE for value in values]
    if guesses.are_directions(said):
        return [value.casefold() in guesses.UNDIRECTED for value in values]
    return []


def _false_rows(
    table: Table, what: str, name: str, at: int, values: list[str], notes: list[str]
) -> list[bool]:
    """Which rows a column marks as false; empty if it does not tell."""
    said = {value.casefold() for value in set(values)} - {""}
    column = repr(name) if name else at + 1
    odd = said - guesses.TRUE - guesses.FALSE
    is_mixed = what.startswith("truth") and said & guesses.TRUE and said & guesses.FALSE
    is_count = not name and guesses.are_numbers(odd)
    if odd and is_mixed and not is_count and guesses.are_mostly_truths(list(filter(None, values))):
        raise DataError(
            f"{table.origin}: column {column} marks rows as true or false, but also holds "
            f"{excerpt(min(odd))}.\nCorrect that, or call the column weight in --columns if it "
            "means something else."
        )
    words = _false_words(what, name, said)
    marks = [value.casefold() in words for value in values] if words else []
    if marks and all(marks):
        raise DataError(
            f"{table.origin}: column {column} marks every row as false. Remove the column if it "
            "means something else."
        )
    if any(marks):
        notes.append(
            f"{table.name}: left out {sum(marks):,} rows that column {column} marks as false. If "
            "it means something else, call it weight in --columns."
        )
    return marks


def _false_words(what: str, name: str, said: set[str]) -> frozenset[str]:
    """The values that mark a row as false in a column that holds `said`; none if it is no such."""
    if what.startswith("negation"):
        if squeeze(name).startswith("qualifier"):
            return frozenset(value for value in said if re.match(r"not($|\|)", value))
        marks = guesses.TRUE - {"positive", "pos"} | {"not", "negated"}
        return marks if said <= marks | guesses.FALSE else frozenset()
    if what.startswith("truth") and guesses.are_truths(said):
        # Some benchmarks end each row with a 0 or a -1 that means nothing.
        return guesses.FALSE if name or said & guesses.TRUE else frozenset()
    return frozenset()
