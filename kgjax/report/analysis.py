"""`kgjax.analyze`: what a run's paths show about it."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from kgjax.api.run import Run, state_of
from kgjax.data.splits import random_keys
from kgjax.model.task import Questions
from kgjax.report.cases import Case, cases_of, choose_studies, papers_cases
from kgjax.report.faithfulness import Faithfulness, faithfulness_of
from kgjax.report.rules import FollowedRule, Hop, relation_frequencies, rules_of
from kgjax.runtime.jax_settings import own_jax_settings
from kgjax.settings import check_count

MOST_QUERIES = 3000
_FAITHFULNESS_QUERIES = 200
_PATHS_STUDIED = 2


class Entity(NamedTuple):
    """An entity's type, and how many edges it has."""

    type: str
    degree: int


@dataclasses.dataclass(frozen=True, repr=False)
class Analysis:
    """The analyses of one split. Those of paths are empty for an embedding model.

    Attributes:
      cases: the queries analyzed, each with its answers and their ten likeliest paths.
      left_out: how many more queries the split has kept.
      epochs: the lines of the run's log.
      relation_frequencies: how often the paths to the true answers take each relation.
      rules: each relation's commonest sequences of relations.
      case_studies: the paper's, if the graph has them; then hits through hubs, and a miss.
      entities: describes each entity that a case names.
      faithfulness: over at most 200 of the queries; None if none has a path to remove.
    """

    cases: list[Case]
    left_out: int
    epochs: list[dict[str, Any]]
    relation_frequencies: dict[Hop, int]
    rules: dict[str, list[FollowedRule]]
    case_studies: list[Case]
    entities: dict[str, Entity]
    faithfulness: Faithfulness | None

    def to_json(self) -> dict[str, Any]:
        """What `evaluate --analyses --json` adds. Of the cases it has only the studies."""

        def rule(followed: FollowedRule) -> dict[str, Any]:
            return vars(followed) | {"hops": [hop._asdict() for hop in followed.hops]}

        studied = (name for case in self.case_studies for name in case.entities())
        frequencies = self.relation_frequencies.items()
        return {
            "queries": len(self.cases),
            "left_out": self.left_out,
            "epochs": self.epochs,
            "relation_frequencies": [hop._asdict() | {"count": n} for hop, n in frequencies],
            "rules": {name: list(map(rule, rules)) for name, rules in self.rules.items()},
            "case_studies": [case.to_json() for case in self.case_studies],
            "entities": {name: self.entities[name]._asdict() for name in studied},
            "faithfulness": self.faithfulness and self.faithfulness.to_json(),
        }


@own_jax_settings()
def analyze(run: Run, split: str = "test", *, max_queries: int = MOST_QUERIES) -> Analysis:
    """Searches for the answers of a split's queries, and analyzes the paths.

    Args:
      run: from `train` or `load`.
      split: "test" or "dev".
      max_queries: a larger split is sampled down to this.
    """
    check_count("max_queries", max_queries, 1)
    reasoner, dataset = state_of(run).measuring, run.dataset
    model = reasoner.model
    questions = model.task.split(split)
    order = np.argsort(random_keys(0, *questions.facts.T))

    def sample(size: int) -> Questions:
        chosen = np.sort(order[:size])
        return Questions(questions.facts[chosen], questions.hidden[chosen])

    cases, has_paths = cases_of(reasoner, sample(max_queries)), run.config.has_paths
    published = papers_cases(reasoner) if has_paths else []
    named = {name for case in [*cases, *published] for name in case.entities()}
    described = zip(dataset.entities, model.task.type_of, model.task.edges.degree, strict=False)
    entities = {
        name: Entity(dataset.types[kind], int(degree))
        for name, kind, degree in described
        if name in named
    }
    studies = choose_studies(cases, {name: entity.degree for name, entity in entities.items()})
    tried = sample(min(max_queries, _FAITHFULNESS_QUERIES))
    return Analysis(
        cases=cases,
        left_out=len(order) - len(cases),
        epochs=folder.read_log() if (folder := state_of(run).contents.folder) else [],
        relation_frequencies=relation_frequencies(cases),
        rules=rules_of(cases) if has_paths else {},
        case_studies=[case.with_paths(_PATHS_STUDIED) for case in [*published, *studies]],
        entities=entities,
        faithfulness=faithfulness_of(reasoner, tried) if has_paths else None,
    )
