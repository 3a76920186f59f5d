"""What `Run.predict`, `Run.suggest` and `Run.audit` return. A label is None if there is none."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

from kgjax.inference.short_names import labelled

# The fields of an `Answer` and of a `Fact` that say why.
REASONS = ("paths", "text_reasons", "against")
# All that they have in common.
SHARED_FIELDS = ("relation", "relation_label", "confidence", "known", "reasons", *REASONS)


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
class TextReason:
    """What names and descriptions say for an answer.

    Attributes:
      reason: a phrase about the answer, such as "its description names Port Ash".
      kind: "named", "naming", "name", "alike", "votes", "known", "near" or "usual".
      entity: the third entity that the phrase speaks of, if there is one.
    """

    reason: str
    kind: str
    entity: str | None = None

    def __str__(self) -> str:
        return self.reason

    def to_json(self) -> dict[str, Any]:
        """The reason as `--json` prints it."""
        return _present(vars(self))


@dataclasses.dataclass(frozen=True)
class Objection:
    """Something that speaks against a fact.

    Attributes:
      reason: one sentence.
      facts: the names of the head, relation and tail of each fact that it quotes.
    """

    reason: str
    facts: tuple[tuple[str, str, str], ...] = ()

    def __str__(self) -> str:
        return self.reason

    def to_json(self) -> dict[str, Any]:
        """The objection as `--json` prints it."""
        facts = [{"head": head, "relation": kind, "tail": tail} for head, kind, tail in self.facts]
        return {"reason": self.reason, "facts": facts}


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
      confidence: from 0 to 1, the chance that the fact is true. It is the same however the fact is
        asked for. A known fact has 1, unless its edge was hidden.
      relation: the relation of the fact.
      label, relation_label: readable names for the entity and the relation.
      rejected: whether the run was told that the fact is false. Its confidence is then 0, and only
        a question that names it gets it as an answer.
      text_reasons: what the text says for it, if that did much for its score.
      against: what speaks against the fact.
      value, low, high: for an attribute, the estimate and its 80% interval; dates are ISO 8601
        text. `entity` is then the estimate as the graph would write it, and `confidence` is 0.8.
      reasons: for an attribute, the evidence that counted most, as sentences.
      stated: for an attribute, the values that the graph has. The estimate does not use them.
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
    rejected: bool = False
    text_reasons: list[TextReason] = dataclasses.field(default_factory=list)
    against: list[Objection] = dataclasses.field(default_factory=list)
    value: float | str | None = None
    low: float | str | None = None
    high: float | str | None = None
    reasons: list[str] | None = None
    stated: list[str] | None = None

    def to_json(self) -> dict[str, Any]:
        """The answer as `predict --json` prints it. JSON has null in place of infinity."""
        unranked = dict.fromkeys(("score", "rank")) if math.isinf(self.rank) else {}
        return _present(vars(self)) | unranked | _reasons(self)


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
      instead: in an audit, a fact to put in its place, if one is more likely true than not.
      head_label, relation_label, tail_label: readable names.
      text_reasons: as in `Answer`, about the tail.
      against: what speaks against it, with the facts that it conflicts with.
      source: for a fact that was read from a file, its "file" and "row", and in a workbook its
        "sheet".
      new: if verdicts were given, whether none of their tables or logs has listed it before.
      problem: in an audit, what is wrong: "conflict", "wrong_kind", "invalid_value", "outlier",
        "out_of_order" or "constraint". None if the fact merely lacks support.
      group: a name that the findings of one cause share.
      reasons: as in `Answer`.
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
    text_reasons: list[TextReason] = dataclasses.field(default_factory=list)
    against: list[Objection] = dataclasses.field(default_factory=list)
    source: Mapping[str, Any] | None = None
    new: bool | None = None
    problem: str | None = None
    group: str | None = None
    reasons: list[str] | None = None

    def __str__(self) -> str:
        head, tail = labelled(self.head, self.head_label), labelled(self.tail, self.tail_label)
        return f"{head} -{self.relation_label or self.relation}-> {tail}"

    def to_json(self) -> dict[str, Any]:
        """The fact as `suggest --json` and `audit --json` print it."""
        fields = _present(vars(self)) | _reasons(self)
        if self.verdict:
            fields["instead"] = self.instead and self.instead.to_json()
            fields["problem"] = self.problem
        return fields


def answer_of(fact: Fact, *, asks_for_head: bool, **ranking: Any) -> Answer:
    """A fact as the answer to a question. `ranking` has the fields that only an answer has."""
    return Answer(
        entity=fact.head if asks_for_head else fact.tail,
        label=fact.head_label if asks_for_head else fact.tail_label,
        **{name: getattr(fact, name) for name in SHARED_FIELDS},
        **ranking,
    )


def _reasons(result: Answer | Fact) -> dict[str, Any]:
    return {name: [part.to_json() for part in getattr(result, name)] for name in REASONS}


def _present(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}
