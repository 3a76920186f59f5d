"""What answers need to be told about the facts that they make. `curation` tells them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kgjax.counts.rule import Record, Rule
from kgjax.inference.answers import Objection
from kgjax.model.evidence import Evidence


class Judgment(NamedTuple):
    """How sure the facts are that N answers to one question make.

    Attributes:
      answers: [N] entity ids.
      confidences: [N] from 0 to 1.
      objections: gives what speaks against the fact in a row. It also takes the relations along
        the first path shown for it, from the question's entity; those are none if it has no path.
      record: gives a rule's record, or None for a rule that is not to be shown as a reason.
    """

    answers: np.ndarray
    confidences: np.ndarray
    objections: Callable[[int, tuple[int, ...]], list[Objection]]
    record: Callable[[Rule], Record | None]


# Judges [N] answers to the question that gave the evidence.
Judge = Callable[[Evidence, np.ndarray], Judgment]
