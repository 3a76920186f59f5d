"""Evaluated queries with their answers and paths, and the choice of case studies among them."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from kgjax.curation.reasoner import Reasoner
from kgjax.inference.answers import Answer
from kgjax.model.evidence import Evidence
from kgjax.model.task import Questions

_TOP_ANSWERS = 3
_PATHS_EACH = 10

# The case studies of Saebi et al., section 4.7. A graph that has these names gets them.
_PAPERS_CASES = (
    ("sportsteam_buffalo_bills", "coach_jauron"),
    ("city_new_york", "politician_michael_r__bloomberg"),
)
_PAPERS_RELATION = "concept:organizationhiredperson"
_HITS_STUDIED = 3


@dataclasses.dataclass(frozen=True)
class Case:
    """A query as `evaluate` ranks it: other true answers are left out.

    Attributes:
      head, relation: the query.
      expected: its true answer.
      answers: the best answers, which may include that one.
    """

    head: str
    relation: str
    expected: Answer
    answers: list[Answer]

    @property
    def is_hit(self) -> bool:
        """Whether the first answer is the true one."""
        return bool(self.answers) and self.answers[0].entity == self.expected.entity

    def entities(self) -> list[str]:
        """Every entity that it names, each once."""
        answers = [self.expected, *self.answers]
        steps = (step.entity for answer in answers for path in answer.paths for step in path.steps)
        return list(dict.fromkeys([self.head, *(answer.entity for answer in answers), *steps]))

    def with_paths(self, count: int) -> "Case":
        """The same with at most `count` paths to each answer."""
        expected, *answers = (
            dataclasses.replace(answer, paths=answer.paths[:count])
            for answer in (self.expected, *self.answers)
        )
        return Case(self.head, self.relation, expected, answers)

    def to_json(self) -> dict[str, Any]:
        answers = [answer.to_json() for answer in self.answers]
        return vars(self) | {"expected": self.expected.to_json(), "answers": answers}


def cases_of(reasoner: Reasoner, questions: Questions) -> list[Case]:
    """Searches for the answers of each query."""
    predictor, dataset = reasoner.predictor, reasoner.task.dataset
    head, relation, answer = questions.facts.T

    def read(at: int, evidence: Evidence) -> Case:
        *best, expected = predictor.review(int(answer[at]), evidence, _TOP_ANSWERS, _PATHS_EACH)
        return Case(dataset.entities[head[at]], dataset.relations[relation[at]], expected, best)

    return reasoner.model.map(read, head, relation, questions.hidden)


def papers_cases(reasoner: Reasoner) -> list[Case]:
    """The paper's NELL-995 case studies, if this run can answer them."""
    task = reasoner.task
    entities = task.dataset.entities[: task.num_entities]
    relations = task.dataset.relations[: task.num_relations]
    named = [[f"concept_{name}" for name in ends] for ends in _PAPERS_CASES]
    facts = [
        (entities.index(head), relations.index(_PAPERS_RELATION), entities.index(tail))
        for head, tail in named
        if _PAPERS_RELATION in relations and head in entities and tail in entities
    ]
    return cases_of(reasoner, task.questions(np.array(facts))) if facts else []


def choose_studies(cases: Sequence[Case], degree: Mapping[str, int]) -> list[Case]:
    """Hits whose best path crosses the largest hubs, each for another relation, and one miss."""

    def hub(case: Case) -> int:
        steps = case.answers[0].paths[0].steps
        return max((degree[step.entity] for step in steps[:-1]), default=0)

    explained = [case for case in cases if case.answers and case.answers[0].paths]
    explained.sort(key=hub, reverse=True)
    hits: dict[str, Case] = {}
    for case in (case for case in explained if case.is_hit):
        hits.setdefault(case.relation, case)
    misses = [case for case in explained if not case.is_hit and math.isfinite(case.expected.rank)]
    return [*list(hits.values())[:_HITS_STUDIED], *misses[:1]]
