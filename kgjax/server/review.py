"""A run under review: the verdicts so far, and the model that they give."""

import dataclasses
import threading
from collections.abc import Iterable, Mapping

from kgjax.api.run import Run, state_of
from kgjax.curation.verdicts.effect import Effect
from kgjax.curation.verdicts.gather import Verdicts
from kgjax.curation.verdicts.log import VerdictLog
from kgjax.curation.verdicts.verdict import ENTITY, FACT, Subject, Verdict, after
from kgjax.errors import QueryError
from kgjax.progress import Progress
from kgjax.server.catalog import Catalog, Json


@dataclasses.dataclass(frozen=True)
class Snapshot:
    """All that a request reads. It never changes, so a request sees a verdict whole or not at all.

    Attributes:
      version: how many changes came before it since the server started.
      effect: every verdict that stands, and what it does.
      run: answers as if the verdicts were carried out.
      catalog: the graph's names and facts, under the verdicts.
      merged: the same under the merges alone.
    """

    version: int
    effect: Effect
    run: Run
    catalog: Catalog
    merged: Catalog

    def values(self, name: str) -> list[Json]:
        """An entity's numbers, dates, names and texts, as facts with their verdicts."""
        facts = state_of(self.run).values.facts_of(self.catalog.name_of(name, is_relation=False))
        decided = self.effect.decided
        return [self.catalog.labelled(fact) | {"verdict": decided.get(fact)} for fact in facts]

    def check_present(self, name: str) -> None:
        """Raises for an entity that the verdicts took out of the graph. `run` cannot say why."""
        entity = self.catalog.entity(name)
        if entity["degree"] or state_of(self.run).values.facts_of(entity["name"]):
            return
        try:
            state_of(self.run).answering.reader.id_of(name, is_relation=False)
        except QueryError:
            raise QueryError(
                f"Every fact about {name!r} is rejected, so it has left the graph.\n"
                "Undo one of those verdicts to ask about it."
            ) from None


class Review:
    """Every snapshot is made from the run as it was given, so undoing a verdict leaves no trace.

    Attributes:
      base: that run.
      log: where the verdicts are kept. Other programs may write to it too.
      now: the latest snapshot.
    """

    def __init__(self, base: Run, log: VerdictLog, progress: Progress) -> None:
        self.base, self.log, self._turn = base, log, threading.Lock()
        self._unmerged = Catalog(base)
        progress.note("Getting ready to answer.")
        self.now = self._snapshot(after({}, log.history()), None)
        count = len(self.now.effect.statuses)
        progress.note(f"Verdicts so far: {count:,}. They are kept in {log.path}")
        for line in self.now.effect.lines() if count else ():
            progress.note(line)

    def refresh(self) -> Snapshot:
        """The latest snapshot, with the verdicts that other programs have logged meanwhile."""
        with self._turn:
            return self._follow(after({}, self.log.history()))

    def decide(self, given: Iterable[Verdict]) -> list[Verdict]:
        """Applies and logs verdicts, all or none. Returns them with ids in place of labels.

        Raises:
          KgjaxError: a name is unknown, an expected verdict is not the stored one, no fact would be
            left, or the log cannot be written.
        """
        with self._turn:
            before = self._follow(after({}, self.log.history())).effect.verdicts.standing
            verdicts = [self._completed(verdict, before) for verdict in given]
            standing = after(before, verdicts)
            if _decisions(standing) == _decisions(before) and not any(v.note for v in verdicts):
                return verdicts
            snapshot = self._snapshot(standing, self.now)
            recorded = self.log.decide(verdicts)
            self.now = snapshot
            self._follow(after({}, self.log.history()))
            return recorded

    def _follow(self, standing: Mapping[Subject, Verdict]) -> Snapshot:
        """Makes `now` hold these verdicts. If only their notes or times differ, its model stays."""
        now = self.now
        if _decisions(standing) != _decisions(now.effect.verdicts.standing):
            self.now = self._snapshot(standing, now)
        else:
            verdicts = dataclasses.replace(now.effect.verdicts, standing=standing)
            effect = dataclasses.replace(now.effect, verdicts=verdicts)
            self.now = dataclasses.replace(now, effect=effect)
        return self.now

    def _completed(self, verdict: Verdict, standing: Mapping[Subject, Verdict]) -> Verdict:
        """With names in place of labels, and with whether the graph has its fact.

        A verdict can be taken back even if the graph has lost its names.
        """
        if earlier := standing.get(verdict.subject):
            return dataclasses.replace(verdict, known=earlier.known)
        if verdict.kind != FACT:
            head, tail = (
                self._unmerged.name_of(name, is_relation=verdict.kind != ENTITY)
                for name in (verdict.head, verdict.tail)
            )
            return dataclasses.replace(verdict, head=head, tail=tail)
        catalog = self.now.merged
        head, relation, tail = fact = catalog.names_of(verdict.fact)
        known = catalog.has_fact(fact)
        return dataclasses.replace(verdict, head=head, relation=relation, tail=tail, known=known)

    def _snapshot(self, standing: Mapping[Subject, Verdict], last: Snapshot | None) -> Snapshot:
        run = self.base.with_verdicts(Verdicts(standing))
        review = state_of(run).review
        assert review is not None
        effect = review.effect
        if not any(_merges(effect)):
            merged = self._unmerged
        elif last and _merges(last.effect) == _merges(effect):
            merged = last.merged
        else:
            on_names = [verdict for verdict in standing.values() if verdict.kind != FACT]
            merged = Catalog(self.base.with_verdicts(on_names))
        _warm_up(run)
        version = last.version + 1 if last else 0
        return Snapshot(version, effect, run, merged.under(effect.decided), merged)


def _merges(effect: Effect) -> tuple[object, object]:
    return effect.changes.merged_entities, effect.changes.merged_relations


def _decisions(standing: Mapping[Subject, Verdict]) -> set[tuple[object, ...]]:
    return {(verdict.kind, verdict.fact, verdict.verdict) for verdict in standing.values()}


def _warm_up(run: Run) -> None:
    """A run builds its model for its first question, which no reader should wait for."""
    task = state_of(run).answering.task
    entities, relations = task.dataset.entities, task.dataset.relations
    for head, relation, tail in task.facts[task.asked_relations[task.facts[:, 1]]][:1].tolist():
        query = entities[head], relations[relation], entities[tail]
        run.predict_many([query[:2], query], top=1)
