"""What the search for duplicates is told, and what it returns."""

import dataclasses
from collections.abc import Collection
from typing import Any

from kgjax.inference.answers import Objection, labelled

ENTITY, RELATION, INVERSE = "entity", "relation", "inverse"


@dataclasses.dataclass(frozen=True)
class Duplicate:
    """Two names that may stand for one thing, and the reasons for and against.

    Attributes:
      kind: "entity"; "relation" for synonyms; or "inverse" if one relation is the other reversed.
      head: the name to drop.
      tail: the name to keep, which is the one with more facts.
      confidence: from 0 to 1, the chance that they are the same.
      reasons: a sentence for each thing that speaks for it.
      against: what speaks against it, with the facts that it quotes.
      head_label, tail_label: readable names, or None.
    """

    kind: str
    head: str
    tail: str
    confidence: float
    reasons: list[str] = dataclasses.field(default_factory=list)
    against: list[Objection] = dataclasses.field(default_factory=list)
    head_label: str | None = None
    tail_label: str | None = None

    def __str__(self) -> str:
        head, tail = labelled(self.head, self.head_label), labelled(self.tail, self.tail_label)
        if self.kind == ENTITY:
            return f"{head} = {tail}"
        return f"-{head}-> = " + (f"<-{tail}-" if self.kind == INVERSE else f"-{tail}->")

    def to_json(self) -> dict[str, Any]:
        """The pair as `duplicates --json` prints it."""
        fields = {name: value for name, value in vars(self).items() if value is not None}
        return fields | {"against": [objection.to_json() for objection in self.against]}

    def to_row(self) -> dict[str, Any]:
        """The pair as a row of a table for review, whose `verdict` the owner fills in."""
        joined = {
            "reasons": " | ".join(self.reasons),
            "against": " | ".join(map(str, self.against)),
        }
        return vars(self) | {"relation": None, "verdict": None} | joined


@dataclasses.dataclass(frozen=True)
class Decided:
    """The verdicts on pairs, each as (kind, head, tail). Names that a graph lacks are ignored.

    Attributes:
      same: accepted pairs. The search reads the graph as if each head were merged into its tail.
      apart: rejected pairs. No chain of likely pairs joins them.
    """

    same: Collection[tuple[str, str, str]] = ()
    apart: Collection[tuple[str, str, str]] = ()
