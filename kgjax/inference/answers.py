"""What `Run.predict`, `Run.suggest` and `Run.audit` return. A label is None if there is none."""

import dataclasses
import math
from typing import Any


@dataclasses.dataclass(frozen=True)
class Step:
    """One fact of the graph, followed to `entity`.

    Attributes:
      relation: the fact's relation.
      inverse: whether the step runs against the fact, from its tail to its head.
      entity: where the step ends.
      relation_label, label: readable names for the relation and the entity.
    """

    relation: str
    inverse: bool
    entity: str
    relation_label: str | None = None
    label: str | None = None

    def __str__(self) -> str:
        relation = self.relation_label or self.relation
        arrow = f"<-{relation}-" if self.inverse else f"-{relation}->"
        return f"{arrow} {self.label or self.entity}"


@dataclasses.dataclass(frozen=True)
class ReasoningPath:
    """A walk from the entity that the question gives to an answer.

    Attributes:
      start: the given entity: the head, or the tail when heads are asked for.
      steps: the facts followed. There is none if the walk stayed where it started.
      probability: the model's chance of taking this walk. A ranker's chance of the answer is
        divided among the answer's paths, by how good a reason each is.
      share: its part of the summed probability of all the paths to this answer.
      precision: of the pairs of entities that such a sequence of relations links in the graph,
        the part that has the question's relation too. None if there is no such pair.
      cases: how many pairs that was measured on.
      start_label: a readable name for the start.
    """

    start: str
    steps: tuple[Step, ...]
    probability: float
    share: float
    precision: float | None = None
    cases: int = 0
    start_label: str | None = None

    def __str__(self) -> str:
        steps = " ".join(map(str, self.steps)) or "(stays in place: no fact used)"
        return f"{self.start_label or self.start} {steps}"

    def to_json(self) -> dict[str, Any]:
        """The path as `predict --json` prints it."""
        steps = [_present(vars(step)) for step in self.steps]
        figures = ("probability", "share", "precision", "cases")
        return {name: getattr(self, name) for name in figures} | {"steps": steps}


@dataclasses.dataclass(frozen=True)
class Answer:
    """An entity that answers a question, and the reasons for it.

    Attributes:
      entity: its name.
      score: higher is better; comparable within one question only.
      rank: from 1; tied answers take their mean rank. When a fact is explained whose tail the
        model does not offer at all, the score is -inf and the rank is inf.
      known: whether the run already holds this fact.
      hidden: whether the fact's own edge was hidden from the search, so as not to be its own
        reason. That happens when a fact of the graph is explained.
      paths: the best paths, likeliest first; empty if no path reached the entity.
      confidence: from 0 to 1, the chance that this is one of the facts that the graph lacks. It
        compares across questions. A known fact has 1, unless its edge was hidden.
      relation: the relation of the fact.
      label, relation_label: readable names for the entity and the relation.
    """

    entity: str
    score: float
    rank: float
    known: bool
    hidden: bool
    paths: list[ReasoningPath]
    confidence: float | None = None
    relation: str | None = None
    label: str | None = None
    relation_label: str | None = None

    def to_json(self) -> dict[str, Any]:
        """The answer as `predict --json` prints it. JSON has null in place of infinity."""
        unranked = dict.fromkeys(("score", "rank")) if math.isinf(self.rank) else {}
        return _present(vars(self)) | unranked | {"paths": [path.to_json() for path in self.paths]}


@dataclasses.dataclass(frozen=True)
class Fact:
    """A fact that is suggested or audited, and the reasons for it.

    Attributes:
      head, relation, tail: its names.
      confidence: from 0 to 1. For a suggestion, as in `Answer`. In an audit, the chance that the
        fact is true and no mistake, from even odds: 0.5 is no evidence either way.
      paths: the best paths from the head to the tail, without the fact's own edge.
      known: whether the run holds it.
      verdict: in an audit, "contradicted", "no evidence" or "supported".
      instead: in an audit, the fact that the model would put in its place, if it likes one better.
      head_label, relation_label, tail_label: readable names.
    """

    head: str
    relation: str
    tail: str
    confidence: float
    paths: list[ReasoningPath]
    known: bool = False
    verdict: str | None = None
    instead: "Fact | None" = None
    head_label: str | None = None
    relation_label: str | None = None
    tail_label: str | None = None

    def __str__(self) -> str:
        head, tail = labelled(self.head, self.head_label), labelled(self.tail, self.tail_label)
        return f"{head} -{self.relation_label or self.relation}-> {tail}"

    def to_json(self) -> dict[str, Any]:
        """The fact as `suggest --json` and `audit --json` print it."""
        fields = _present(vars(self)) | {"paths": [path.to_json() for path in self.paths]}
        if self.verdict:
            fields["instead"] = self.instead and self.instead.to_json()
        return fields


def labelled(name: str, label: str | None) -> str:
    """A name as people read it: its label, and the id that tells equal labels apart."""
    return f"{label} [{name}]" if label and label != name else name


def _present(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}
