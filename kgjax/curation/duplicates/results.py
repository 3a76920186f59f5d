"""What the search for duplicates is told, and what it returns."""

import dataclasses
from collections.abc import Collection
from typing import Any

from kgjax.curation.verdicts.effect import Effect
from kgjax.curation.verdicts.verdict import ENTITY, FACT, INVERSE, REJECTED, RELATION
from kgjax.data.facts import Triple
from kgjax.data.writers import RelationMerge
from kgjax.inference.answers import Objection, labelled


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
      new: if verdicts were given, whether none of their tables or logs has listed the pair before.
    """

    kind: str
    head: str
    tail: str
    confidence: float
    reasons: list[str] = dataclasses.field(default_factory=list)
    against: list[Objection] = dataclasses.field(default_factory=list)
    head_label: str | None = None
    tail_label: str | None = None
    new: bool | None = None

    def __str__(self) -> str:
        head, tail = labelled(self.head, self.head_label), labelled(self.tail, self.tail_label)
        if self.kind == ENTITY:
            return f"{head} = {tail}"
        return f"relation '{head}' {'is the inverse of' if self.kind == INVERSE else '='} '{tail}'"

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


def marked_new(pairs: list[Duplicate], effect: Effect | None) -> list[Duplicate]:
    """The pairs, each with whether it is new since the verdicts that gave `effect`."""
    if effect is None:
        return pairs
    return [
        dataclasses.replace(pair, new=effect.is_new((pair.head, "", pair.tail), pair.kind))
        for pair in pairs
    ]


@dataclasses.dataclass(frozen=True)
class Decided:
    """What the owner has decided. Names that a graph lacks are ignored.

    Attributes:
      same: accepted pairs, as (kind, head, tail). Each head is read as merged into its tail.
      apart: rejected pairs, in the same form. No chain of likely pairs joins them.
      added, removed: the links that verdicts add to the graph, and that they take out.
    """

    same: Collection[tuple[str, str, str]] = ()
    apart: Collection[tuple[str, str, str]] = ()
    added: Collection[Triple] = ()
    removed: Collection[Triple] = ()

    @classmethod
    def of(cls, effect: Effect) -> "Decided":
        """It holds for the graph that `effect` was measured on, and for the one that it leaves."""
        changes = effect.changes
        entities, relations = changes.merged_entities, changes.merged_relations
        same = [(ENTITY, dropped, kept) for dropped, kept in entities.items()]
        same += [
            (INVERSE if to.inverted else RELATION, name, to.kept) for name, to in relations.items()
        ]
        apart = []
        for verdict in effect.verdicts.standing.values():
            if verdict.verdict != REJECTED or verdict.kind == FACT:
                continue
            names = verdict.head, verdict.tail
            if verdict.kind == ENTITY:
                head, tail = (entities.get(name, name) for name in names)
                apart.append((ENTITY, head, tail))
            else:
                one, other = (relations.get(name, RelationMerge(name)) for name in names)
                is_inverse = (verdict.kind == INVERSE) ^ one.inverted ^ other.inverted
                apart.append((INVERSE if is_inverse else RELATION, one.kept, other.kept))
        added, removed = changes.replaced.values(), changes.replaced.keys()
        return cls(same, apart, [*changes.added, *added], [*changes.removed, *removed])
