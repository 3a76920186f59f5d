"""A run under review: the verdicts so far, and the model that they give."""

import dataclasses
import functools
import threading
from collections.abc import Iterable, Mapping

from kgjax.api.run import Run, state_of
from kgjax.data.facts import Triple
from kgjax.errors import QueryError
from kgjax.progress import Progress
from kgjax.server.catalog import Catalog
from kgjax.server.filtered import FilteredRun
from kgjax.server.store import ACCEPTED, REJECTED, VerdictStore


@dataclasses.dataclass(frozen=True)
class Snapshot:
    """All that a request reads. It never changes, so a request sees a verdict whole or not at all.

    Attributes:
      version: how many changes came before it since the server started.
      verdicts: every verdict, the oldest first. Some may be on names that the graph has lost.
      run: answers as if the verdicts were part of the graph.
      catalog: the graph's names and facts, under the verdicts.
    """

    version: int
    verdicts: Mapping[Triple, str]
    run: Run | FilteredRun
    catalog: Catalog

    def having(self, verdict: str) -> list[Triple]:
        """The facts with this verdict."""
        return _having(self.verdicts, verdict)

    def check_present(self, name: str) -> None:
        """Raises for an entity that the verdicts took out of the graph. `run` cannot say why."""
        if isinstance(self.run, Run) and not self.catalog.entity(name)["degree"]:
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
      store: where the verdicts are kept.
      now: the latest snapshot.
    """

    def __init__(self, base: Run, store: VerdictStore, progress: Progress) -> None:
        self.base, self.store = base, store
        self._catalog, self._turn = Catalog(base), threading.Lock()
        progress.note("Getting ready to answer.")
        _warm_up(base)
        self.now = self._snapshot(0, store.read())
        progress.note(f"Verdicts so far: {len(self.now.verdicts):,}. They are kept in {store.path}")
        if strange := sum(not self._catalog.has_names(fact) for fact in self.now.verdicts):
            progress.note(
                f"Of those, {strange:,} have a name that this graph lacks, and no effect."
            )

    def decide(self, given: Iterable[tuple[Triple, str | None]]) -> dict[Triple, str | None]:
        """Applies and stores verdicts, all or none. Returns them with ids in place of labels.

        Raises:
          KgjaxError: a name is unknown, no fact would be left, or the store cannot be written.
        """
        with self._turn:
            changes = {self._by_ids(fact): verdict for fact, verdict in given}
            before = self.now.verdicts
            if any(before.get(fact) != verdict for fact, verdict in changes.items()):
                after = {fact: verdict for fact, verdict in before.items() if fact not in changes}
                after |= {fact: verdict for fact, verdict in changes.items() if verdict}
                snapshot = self._snapshot(self.now.version + 1, after)
                self.store.write(changes)
                self.now = snapshot
            return changes

    def _by_ids(self, fact: Triple) -> Triple:
        """A verdict can be taken back even if the graph has lost its names."""
        if fact in self.now.verdicts:
            return fact
        entity = functools.partial(self._catalog.name_of, is_relation=False)
        return entity(fact[0]), self._catalog.name_of(fact[1], is_relation=True), entity(fact[2])

    def _snapshot(self, version: int, verdicts: dict[Triple, str]) -> Snapshot:
        usable = {fact: own for fact, own in verdicts.items() if self._catalog.has_names(fact)}
        run: Run | FilteredRun = self.base
        if usable and self.base.config.has_paths:
            add, reject = _having(usable, ACCEPTED), _having(usable, REJECTED)
            run = self.base.update(add, reject=reject, progress=Progress())
            _warm_up(run)
        elif usable:
            run = FilteredRun(self.base, usable)
        return Snapshot(version, verdicts, run, self._catalog.under(usable))


def _having(verdicts: Mapping[Triple, str], verdict: str) -> list[Triple]:
    return [fact for fact, own in verdicts.items() if own == verdict]


def _warm_up(run: Run) -> None:
    """A run builds its model for its first question, which no reader should wait for."""
    dataset = run.dataset
    asked = dataset.train[state_of(run).answering.task.asked_relations[dataset.train[:, 1]]]
    for head, relation, tail in asked[:1].tolist():
        query = dataset.entities[head], dataset.relations[relation], dataset.entities[tail]
        run.predict_many([query[:2], query], top=1)
