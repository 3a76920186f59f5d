"""From verdicts to the corrections of a graph's confidence."""

import dataclasses
import threading
from collections.abc import Callable, Collection, Mapping

from kgjax.curation.calibration.correction import Correction, Example
from kgjax.curation.calibration.first_opinions import FirstOpinions, Judges, Opinion
from kgjax.curation.calibration.lessons import Lesson, Lessons
from kgjax.curation.verdicts.effect import effect_of
from kgjax.curation.verdicts.gather import Verdicts
from kgjax.curation.verdicts.named_graph import NamedGraph
from kgjax.data import Dataset
from kgjax.data.facts import Triple
from kgjax.data.writers.changes import Changes
from kgjax.lazy import cached_property

LEAST_VERDICTS = 30
# A change with less chance than this is on no list. The owner came upon it and decided only because
# it was needed, so it says nothing of the many like it. Both verdicts are left out there alike.
_LEAST_LISTED = 0.02


class Calibration:
    """What one set of verdicts teaches. Each correction is fitted when it is first needed."""

    def __init__(self, lessons: Lessons, first_opinions: Callable[[], FirstOpinions]) -> None:
        self._lessons, self._first_opinions = lessons, first_opinions

    @cached_property
    def of_missing(self) -> Correction:
        """For facts that the graph lacks."""
        return _fitted(self._lessons.on_missing, self._listed_suggestions)

    @cached_property
    def of_present(self) -> Correction:
        """For the graph's links."""
        lessons = self._lessons.on_present
        opinions = self._first_opinions().of_present(lessons)
        return _fitted(
            lessons, {f: o for f, o in opinions.items() if 1 - o.chance >= _LEAST_LISTED}
        )

    @cached_property
    def of_values(self) -> Correction:
        """For doubts about values."""
        lessons = self._lessons.on_present
        return _fitted(lessons, self._first_opinions().of_values(lessons))

    @property
    def learned_suggestions(self) -> Collection[Triple]:
        """The facts that `of_missing` was fitted to."""
        return self._listed_suggestions.keys()

    @cached_property
    def _listed_suggestions(self) -> dict[Triple, Opinion]:
        opinions = self._first_opinions().of_missing(self._lessons.on_missing)
        return {fact: one for fact, one in opinions.items() if one.chance >= _LEAST_LISTED}


class Learner:
    """Calibrates one graph by any verdicts, and remembers the facts that it has judged."""

    def __init__(self, walked: Dataset, judges_after: Callable[[Changes], Judges]) -> None:
        """Takes a graph whose train has all that answers walk, and its judges after a change."""
        # A fact that is only in dev or test can be suggested, so here the graph lacks it.
        no_facts, self._num_facts = walked.train[:0], len(walked.train)
        self._graph = NamedGraph.of(dataclasses.replace(walked, dev=no_facts, test=no_facts))
        self._judges_after, self._turn = judges_after, threading.Lock()
        self._latest: tuple[Changes, FirstOpinions] | None = None

    def calibration(self, verdicts: Verdicts) -> Calibration | None:
        """It depends on the verdicts alone, and not on their order or on earlier calls."""
        lessons = Lessons.of(effect_of(verdicts, self._graph))
        # A model cannot take the facts of a relation that the source has lost altogether.
        added = tuple(fact for fact in lessons.to_undo.added if fact[1] in self._graph.relations)
        to_undo = dataclasses.replace(lessons.to_undo, added=added)
        if len(to_undo.removed) >= self._num_facts:
            return None  # The verdicts made this graph, and there was none before them.
        return Calibration(lessons, lambda: self._first_opinions(to_undo))

    def _first_opinions(self, to_undo: Changes) -> FirstOpinions:
        with self._turn:
            if self._latest is None or self._latest[0] != to_undo:
                self._latest = to_undo, FirstOpinions(self._judges_after(to_undo))
            return self._latest[1]


def _fitted(lessons: Mapping[Triple, Lesson], opinions: Mapping[Triple, Opinion]) -> Correction:
    judged = ((fact, opinion) for fact, opinion in opinions.items() if 0 < opinion.chance < 1)
    return Correction.fit(Example(*opinion, *lessons[fact]) for fact, opinion in judged)
