"""What the confidence said of facts before any verdict. Each fact is judged once."""

import threading
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from kgjax.curation.calibration import profiles
from kgjax.curation.calibration.correction import Profile
from kgjax.curation.confidence.estimate import Assessed, Confidence
from kgjax.data.facts import Facts, Triple
from kgjax.data.revising import among
from kgjax.graph.edge_list import NO_ENTITY
from kgjax.model.evidence import Evidence
from kgjax.model.task import Task
from kgjax.values import Finding


class Opinion(NamedTuple):
    """A fact's profile, and its chance of being true."""

    profile: Profile
    chance: float


class Judges(NamedTuple):
    """Those of one graph. Each is built when it is first called for, and then kept."""

    of_missing: Callable[[], Confidence]
    of_present: Callable[[], Confidence]
    of_values: Callable[[], Mapping[Triple, Finding]]


_Judge = Callable[[Confidence, np.ndarray], Iterable[tuple[Assessed, profiles.Profiled]]]


class FirstOpinions:
    """On one graph that no verdict has changed. Any thread may ask.

    A fact that the graph cannot judge, since it lacks a name, has no opinion.
    """

    def __init__(self, judges: Judges) -> None:
        self._judges, self._turn = judges, threading.Lock()
        self._of_missing: dict[Triple, Opinion | None] = {}
        self._of_present: dict[Triple, Opinion | None] = {}

    def of_missing(self, facts: Collection[Triple]) -> dict[Triple, Opinion]:
        """As `suggest` judges facts that the graph lacks."""
        return self._remembered(facts, self._of_missing, self._judges.of_missing, _as_suggestions)

    def of_present(self, facts: Collection[Triple]) -> dict[Triple, Opinion]:
        """As `audit` judges the graph's links."""
        return self._remembered(facts, self._of_present, self._judges.of_present, _as_audited)

    def of_values(self, facts: Collection[Triple]) -> dict[Triple, Opinion]:
        """As `audit` judges values. It has an opinion only of those that it doubts."""
        findings = self._judges.of_values() if facts else {}
        doubted = (findings[fact] for fact in facts if fact in findings)
        return {one.fact: Opinion(profiles.of_value(one), one.chance) for one in doubted}

    def _remembered(
        self,
        facts: Collection[Triple],
        memory: dict[Triple, Opinion | None],
        confidence_of: Callable[[], Confidence],
        judge: _Judge,
    ) -> dict[Triple, Opinion]:
        with self._turn:
            if new := [fact for fact in facts if fact not in memory]:
                confidence = confidence_of()
                task = confidence.model.task
                judged = judge(confidence, numbered(task, new))
                found = dict(pair for part in judged for pair in _by_name(task, *part))
                memory.update((fact, found.get(fact)) for fact in new)
            return {fact: opinion for fact in facts if (opinion := memory[fact])}


def numbered(task: Task, facts: Iterable[Triple]) -> np.ndarray:
    """[N, 3] the ids of those facts whose names the task's graph has."""
    entities = {name: at for at, name in enumerate(task.dataset.entities[: task.num_entities])}
    relations = {name: at for at, name in enumerate(task.dataset.relations[: task.num_relations])}
    rows = [(entities.get(h, -1), relations.get(r, -1), entities.get(t, -1)) for h, r, t in facts]
    ids = np.array(rows, np.intp).reshape(-1, 3)
    return ids[(ids >= 0).all(1)]


def _as_suggestions(
    confidence: Confidence, facts: np.ndarray
) -> list[tuple[Assessed, profiles.Profiled]]:
    questions, question_of = np.unique(facts[:, :2], axis=0, return_inverse=True)

    def read(at: int, evidence: Evidence) -> tuple[Assessed, profiles.Profiled]:
        assessed = confidence.of(evidence, facts[question_of == at, 2])
        return assessed, profiles.of_missing(confidence, assessed)

    hidden = np.full(len(questions), NO_ENTITY)
    return confidence.model.map(read, questions[:, 0], questions[:, 1], hidden)


def _as_audited(
    confidence: Confidence, facts: np.ndarray
) -> Iterator[tuple[Assessed, profiles.Profiled]]:
    facts = facts[among(facts, confidence.model.task.facts)]
    for relation in np.unique(facts[:, 1]).tolist():
        assessed = confidence.of_present(relation, facts[facts[:, 1] == relation, ::2])
        yield assessed, profiles.of_present(confidence, assessed)


def _by_name(
    task: Task, assessed: Assessed, profiled: profiles.Profiled
) -> Iterator[tuple[Triple, Opinion]]:
    ids = np.insert(assessed.counts.ends, 1, assessed.relation, axis=1)
    facts = Facts.named(ids, task.dataset.entities, task.dataset.relations)
    for fact, at, chance in zip(facts, profiled.profile_of, assessed.chances, strict=True):
        yield fact, Opinion(profiled.profiles[at], float(chance))
