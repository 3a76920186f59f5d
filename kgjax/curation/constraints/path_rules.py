"""Path rules by name: as findings and files of rules call them."""

from collections.abc import Callable, Sequence

from kgjax.counts.rule import Rule
from kgjax.curation.constraints.graph import Step, local_name
from kgjax.data import Dataset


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
