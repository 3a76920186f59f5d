"""Numbers, dates, categories, names and text among a graph's tails: which is which, and parsing."""

from kgjax.data.literals.cells import is_missing, unquote
from kgjax.data.literals.column import Column, read_column, read_values

__all__ = [
    "Column",
    "is_missing",
    "read_column",
    "read_values",
    "unquote",
]
