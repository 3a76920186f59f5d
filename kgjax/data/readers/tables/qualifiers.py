"""Columns beside the fact that change what a row means: its truth, direction, types and labels."""

import itertools
from collections.abc import Mapping

from kgjax.data.readers.tables import guesses
from kgjax.data.readers.tables.columns import squeeze
from kgjax.data.readers.tables.id_spaces import Part, add_column_spaces
from kgjax.data.readers.tables.layout import Layout
from kgjax.data.readers.tables.rows import ITEM
from kgjax.errors import DataError

Values = Mapping[int, list[str]]  # The cells of some columns, one for each fact.


def qualify(layout: Layout, part: Part, values: Values) -> tuple[Part, set[int]]:
    """Applies the describing columns that have `values`. Also returns those that it used."""
    columns = {what: at for what, at in layout.describing().items() if at in values}
    facts, used = part.facts, _typed(layout, part, columns, values)
    false, both_ways = set[int](), [layout.table.undirected] * len(facts)
    for what, at in columns.items():
        if what.startswith("direction") and (words := _undirected(layout.names[at], values[at])):
            both_ways = [value.casefold() in words for value in values[at]]
            used.add(at)
        elif what.startswith(("truth", "negation")):
            false.update(marked := _false_rows(layout, at, values[at]))
            if marked or (
                layout.truth_column(at).asks and guesses.are_truths({*values[at]} - {""})
            ):
                used.add(at)
    if false or any(both_ways):
        rejected = part.select(sorted(false), both_ways)
        part = part.select([row for row in range(len(facts)) if row not in false], both_ways)
        part.rejected = rejected
        if mirrored := len(part.facts) + len(false) - len(facts):
            layout.note(f"{mirrored:,} undirected edges became a fact each way.")
    return part, used


def _typed(layout: Layout, part: Part, columns: dict[str, int], values: Values) -> set[int]:
    """Gives `part` its nodes, labels and id spaces. Returns the columns that it used."""
    (head, relation, tail), names = layout.positions, layout.names
    part.nodes, part.columns = layout.table.nodes, names
    facts, kinds = part.facts, {}
    for role, ids in (("head", facts.heads), ("relation", facts.relations), ("tail", facts.tails)):
        typed, labelled = columns.get(f"{role} type"), columns.get(f"{role} label")
        if labelled is not None and typed is None and "relation label" not in columns:
            # To some tools a label is a type, and then there are few.
            are_few = 2 * len(set(values[labelled])) <= len(set(ids))
            if are_few and squeeze(names[labelled]).endswith("label"):
                typed, labelled = labelled, None
        if typed is not None:
            kinds[role] = [kind.strip(ITEM).partition(ITEM)[0] for kind in values[typed]]
        if labelled is not None:
            keys = zip(kinds.get(role) or itertools.repeat(""), ids, strict=False)
            part.labels.update(zip(keys, values[labelled], strict=True))
    if kinds:
        part.within(kinds.get("head", ""), kinds.get("tail", ""), "types")
    else:
        has_verbs = relation is not None and not guesses.are_numbers(facts.numbered.relations)
        add_column_spaces(part, names[head], names[tail], has_verbs)
    return {at for what, at in columns.items() if what.endswith(("type", "label"))}


def _undirected(name: str, cells: list[str]) -> frozenset[str]:
    """The values that mark a row as undirected; none if the column does not tell."""
    said = set(cells) - {""}
    if squeeze(name) == "directed" and guesses.are_truths(said):
        return guesses.FALSE
    return guesses.UNDIRECTED if guesses.are_directions(said) else frozenset()


def _false_rows(layout: Layout, at: int, cells: list[str]) -> list[int]:
    """The positions of the facts that a column marks as false."""
    column = layout.truth_column(at)
    marks = column.false_values(cells, layout.table.origin)
    if not (rows := [row for row, cell in enumerate(cells) if cell in marks] if marks else []):
        return []
    cause = f"column {repr(layout.names[at]) if layout.names[at] else at + 1} marks"
    remedy = "If it means something else, call it weight in --columns."
    if len(rows) == len(cells):
        if layout.options.known and {*map(squeeze, marks)} == {"rejected"}:
            return []  # A list of rejected facts, as `update --reject` takes it.
        raise DataError(f"{layout.table.origin}: {cause} every row as false. {remedy}")
    layout.note(f"left out {len(rows):,} rows that {cause} as false. {remedy}")
    return rows
