"""Adds, removes or replaces the facts of a run, and says what came of it."""

import dataclasses
import os
import re
import warnings
from collections.abc import Iterable, Sequence, Sized
from typing import Any

import numpy as np

from kgjax.data import Dataset, Source, read_source
from kgjax.data.facts import Facts, Splits
from kgjax.data.readers.descriptions import describe
from kgjax.data.readers.options import Known, ReadOptions
from kgjax.data.readers.text import expand_home
from kgjax.data.revising import DRAW, INFERRED_TYPE, SPLITS, Draft, among
from kgjax.errors import DataError, RunError
from kgjax.inference.misspellings import misspellings
from kgjax.inference.spelling import Speller
from kgjax.model.carrying import Trained
from kgjax.model.config import Config
from kgjax.progress import Progress

DESCRIPTIONS = ("types", "type_pattern", "labels")
_MOST_LISTED = 5
_NOTHING = Source("", Splits(Facts.of(())), (), {}, ())
_BARE_HEADER = re.compile(rb"(\xef\xbb\xbf)?\s*(\W*head\W+relation\W+tail\W*)?", re.IGNORECASE)
_LONGEST_HEADER = 64


def check_updatable(config: Config) -> None:
    """Raises unless the model's answers follow from the graph that it is given."""
    if not config.has_paths:
        raise RunError(
            f"A {config.model} run cannot be updated: an embedding model keeps its facts in its "
            "vectors, and walks no graph.\nTrain it again on the new facts, or train --model=hrrl."
        )


def read_facts(
    flag: str, source: Any, beside: Dataset, reading: dict[str, Any], progress: Progress | None
) -> Source:
    """`read_source`, with errors that name `flag`."""
    try:
        return read_source(source, beside=beside, progress=progress, **reading)
    except DataError as error:
        raise DataError(str(error).replace("--dataset", flag)) from error


class Update:
    """One update of a run's dataset: `replace`, `change`, then `finish`.

    Attributes:
      stated: the stated types of the entities that training never saw.
      notes: what was done.
      doubts: what was done too, though it may be a mistake.
    """

    def __init__(
        self,
        trained: Trained,
        dataset: Dataset,
        stated: dict[str, list[str]],
        reading: dict[str, Any],
        progress: Progress | None,
    ) -> None:
        self._trained, self._before, self._progress = trained, dataset, progress
        self._like, self._draft, self._reading = dataset, Draft(dataset), reading
        self._sources: list[Source] = []
        self.stated = dict(stated)
        self.notes: list[str] = []
        self.doubts: list[str] = []

    def _read(self, flag: str, given: Any) -> Source:
        reading = {k: value for k, value in self._reading.items() if k not in DESCRIPTIONS}
        if flag != "--graph" and _has_no_row(given):
            return _NOTHING
        source = read_facts(flag, given, self._before, reading, self._progress)
        # Swapped columns would show as unknown relations, and a few rows often look swapped.
        self.notes += [note for note in source.notes if "may be swapped" not in note]
        if flag != "--remove":
            self._sources.append(_without_inferred_types(source, given))
        return source

    def replace(self, graph: Any) -> None:
        """Takes another graph's facts and splits. It draws none."""
        source, draft = self._read("--graph", graph), self._draft
        earlier = draft.splits["train"][:0]
        for split in SPLITS:
            facts = draft.number(getattr(source.splits, split) or Facts.of(()))
            draft.splits[split] = facts[~among(facts, earlier)]
            earlier = np.concatenate([earlier, facts])
        split_like = graph if isinstance(graph, Dataset) else None
        self._like = dataclasses.replace(
            self._like,
            name=source.name,
            auto_split=bool(split_like and split_like.auto_split),
            summary=dataclasses.replace(
                self._like.summary, notes=split_like.summary.notes if split_like else ()
            ),
        )

    def change(self, add: Any, remove: Any) -> None:
        """Adds facts to train, and removes facts from every split. Either may be None."""
        draft, walked = self._draft, self._trained.walked_splits(self._like)
        added, removed = (
            draft.number(Facts.of(()) if given is None else self._read(flag, given).facts())
            for flag, given in (("--add", add), ("--remove", remove))
        )
        if len(both := added[among(added, removed)]):
            raise DataError(
                f"--add and --remove both have {self._quoted(both)}.\nTake it out of one of them."
            )
        missing, fresh, questions = removed, added, 0
        for split, facts in draft.splits.items():
            gone = among(facts, removed)
            missing = missing[~among(missing, facts[gone])]
            if split in walked:
                fresh = fresh[~among(fresh, facts)]
            else:
                gone |= among(facts, added)
                questions += int(gone.sum())
            draft.splits[split] = facts[~gone]
        draft.splits["train"] = np.concatenate([draft.splits["train"], fresh])

        if add is not None:
            had = len(added) - len(fresh)
            self.notes.append(f"Facts added: {len(fresh):,}; already in the graph: {had:,}.")
        if remove is not None:
            self.notes.append(f"Facts removed: {len(removed) - len(missing):,}.")
        if questions:
            self.notes.append(f"Of these, dev or test asked {questions:,}, and no longer does.")
        if len(missing):
            self.doubts.append(
                f"Facts to remove that match nothing: {len(missing):,} ({self._quoted(missing)})."
            )

    def finish(self) -> Dataset:
        """The new dataset. Raises if the model cannot walk it."""
        draft, trained = self._draft, self._trained.dataset
        walked = self._trained.walked_splits(self._like)
        graph = np.concatenate([draft.splits[split] for split in walked])
        if not len(draft.splits["train"]):
            raise DataError("This update would leave the graph with no fact. Keep or add some.")
        self._check_relations(graph[graph[:, 1] >= len(trained.relations)])
        present = np.zeros(len(draft.entities), bool)
        present[graph[:, ::2]] = True
        names = {name for name, at in draft.entities.items() if present[at]}
        new = sorted(names.difference(trained.entities))
        self._check_new(new, names)

        known = Known(frozenset(draft.entities), frozenset(draft.relations))
        options = {k: v for k, v in self._reading.items() if k in (*DESCRIPTIONS, "encoding")}
        described = describe(_NOTHING, ReadOptions(**options, known=known))
        self.notes += described.notes
        labels = dict(self._like.labels)
        for source in (*self._sources, described):
            labels |= source.labels
            self._take_types(source)
        if new:
            typed = sum(
                not set(self.stated.get(name, ())).isdisjoint(trained.types) for name in new
            )
            self.notes.append(
                f"Entities that training never saw: {len(new):,} of {len(names):,}; with a stated "
                f"type: {typed:,}; with an inferred one: {len(new) - typed:,}."
            )
        notes = (*filter(DRAW.match, self._like.summary.notes), *self.notes, *self.doubts)
        summary = dataclasses.replace(self._like.summary, notes=notes)
        like = dataclasses.replace(self._like, labels=labels, summary=summary)
        dataset = draft.finish(trained, self.stated, like)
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

    def _check_relations(self, strange: np.ndarray) -> None:
        if not len(strange):
            return
        names = sorted(set(self._draft.named(strange).relations))
        close = Speller(self._trained.dataset.relations).closest(names[0])
        hint = f"Did you mean {close[0]!r} for {names[0]!r}? " if close else ""
        raise DataError(
            f"Training never saw the relation {_listed(map(repr, names))} of {len(strange):,} of "
            f"these facts, so nothing was updated.\n{hint}Respell or leave out those facts, or "
            "train again with them."
        )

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
        trained, unknown = self._trained.dataset, set[str]()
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
        named = self._draft.named(facts[: _MOST_LISTED + 1])
        return _listed(f"{head} -{relation}-> {tail}" for head, relation, tail in named)


def waiting_types(trained: Trained) -> dict[str, list[str]]:
    """The stated types of the entities that only dev and test had in training."""
    dataset, seen = trained.task.dataset, trained.task.num_entities
    kinds = (dataset.types[index] for index in dataset.type_of[seen:])
    pairs = zip(dataset.entities[seen:], kinds, strict=True)
    return {name: [kind] for name, kind in pairs if not INFERRED_TYPE.fullmatch(kind)}


def _has_no_row(given: Any) -> bool:
    """Readers refuse a source with no fact, but a day may bring nothing to add or to remove."""
    if not isinstance(given, str | os.PathLike):
        return isinstance(given, Sized) and not len(given)
    try:
        path = expand_home(given)
        is_short = path.is_file() and path.stat().st_size <= _LONGEST_HEADER
        return is_short and bool(_BARE_HEADER.fullmatch(path.read_bytes()))
    except OSError:
        return False


def _without_inferred_types(source: Source, given: Any) -> Source:
    """A `Dataset` states every type, but those that it inferred are not the model's."""
    if not isinstance(given, Dataset):
        return source

    def lookup(name: str) -> Sequence[str]:
        return [kind for kind in source.types_of(name) if not INFERRED_TYPE.fullmatch(kind)]

    return dataclasses.replace(source, types=(dataclasses.replace(source.types[0], lookup=lookup),))


def _listed(items: Iterable[str]) -> str:
    texts = list(items)
    return ", ".join(texts[:_MOST_LISTED] + ["..."] * (len(texts) > _MOST_LISTED))
