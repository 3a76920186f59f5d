"""Gives a stored dataset of an earlier release the fields that it did not write."""

import re
from typing import Any

import numpy as np

# Releases 1 and 2 recorded a draw, and where types came from, only in the summary's sentences.
_DRAW = re.compile(r"Drew (dev and test|dev|test) from the facts, with split seed (-?\d+)\.")
_SOME_STATED = re.compile(r"Types of [\d,]+ entities come from ")
_SOME_INFERRED = re.compile(r"[\d,]+ entities have no stated type")


def migrate(
    record: dict[str, Any], arrays: dict[str, np.ndarray]
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The contents of `dataset.json` and `dataset.npz`, as they are written today."""
    if "drawn" not in record:
        arrays = arrays | {"type_inferred": _inferred_types(record)[arrays["type_of"]]}
        record = record | _draw(record)
    texts: dict[str, Any] = {"labels": {}, "descriptions": {}}
    no_facts = {name: np.zeros((0, 3), np.int32) for name in ("rejected", "confirmed")}
    return texts | record, no_facts | arrays


def _draw(record: dict[str, Any]) -> dict[str, Any]:
    if found := next(filter(None, map(_DRAW.fullmatch, record["summary"]["notes"])), None):
        return {"drawn": found[1].split(" and "), "split_seed": int(found[2])}
    return {"drawn": ["dev", "test"] if record["auto_split"] else [], "split_seed": None}


def _inferred_types(record: dict[str, Any]) -> np.ndarray:
    """[T] whether each type has a name that inference could have given it in this graph."""
    notes = record["summary"]["notes"]
    names = {f"{end} of {name}" for end in ("head", "tail") for name in record["relations"]}
    names.add("untyped")
    if any(map(_SOME_STATED.match, notes)) and not any(map(_SOME_INFERRED.match, notes)):
        names.clear()
    return np.array([name in names for name in record["types"]], bool)
