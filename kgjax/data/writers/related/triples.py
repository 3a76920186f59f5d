"""Turns changes to a graph into edits of the plain table of triples that lists its facts."""

import collections
import re

from kgjax.data.facts import Triple
from kgjax.data.related.schema import RelatedTable
from kgjax.data.source_files import SourceFile
from kgjax.data.writers.changes import Changes
from kgjax.data.writers.related.edits import Cell, Edits
from kgjax.errors import DataError


def plan_triple_edits(
    file: SourceFile, changes: Changes, table: RelatedTable | None = None
) -> Edits:
    """The edits to the database's `table`, or else to one that is named as the file and its header.

    Raises:
      DataError: the file is no table with a fact in each row.
    """
    layout = file.layout
    if layout is None or layout.tail is None:
        raise DataError(
            f"{file.name} is no table with a fact in each row, so SQL cannot say what to change.\n"
            "Write the corrected file instead, by giving --output the ending that it has."
        )
    columns = (layout.head, layout.relation, layout.tail)
    if table is None:
        table, columns = _as_table(file), (0, None if layout.relation is None else 2, 1)
        rows = list(range(len(file.facts)))
    else:
        rows = (file.rows - 1).tolist()
    spellings = {  # An id may have gained its column's name.
        name: spelling
        for fact, spelled in zip(file.facts, file.spelled, strict=True)
        for name, spelling in zip(fact, spelled, strict=True)
    }
    edits = Edits()

    def cells(fact: Triple) -> dict[int, Cell]:
        pairs = zip(columns, fact, strict=True)
        return {at: Cell(spellings.get(name, name)) for at, name in pairs if at is not None}

    def fits(fact: Triple) -> bool:
        if layout.relation is None and fact[1] != layout.only_relation:
            edits.failed[fact] = "no column of the table holds relations"
            return False
        return True

    wanted = changes.all_renamed([*changes.replaced.values(), *changes.added])
    unwanted = set(changes.all_renamed([*changes.removed, *changes.replaced])).difference(wanted)
    successors = {
        changes.renamed(old): changes.renamed(new) for old, new in changes.replaced.items()
    }
    rows_of: dict[Triple, list[int]] = collections.defaultdict(list)
    for fact, row, is_mirrored in zip(file.facts, rows, file.mirrored, strict=True):
        rows_of[fact] += [] if is_mirrored else [row]
    present = {fact for fact in rows_of if changes.renamed(fact) == fact and fact not in unwanted}
    for fact in [fact for fact in rows_of if fact not in present and rows_of[fact]]:
        new = changes.renamed(fact)
        new = successors.get(new) if new in unwanted else new
        if new is None or new in present:
            for row in rows_of[fact]:
                edits.delete(table, row)
        elif fits(new):
            present.add(new)
            for row in rows_of[fact]:
                edits.update(table, row, cells(new))
    lacking = [at for at, has_default in table.required.items() if not has_default]
    for fact in (fact for fact in wanted if fact not in present and fits(fact)):
        if needed := tuple(at for at in lacking if at not in columns):
            edits.failed[fact] = f"a new row of {table.name} needs its {table.spelled(needed)}"
        else:
            edits.insert(table, cells(fact))
    return edits


def _as_table(file: SourceFile) -> RelatedTable:
    """The heads, the tails and any relations of a file, as the table that it was exported from."""
    assert file.layout
    layout, spelled = file.layout, file.spelled
    name = file.sheet or re.sub(r"(?i)(\.\w+)(\.(gz|bz2|xz))?$", "", file.location.name)
    roles = {"head": layout.head, "tail": layout.tail, "relation": layout.relation}
    header = [
        "".join(layout.columns[at : at + 1]) or role for role, at in roles.items() if at is not None
    ]
    cells = [spelled.heads, spelled.tails, spelled.relations][: len(header)]
    return RelatedTable(name, header, list(cells), file.rows.tolist(), file.name)
