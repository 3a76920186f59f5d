"""Adds, removes, rejects or replaces the facts of a run, and says what came of it."""

import copy
import dataclasses
import itertools
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from kgjax.curation.given_facts import has_no_row, has_values, read_facts, sorted_like
from kgjax.curation.merged_graph import merge_in_draft
from kgjax.curation.property_draft import PropertyDraft, categories_of
from kgjax.curation.verdicts.effect import Effect
from kgjax.curation.verdicts.verdict import ACCEPTED, REJECTED
from kgjax.data import Dataset, Source
from kgjax.data.facts import Facts, Splits, Triple
from kgjax.data.readers.nodes.annotations import describe
from kgjax.data.readers.options import Known, ReadOptions
from kgjax.data.revising import SPLITS, Draft, among
from kgjax.data.writers.changes import Changes
from kgjax.errors import DataError, RunError
from kgjax.inference.questions.spelling import Speller
from kgjax.inference.typos import misspellings
from kgjax.model.config import Config
from kgjax.model.task import Task
from kgjax.model.walked_graph import walked_splits
from kgjax.progress import Progress

DESCRIPTIONS = ("types", "type_pattern", "labels", "descriptions")
_MOST_LISTED = 5
_NOTHING = Source("", Splits(Facts.of(())), (), {}, ())


def check_updatable(config: Config) -> None:
    """Raises unless the model's answers follow from the graph that it is given."""
    if not config.has_paths:
        raise RunError(
            f"A {config.model} run cannot be updated: an embedding model keeps its facts in its "
            "vectors, and walks no graph.\nTrain it again on the new facts, or train --model=hrrl."
        )


class Update:
    """One update of a run's dataset: `replace` and `change`, or `carry_out`; then `finish`.

    Attributes:
      stated: the stated types of the entities that training never saw.
      notes: what was done.
      doubts: what was done too, though it may be a mistake.
    """

    def __init__(
        self,
        trained: Task,
        dataset: Dataset,
        stated: dict[str, list[str]],
        reading: dict[str, Any],
        progress: Progress | None,
    ) -> None:
        self._trained, self._before, self._progress = trained, dataset, progress
        self._like, self._draft, self._reading = dataset, Draft(dataset), reading
        self._values, self._has_values = PropertyDraft(dataset), has_values(trained.config, dataset)
        self._sources: list[Source] = []
        self._is_replaced = False
        self.stated = dict(stated)
        self.notes: list[str] = []
        self.doubts: list[str] = []

    def _read(self, flag: str, given: Any) -> Source:
        reading = {k: value for k, value in self._reading.items() if k not in DESCRIPTIONS}
        if given is None or (flag != "--graph" and has_no_row(given)):
            return _NOTHING
        source = read_facts(flag, given, self._before, reading, self._progress)
        if self._has_values:
            attributes, respell = reading.get("attributes"), flag != "--graph"
            source = sorted_like(source, self._before, attributes, respell_values=respell)
        else:
            source = dataclasses.replace(source, kinds={}, properties=Splits.empty())
        # Swapped columns would show as unknown relations, and a few rows often look swapped.
        self.notes += [note for note in source.notes if "may be swapped" not in note]
        if flag in ("--add", "--graph"):
            self._sources.append(source)
        return source

    def replace(self, graph: Any) -> None:
        """Takes another graph's facts and splits. It draws none."""
        source, draft = self._read("--graph", graph), self._draft
        earlier, self._is_replaced = draft.splits["train"][:0], True
        entities = source.facts().entities()
        staying = categories_of(self._before, entities, unless=source.kinds)
        # The other facts take their rows in the new graph's files.
        draft.origins = draft.origins.select(among(draft.origins.facts, staying))
        for split in SPLITS:
            facts = draft.number(getattr(source.splits, split) or Facts.of(()))
            draft.splits[split] = facts[~among(facts, earlier) & ~among(facts, draft.rejected)]
            earlier = np.concatenate([earlier, facts])
        draft.splits["train"] = np.concatenate([draft.splits["train"], staying])
        if len(false := draft.rejected[among(draft.rejected, earlier)]):
            self.doubts.append(
                f"Facts of --graph that stay out, since they were rejected: {len(false):,} "
                f"({self._quoted(false)}). --add brings them back."
            )
        draft.edgeless -= self._values.heads()
        if refused := self._values.replace(source, entities):
            self.doubts.append(
                f"Values of --graph that stay out, since they were rejected: {len(refused):,} "
                f"({_quoted(refused)}). --add brings them back."
            )
        split_like = graph if isinstance(graph, Dataset) else None
        self._like = dataclasses.replace(
            self._like,
            name=source.name,
            auto_split=bool(split_like and split_like.auto_split),
            drawn=split_like.drawn if split_like else (),
            split_seed=split_like.split_seed if split_like else None,
            summary=dataclasses.replace(
                self._like.summary, notes=split_like.summary.notes if split_like else ()
            ),
        )

    def change(self, add: Any, remove: Any, reject: Any) -> None:
        """Adds facts to train, and removes or rejects those of any split. Each may be None."""
        draft, walked = self._draft, walked_splits(self._trained.config, self._like)
        given = list(map(self._read, ("--add", "--remove", "--reject"), (add, remove, reject)))
        added = draft.number(given[0].facts())
        names = len(draft.entities), len(draft.relations), len(draft.entities)
        removed, rejected = (draft.number(source.facts()) for source in given[1:])
        for flag, facts in (("--remove", removed), ("--reject", rejected)):
            if len(both := added[among(added, facts)]):
                raise DataError(
                    f"--add and {flag} both have {self._quoted(both)}.\nTake it out of one of them."
                )
        if reject is not None:
            self._reject(rejected, np.all(rejected < np.array(names), axis=1))
        missing, fresh, questions = removed, added, 0
        for split, facts in draft.splits.items():
            gone = among(facts, removed) | among(facts, rejected)
            missing = missing[~among(missing, facts[gone])]
            if split in walked:
                fresh = fresh[~among(fresh, facts)]
            else:
                gone |= among(facts, added)
                questions += int(gone.sum())
            draft.splits[split] = facts[~gone]
        draft.splits["train"] = np.concatenate([draft.splits["train"], fresh])
        draft.confirmed = np.concatenate([draft.confirmed, added[~among(added, fresh)]])

        if self._is_replaced and self._before is not self._trained.dataset:
            self._doubt_undone(np.concatenate([added, removed, rejected]))
        if add is not None:
            had = len(added) - len(fresh)
            self.notes.append(f"Facts added: {len(fresh):,}; already in the graph: {had:,}.")
            if had:
                self.notes.append("Those that it had count as confirmed, and the audit skips them.")
        if remove is not None:
            self.notes.append(f"Facts removed: {len(removed) - len(missing):,}.")
        if questions:
            self.notes.append(f"Of these, dev or test asked {questions:,}, and no longer does.")
        if len(missing):
            self.doubts.append(
                f"Facts to remove that match nothing: {len(missing):,} ({self._quoted(missing)})."
            )
        self._change_values(*(set(Facts.pooled(one.properties.given())) for one in given))

    def _change_values(self, added: set[Triple], removed: set[Triple], false: set[Triple]) -> None:
        values = self._values
        for flag, facts in (("--remove", removed), ("--reject", false)):
            if both := sorted(added & facts):
                raise DataError(
                    f"--add and {flag} both have {_quoted(both)}.\nTake it out of one of them."
                )
        for what, facts in (("added", added), ("removed", removed), ("rejected", false)):
            if facts:
                held = sum(fact in values for fact in facts)
                self.notes.append(f"Values {what}: {len(facts):,}; the graph had {held:,} of them.")
        if missing := sorted(fact for fact in removed if fact not in values):
            self.doubts.append(
                f"Values to remove that match nothing: {len(missing):,} ({_quoted(missing)})."
            )
        values.remove(removed)
        values.remove(sorted(false), reject=True)
        values.add(sorted(added))

    def merge(self, changes: Changes) -> None:
        """Carries out the merges of names among some changes."""
        self._like = merge_in_draft(self._draft, self._like, changes)
        self._values.merge(changes)

    def carry_out(self, effect: Effect) -> None:
        """Merges names, and then adds and confirms the accepted facts and rejects the others."""
        draft, accepted = self._draft, effect.facts(ACCEPTED)
        self.merge(effect.changes)
        self.change(accepted, None, effect.facts(REJECTED))
        self._values.verdicts |= {fact: True for fact in accepted if fact in self._values}
        links = Facts.of(fact for fact in accepted if fact not in self._values)
        draft.confirmed = np.concatenate([draft.confirmed, draft.number(links)])

    def _doubt_undone(self, stated: np.ndarray) -> None:
        """Tells what `--graph` undoes of earlier updates, but for the [N, 3] facts `stated` now."""
        numbering, trained = copy.deepcopy(self._draft), self._trained.dataset
        first = numbering.number(Facts.named(_all(trained), trained.entities, trained.relations))
        before, now = _all(self._before), np.concatenate(list(self._draft.splits.values()))
        added, removed = before[~among(before, first)], first[~among(first, before)]
        undone = {
            "added, and that go since --graph lacks them": added[~among(added, now)],
            "removed, and that --graph brings back": removed[among(removed, now)],
        }
        for (what, facts), flag in zip(undone.items(), ("--add", "--remove"), strict=True):
            if len(facts := facts[~among(facts, stated)]):
                self.doubts.append(
                    f"Facts that earlier updates {what}: {len(facts):,} ({self._quoted(facts)}). "
                    f"To keep those changes, give them to {flag} too."
                )

    def _reject(self, facts: np.ndarray, is_named: np.ndarray) -> None:
        """`is_named` marks the facts whose names the graph has."""
        draft, false, strange = self._draft, facts[is_named], facts[~is_named]
        held = sum(int(among(false, split).sum()) for split in draft.splits.values())
        draft.rejected = np.concatenate([draft.rejected, false])
        self.notes.append(f"Facts rejected: {len(false):,}; of those, in the graph: {held:,}.")
        if len(strange):
            self.doubts.append(
                f"Facts to reject with a name that the graph lacks, which are not kept: "
                f"{len(strange):,} ({self._quoted(strange)})."
            )

    def finish(self) -> Dataset:
        """The new dataset. Raises if the model cannot walk it."""
        draft, trained = self._draft, self._trained.graph_dataset
        known = Known(frozenset(draft.entities), frozenset(draft.relations))
        options = {k: v for k, v in self._reading.items() if k in (*DESCRIPTIONS, "encoding")}
        described = describe(_NOTHING, ReadOptions(**options, known=known))
        self.notes += described.notes
        if self._has_values and any(described.properties.given()):
            self._take_properties(described)
        walked = walked_splits(self._trained.config, self._like)
        graph = np.concatenate([draft.splits[split] for split in walked])
        if not len(draft.splits["train"]):
            raise DataError("This update would leave the graph with no fact. Keep or add some.")
        self._check_relations(graph[graph[:, 1] >= len(trained.relations)])
        present = np.zeros(len(draft.entities), bool)
        present[graph[:, ::2]] = True
        names = {name for name, at in draft.entities.items() if present[at]}
        new = sorted(names.difference(trained.entities))
        self._check_new(new, names)

        # An entity that loses its last fact stays with its rejections, in case it comes back.
        false = draft.named(draft.rejected)
        draft.add_entities(itertools.chain(described.descriptions, false.heads, false.tails))
        draft.add_entities(sorted(self._values.heads()) if self._has_values else ())
        labels = dict(self._like.labels)
        for source in (*self._sources, described):
            labels |= source.labels
            draft.annotate(source)
            self._take_types(source)
        for source in self._sources:
            self._values.annotate(source)
        if new:
            typed = sum(
                not set(self.stated.get(name, ())).isdisjoint(trained.types) for name in new
            )
            self.notes.append(
                f"Entities that training never saw: {len(new):,} of {len(names):,}; with a stated "
                f"type: {typed:,}; with an inferred one: {len(new) - typed:,}."
            )
        notes = (*self.notes, *self.doubts)
        summary = dataclasses.replace(self._like.summary, notes=notes)
        like = dataclasses.replace(self._like, labels=labels, summary=summary)
        dataset = draft.finish(trained, self.stated, self._values.finish(like))
        self.stated = {name: self.stated[name] for name in dataset.entities if name in self.stated}
        return dataset

    def tell(self) -> None:
        """Reports the notes and the doubts; with no one watching, the doubts as warnings."""
        if self._progress is None:
            for doubt in self.doubts:
                warnings.warn(doubt, stacklevel=4)
        else:
            for line in (*self.notes, *self.doubts):
                self._progress.note(line)

    def _take_properties(self, described: Source) -> None:
        """The cells of a node file take the place of those that its entities had."""
        draft, trained = self._draft, self._trained.graph_dataset
        source = sorted_like(described, self._before, self._reading.get("attributes"))
        self._values.overwrite(
            fact for fact in source.properties.train if fact[0] in draft.entities
        )
        cells = (f for f in source.facts() if f[0] in draft.entities and f[1] in trained.relations)
        links = draft.number(Facts.of(cells))
        places = np.array([1, 1, 0])  # A fact's head and relation.
        for split, facts in draft.splits.items():
            draft.splits[split] = facts[~among(facts * places, links * places)]
        links = links[~among(links, draft.rejected)]
        draft.splits["train"] = np.concatenate([draft.splits["train"], links])
        self._sources.append(source)

    def _check_relations(self, strange: np.ndarray) -> None:
        if not len(strange):
            return
        names = sorted(set(self._draft.named(strange).relations))
        if self._trained.config.model == "instant":
            return self._note_relations(sorted(set(names).difference(self._before.relations)))
        close = Speller(self._trained.graph_dataset.relations).closest(names[0])
        hint = f"Did you mean {close[0]!r} for {names[0]!r}? " if close else ""
        raise DataError(
            f"Training never saw the relation {_listed(map(repr, names))} of {len(strange):,} of "
            f"these facts, so nothing was updated.\n{hint}Respell or leave out those facts, or "
            "train again with them."
        )

    def _note_relations(self, new: list[str]) -> None:
        if new:
            self.notes.append(f"New relations: {len(new):,} ({_listed(map(repr, new))}).")
        alike = misspellings(set(new), self._before.relations)
        if pairs := [f"{name!r} like {old!r}" for name, old in alike.items()]:
            self.doubts.append(f"New relations that look like misspellings: {_listed(pairs)}.")

    def _check_new(self, new: list[str], names: set[str]) -> None:
        config = self._trained.config
        if new and config.has_agent and config.entity_embeddings != "none":
            raise RunError(
                f"This run cannot take new entities ({_listed(map(repr, new))}): with "
                f"--entity_embeddings={config.entity_embeddings}, its policy reads a vector of "
                "each.\nLeave out their facts, or train with --entity_embeddings=none."
            )
        before = self._before.entities
        # In a graph of mostly other entities, a likeness of names is chance.
        if 2 * len(arrived := set(new).difference(before)) <= max(len(names), len(before)) and (
            not names.isdisjoint(before)
        ):
            pairs = [f"{n!r} like {old!r}" for n, old in misspellings(arrived, before).items()]
            if pairs:
                self.doubts.append(
                    f"New entities that look like misspellings: {len(pairs):,} ({_listed(pairs)}). "
                    "They are kept apart; respell them if they are the same."
                )

    def _take_types(self, source: Source) -> None:
        trained, unknown = self._trained.graph_dataset, set[str]()
        for name in self._draft.entities.keys() - set(trained.entities):
            if types := sorted(source.types_of(name)):
                self.stated[name] = types
                unknown.update(types if set(types).isdisjoint(trained.types) else ())
        if unknown:
            self.doubts.append(
                f"Training never saw the type {_listed(map(repr, sorted(unknown)))}, so such "
                "entities get an inferred one."
            )

    def _quoted(self, facts: np.ndarray) -> str:
        return _quoted(self._draft.named(facts[: _MOST_LISTED + 1]))


def _quoted(facts: Iterable[Triple]) -> str:
    return _listed(f"{head} -{relation}-> {tail}" for head, relation, tail in facts)


def _all(dataset: Dataset) -> np.ndarray:
    """[N, 3] the facts of every split."""
    return np.concatenate([getattr(dataset, split) for split in SPLITS])


def _listed(items: Iterable[str]) -> str:
    texts = list(items)
    return ", ".join(texts[:_MOST_LISTED] + ["..."] * (len(texts) > _MOST_LISTED))
