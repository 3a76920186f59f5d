"""Numbers, dates, categories, names and text among a graph's tails: which is which, and parsing."""

from kgjax.data.literals.cells import is_missing, unquote
from kgjax.data.literals.column import Column, read_column, read_values
from kgjax.data.literals.deciding import decide_kinds
from kgjax.data.literals.separating import separate_values, source_spelling

__all__ = [
    "Column",
    "decide_kinds",
    "is_missing",
    "read_column",
    "read_values",
    "separate_values",
    "source_spelling",
    "unquote",
]
