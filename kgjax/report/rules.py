"""Which relations the paths follow: one by one (the paper's Figure 3), and as sequences."""

import collections
import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

from kgjax.inference.answers import ReasoningPath
from kgjax.report.cases import Case

_RULES_PER_RELATION = 5


class Hop(NamedTuple):
    """A relation, and whether it is followed backwards."""

    relation: str
    inverse: bool

    def __str__(self) -> str:
        return f"<-{self.relation}-" if self.inverse else f"-{self.relation}->"


@dataclasses.dataclass(frozen=True)
class FollowedRule:
    """A sequence of relations that is the best reason for some first answers.

    Attributes:
      hops: the sequence.
      queries: how many first answers it is the likeliest path to.
      share: their part of the relation's queries.
      precision: the part of those answers that are right.
    """

    hops: tuple[Hop, ...]
    queries: int
    share: float
    precision: float


def _hops(path: ReasoningPath) -> tuple[Hop, ...]:
    return tuple(Hop(step.relation, step.inverse) for step in path.steps)


def rules_of(cases: Sequence[Case]) -> dict[str, list[FollowedRule]]:
    """The commonest rules of each relation. Both come most frequent first."""
    outcomes: dict[str, dict[tuple[Hop, ...], list[bool]]] = collections.defaultdict(dict)
    for case in cases:
        if case.answers and case.answers[0].paths:
            hops = _hops(case.answers[0].paths[0])
            outcomes[case.relation].setdefault(hops, []).append(case.is_hit)
    rules = {}
    for relation, total in collections.Counter(case.relation for case in cases).most_common():
        commonest = sorted(outcomes[relation].items(), key=lambda item: (-len(item[1]), item[0]))
        rules[relation] = [
            FollowedRule(hops, len(hits), len(hits) / total, sum(hits) / len(hits))
            for hops, hits in commonest[:_RULES_PER_RELATION]
        ]
    return rules


def relation_frequencies(cases: Sequence[Case]) -> dict[Hop, int]:
    """How often the paths to the true answers take each relation, most frequent first."""
    hops = (hop for case in cases for path in case.expected.paths for hop in _hops(path))
    return dict(collections.Counter(hops).most_common())
