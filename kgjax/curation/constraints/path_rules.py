"""Path rules by name: as findings and files of rules call them."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

from kgjax.counts.rule import Record, Rule
from kgjax.curation.constraints.graph import FactGraph, Step, local_name
from kgjax.data import Dataset


@dataclasses.dataclass(frozen=True)
class PathRule:
    """A rule by name, with its record.

    Attributes:
      name: as `rule_name` gives it.
      sentence: as in "A -son-> B if A <-father- B", in labels.
      relation, steps: the relation holds wherever the steps lead from a head to a tail.
      cases, right: the pairs that it links whose head has the relation, and the facts among them.
      muted: whether the owner has muted it.
    """

    name: str
    sentence: str
    relation: str
    steps: tuple[Step, ...]
    cases: int
    right: int
    muted: bool = False

    @classmethod
    def of(cls, graph: FactGraph, dataset: Dataset, rule: Rule, record: Record) -> "PathRule":
        """Names a rule that is in the ids of `dataset`."""
        relation, steps = named_rule(dataset, rule)
        stops, path = [*(f"X{at}" for at in range(1, len(steps))), "B"], "A"
        for step, stop in zip(steps, stops, strict=True):
            word = graph.word(step.relation)
            path += f" <-{word}- {stop}" if step.inverse else f" -{word}-> {stop}"
        sentence = f"A -{graph.word(relation)}-> B if {path}"
        return cls(rule_name(dataset, rule), sentence, relation, steps, record.cases, record.right)

    @property
    def record_text(self) -> str:
        """Its record, as a reason quotes it."""
        return f"right in {self.right:,} of {self.cases:,} cases"

    def to_json(self) -> dict[str, Any]:
        """The rule as `kgjax rules --json` prints it."""
        return {
            "name": self.name,
            "kind": "rule",
            "sentence": self.sentence,
            "origin": "learned",
            "cases": self.cases,
            "exceptions": self.cases - self.right,
            "relation": self.relation,
            "path": [step._asdict() for step in self.steps],
            "muted": self.muted,
        }


def rule_name(dataset: Dataset, rule: Rule) -> str:
    """As in "son <= ^father". It is written as a path of SPARQL, and `^` runs backwards."""
    relation, steps = named_rule(dataset, rule)
    return f"{local_name(relation)} <= {' / '.join(step_text(step) for step in steps)}"


def step_text(step: Step, spell: Callable[[str], str] = local_name) -> str:
    """A relation's name, after `^` if it is followed backwards."""
    return "^" * step.inverse + spell(step.relation)


def named_rule(dataset: Dataset, rule: Rule) -> tuple[str, tuple[Step, ...]]:
    """A rule's relation and steps, from the head to the tail."""
    count = len(dataset.relations)
    relation, steps = rule if rule.relation < count else rule.reversed(count)
    named = (Step(dataset.relations[step % count], step >= count) for step in steps)
    return dataset.relations[relation], tuple(named)


def numbered_rule(dataset: Dataset, relation: str, steps: Sequence[Step]) -> Rule:
    """The inverse of `named_rule`."""
    number, count = dataset.relations.index, len(dataset.relations)
    return Rule(number(relation), tuple(number(name) + count * back for name, back in steps))
