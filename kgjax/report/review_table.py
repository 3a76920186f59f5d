"""Results as a table for review: a row for each fact, with an empty cell for its verdict.

`curation/verdicts/table.py` reads it back.
"""

from typing import Any

from kgjax.curation.verdicts import exact_names
from kgjax.inference.answers import Fact
from kgjax.inference.results import LABELS, ROLES, Results, table_of
from kgjax.inference.short_names import ShortNames

_SOURCE = ("file", "sheet", "row")


def review_table(results: Results[Any]) -> tuple[list[str], list[dict[str, Any]]]:
    """The columns and the rows: those of `to_dicts`, and what a review needs beyond them."""
    table = table_of(results)
    rows = [row | _review_cells(fact, row) for fact, row in table.rows()]
    shorten = ShortNames.of(table.origin.dataset)
    for row in rows:
        row |= {name: shorten(row[name]) for name in ("against", "reasons") if row.get(name)}

    def is_used(column: str) -> bool:
        return any(row.get(column) is not None for row in rows)

    first = [name for name in table.columns if name in (*ROLES, "confidence") or name in LABELS]
    middle = ["verdict", *filter(is_used, ["assessment"]), *table.columns[len(first) :]]
    last = [] if table.kind == "duplicates" else ["known"]
    last += filter(is_used, ("new", *_SOURCE, exact_names.COLUMN))
    columns = list(dict.fromkeys([*first, *middle, *last]))
    return columns, [{name: row.get(name) for name in columns} for row in rows]


def _review_cells(fact: Fact | None, row: dict[str, Any]) -> dict[str, Any]:
    """The audit's own `verdict` becomes `assessment`, and leaves its column to the owner."""
    source = fact.source if fact and fact.source else {}
    return {
        "verdict": None,
        "assessment": row.get("verdict"),
        exact_names.COLUMN: exact_names.encode(
            {name: row.get(name) for name in (*ROLES, "instead", "instead_head")}
        ),
        **{name: source.get(name) for name in _SOURCE},
    }
