"""Writes a graph with changes carried out: in its source's format, in another, or as a patch."""

from kgjax.data.writers.changes import Changes, RelationMerge, corrected_facts
from kgjax.data.writers.correct import write_corrected
from kgjax.data.writers.outcome import Applied

__all__ = ["Applied", "Changes", "RelationMerge", "corrected_facts", "write_corrected"]
