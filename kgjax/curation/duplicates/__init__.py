"""Finds the entities and relations that are one thing under two names. It needs no training.

`search.py` has the steps in order: read the dataset (`reading.py`), score pairs in rounds
(`rounds.py`), keep the groups consistent (`groups.py`) and give reasons (`reasons.py`).
"""

from kgjax.curation.duplicates.explaining import LikelyDuplicates
from kgjax.curation.duplicates.results import Decided, Duplicate, marked_new
from kgjax.curation.duplicates.search import find_duplicates

__all__ = ["Decided", "Duplicate", "LikelyDuplicates", "find_duplicates", "marked_new"]
