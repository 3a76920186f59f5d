"""What `Run.predict` returns."""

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
    """

    relation: str
    inverse: bool
    entity: str

    def __str__(self) -> str:
        arrow = f"<-{self.relation}-" if self.inverse else f"-{self.relation}->"
        return f"{arrow} {self.entity}"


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
    """

    start: str
    steps: tuple[Step, ...]
    probability: float
    share: float
    precision: float | None = None
    cases: int = 0

    def __str__(self) -> str:
        return f"{self.start} {' '.join(map(str, self.steps)) or '(stays in place: no fact used)'}"

    def to_json(self) -> dict[str, Any]:
        """The path as `predict --json` prints it."""
        steps = [dataclasses.asdict(step) for step in self.steps]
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
    """

    entity: str
    score: float
    rank: float
    known: bool
    hidden: bool
    paths: list[ReasoningPath]

    def to_json(self) -> dict[str, Any]:
        """The answer as `predict --json` prints it. JSON has null in place of infinity."""
        unranked = dict.fromkeys(("score", "rank")) if math.isinf(self.rank) else {}
        return vars(self) | unranked | {"paths": [path.to_json() for path in self.paths]}
