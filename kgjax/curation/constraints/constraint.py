"""A constraint, and a fact that breaks one."""

import dataclasses
from typing import Any

from kgjax.curation.constraints.graph import FactGraph
from kgjax.curation.constraints.record import Record
from kgjax.curation.constraints.requirements import Conflict, Requirement
from kgjax.data.facts import Triple
from kgjax.values.findings import Reason

LEARNED, ONTOLOGY, FILE = "learned", "ontology", "file"
SUREST = 0.001  # No chance is stated as nearer than this to 0 or 1.
_MOST_QUOTED = 3


@dataclasses.dataclass(frozen=True)
class Constraint:
    """Something that the facts of a graph keep to.

    Attributes:
      name: a short name, such as "range: maker". It is the `group` of the findings that it causes.
      sentence: what it requires, in labels.
      origin: "learned", "ontology" if the graph states it, or "file" if a file of rules does.
      record: its `cases` and `exceptions` in the graph.
      requirement: what is checked.
    """

    name: str
    sentence: str
    origin: str
    record: Record
    requirement: Requirement = dataclasses.field(repr=False)

    @classmethod
    def of(
        cls, graph: FactGraph, requirement: Requirement, origin: str, record: Record | None = None
    ) -> "Constraint":
        """Names a requirement, and counts its record unless that is given."""
        name = f"{requirement.kind}: {', '.join(requirement.subjects(graph))}"
        sentence = requirement.statement(graph)
        if scope := requirement.scope:
            start = requirement.steps[0].start
            sentence += f", if the {start} is {scope.phrase(graph)}"
        return cls(name, sentence, origin, record or requirement.count(graph), requirement)

    @property
    def kind(self) -> str:
        """The first part of its name, such as "range" or "max_tails"."""
        return self.requirement.kind

    @property
    def ceiling(self) -> float:
        """An upper bound on the chance of a new fact that breaks it."""
        if self.origin == LEARNED:
            return 1.0 if self.record.expected is None else max(self.record.ceiling, SUREST)
        # An ontology may be used loosely. What the owner states for this graph is meant.
        looseness = self.record.exceptions / (self.record.cases + 1)
        return max(looseness if self.origin == ONTOLOGY else 0, SUREST)

    def reason(self, graph: FactGraph, conflict: Conflict) -> Reason:
        """Says how a fact breaks it, and quotes the other facts that take part."""
        facts = conflict.facts[:_MOST_QUOTED]
        quotes = "; ".join(
            [*map(graph.quoted, facts), *["..."] * (len(conflict.facts) > len(facts))]
        )
        found = f"{conflict.clause} ({quotes})" if facts else conflict.clause
        source = {ONTOLOGY: "as the ontology states", FILE: "as your rules state"}
        basis = source.get(self.origin) or self.record
        rule = conflict.rule or self.sentence
        return Reason(f"{found}, but {rule} ({basis})", tuple(map(graph.named, facts)))

    def to_json(self) -> dict[str, Any]:
        """The constraint as `kgjax rules --json` prints it."""
        return {
            "name": self.name,
            "kind": self.kind,
            "sentence": self.sentence,
            "origin": self.origin,
            "cases": self.record.cases,
            "exceptions": self.record.exceptions,
            "relation": self.requirement.steps[0].relation,
        }


@dataclasses.dataclass(frozen=True)
class Violation:
    """A fact of the graph that breaks a constraint.

    Attributes:
      fact: its names. It may be a property, or the statement of a type.
      entity: the end at which the constraint is broken.
      reason: the sentence, and the facts that it quotes.
      chance_wrong: that this fact is wrong.
      chance_mistake: that it is no true exception: it or a rival is wrong, or `missing` is true.
      rivals: the facts of which any one could be the wrong one in its place.
      instead: the fact that was probably meant, if there is one.
      missing: the fact whose absence is the violation, if that is so.
    """

    fact: Triple
    constraint: Constraint
    entity: str
    reason: Reason
    chance_wrong: float
    chance_mistake: float
    rivals: tuple[Triple, ...] = ()
    instead: Triple | None = None
    missing: Triple | None = None

    @property
    def problem(self) -> str:
        """One of "wrong_kind", "conflict", "constraint", "invalid_value" and "out_of_order"."""
        return self.constraint.requirement.problem

    @property
    def group(self) -> str:
        """The name that violations of one constraint share."""
        return self.constraint.name
