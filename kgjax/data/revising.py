"""Makes a dataset of other facts in the ids, relations and types that a model was trained with."""

import dataclasses
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from kgjax.data import limits
from kgjax.data.dataset import Dataset
from kgjax.data.entity_types import StatedTypes
from kgjax.data.facts import Facts, Splits
from kgjax.data.load_summary import Summary
from kgjax.data.new_entities import type_new_entities
from kgjax.data.origins import Origins
from kgjax.data.source import Source

SPLITS = ("train", "dev", "test")


def _shape(*parts: np.ndarray) -> tuple[int, ...]:
    return tuple(max(int(facts[:, at].max(initial=0)) for facts in parts) + 1 for at in range(3))


def _keys(facts: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return (facts[:, 0].astype(np.int64) * shape[1] + facts[:, 1]) * shape[2] + facts[:, 2]


def among(facts: np.ndarray, others: np.ndarray) -> np.ndarray:
    """[N] whether each of [N, 3] facts is one of [M, 3] others. No id may be negative."""
    if not len(facts) or not len(others):
        return np.zeros(len(facts), bool)
    shape = _shape(facts, others)
    keys, listed = _keys(facts, shape), np.sort(_keys(others, shape))
    return listed[np.minimum(np.searchsorted(listed, keys), len(listed) - 1)] == keys


def in_order(facts: np.ndarray) -> np.ndarray:
    """[N, 3] facts as a `Dataset` holds them: sorted and distinct."""
    shape = _shape(facts)
    keys = np.sort(_keys(facts, shape))
    ids = np.unravel_index(keys[np.diff(keys, prepend=-1) != 0], shape)
    return np.stack(ids, axis=1, dtype=np.int32)


def renumbered(facts: np.ndarray, entity_ids: np.ndarray) -> np.ndarray:
    """[N, 3] facts with `entity_ids[e]` for each entity `e`."""
    return np.stack([entity_ids[facts[:, 0]], facts[:, 1], entity_ids[facts[:, 2]]], axis=1)


class Draft:
    """Facts on their way to a dataset. A name keeps its number until `finish`.

    Attributes:
      entities, relations: each name's number; those of the dataset that it began with first.
      splits: [N, 3] facts, by the split's name.
      rejected: [N, 3] facts that are false. `finish` drops those that a split holds, and those
        with a name that has left the graph.
      confirmed: [N, 3] facts that the owner has confirmed. `finish` keeps those in a split.
      descriptions: by entity.
      edgeless: the entities that stay though no fact has them.
      origins: where facts came from. `finish` keeps those of the facts that remain.
    """

    def __init__(self, dataset: Dataset) -> None:
        self.entities = {name: index for index, name in enumerate(dataset.entities)}
        self.relations = {name: index for index, name in enumerate(dataset.relations)}
        self.splits: dict[str, np.ndarray] = {name: getattr(dataset, name) for name in SPLITS}
        self.rejected, self.descriptions = dataset.rejected, dict(dataset.descriptions)
        self.origins, self.confirmed = dataset.origins, dataset.confirmed
        last = max(int(facts[:, ::2].max(initial=-1)) for facts in self.splits.values())
        self.edgeless = set(dataset.entities[last + 1 :])

    def annotate(self, source: Source) -> None:
        """Takes a source's descriptions, and its origins and false rows where names are numbered.

        A fact keeps the origin that it has. So clear `origins` when a source replaces all facts.
        """
        added = Origins.from_files(source.origins, self.entities, self.relations)
        self.origins = Origins.joined([self.origins, added])
        self.descriptions.update(source.descriptions)
        false = self.number(source.rejected.within(self.entities, self.relations))
        self.rejected = np.concatenate([self.rejected, false])

    def add_entities(self, names: Iterable[str]) -> None:
        """Makes an entity with no edge of each of `names` that no fact has."""
        linked = np.zeros(len(self.entities) + 1, bool)
        for facts in self.splits.values():
            linked[facts[:, ::2]] = True
        for name in names:
            if name not in self.relations and not linked[self.entities.get(name, -1)]:
                self.edgeless.add(name)
        for name in self.edgeless:
            self.entities.setdefault(name, len(self.entities))

    def number(self, facts: Facts) -> np.ndarray:
        """[N, 3] the distinct facts. A new name takes the next number."""
        tables = (self.entities, self.relations, self.entities)
        columns = zip(tables, (facts.heads, facts.relations, facts.tails), strict=True)
        ids = [[table.setdefault(name, len(table)) for name in names] for table, names in columns]
        return in_order(np.array(ids, np.int32).T)

    def named(self, facts: np.ndarray) -> Facts:
        """The inverse of `number`."""
        return Facts.named(facts, list(self.entities), list(self.relations))

    def finish(
        self, trained: Dataset, stated: Mapping[str, Collection[str]], like: Dataset
    ) -> Dataset:
        """The dataset. Its ids and types depend on its facts, and not on the way to them.

        Args:
          trained: the facts that a model was trained on, and their names alone. Its relations
            and types keep their ids, and its entities their order and their types.
          stated: the types of some other entities. The rest are inferred.
          like: gives the name, the labels, the properties, the draw and the summary's notes.
        """
        names = list(self.entities)
        limits.check_count(len(names), limits.MAX_ENTITIES, "entities", like.name)
        rows = trained_rows(trained, names)
        order = self._entity_order(names, rows)
        ids = np.full(len(names), -1, np.int32)
        ids[order] = np.arange(len(order))
        entities, rows = tuple(names[index] for index in order.tolist()), rows[order]

        spelled = list(self.relations)
        used = (np.unique(self.splits[split][:, 1]).tolist() for split in SPLITS)
        in_train, *asked = ({spelled[at] for at in ids} for ids in used)
        walked = (*trained.relations, *sorted(in_train.difference(trained.relations)))
        relations = (*walked, *sorted(set().union(*asked).difference(walked)))
        relation_ids = {name: index for index, name in enumerate(relations)}
        moved = np.array([relation_ids.get(name, -1) for name in spelled], np.int32)
        splits = {}
        judged = {"rejected": self.rejected, "confirmed": self.confirmed}
        for split, facts in (self.splits | judged).items():
            facts = renumbered(facts, ids)
            facts[:, 1] = moved[facts[:, 1]]
            splits[split] = in_order(facts[(facts >= 0).all(1)])
        rejected, confirmed = splits.pop("rejected"), splits.pop("confirmed")
        held = np.concatenate(list(splits.values()))
        rejected, confirmed = rejected[~among(rejected, held)], confirmed[among(confirmed, held)]
        origins = self.origins.renumbered(ids, moved)
        origins = origins.select(among(origins.facts, held))

        count = int(splits["train"][:, [0, 2]].max()) + 1
        seen = [count, len(walked), count]
        summary = Summary(
            entities=len(entities),
            relations=len(relations),
            types=len(trained.types),
            **{split: len(facts) for split, facts in splits.items()},
            duplicates=0,
            self_loops=sum(int((facts[:, 0] == facts[:, 2]).sum()) for facts in splits.values()),
            shared_with_train=0,
            shared_with_dev=0,
            dev_discarded=int((splits["dev"] >= seen).any(1).sum()),
            test_discarded=int((splits["test"] >= seen).any(1).sum()),
            notes=like.summary.notes,
        )
        named = (*entities, *relations, *like.kinds)
        dataset = Dataset(
            name=like.name,
            entities=entities,
            relations=relations,
            types=trained.types,
            type_of=trained.type_of[rows],
            train=splits["train"],
            dev=splits["dev"],
            test=splits["test"],
            query_relations=trained.query_relations,
            auto_split=like.auto_split,
            summary=summary,
            labels={n: like.labels[n] for n in named if n in like.labels},
            descriptions={n: self.descriptions[n] for n in entities if n in self.descriptions},
            rejected=rejected,
            confirmed=confirmed,
            drawn=like.drawn,
            split_seed=like.split_seed,
            type_inferred=trained.type_inferred.intersection(entities),
            origins=origins,
            properties=like.properties,
            kinds=like.kinds,
            separated=like.separated,
            property_origins=like.property_origins,
            value_verdicts=like.value_verdicts,
            further_types=like.further_types,
        )
        return _with_new_types(dataset, rows < 0, trained, stated)

    def _entity_order(self, names: Sequence[str], rows: np.ndarray) -> np.ndarray:
        """Split by split: the trained entities in their order, then the others by name.

        The edgeless ones follow in the same way.
        """
        places, new = rows.copy(), np.flatnonzero(rows < 0).tolist()
        places[sorted(new, key=names.__getitem__)] = rows.max() + 1 + np.arange(len(new))
        first = np.full(len(names), len(SPLITS) + 1)
        first[[self.entities[name] for name in self.edgeless]] = len(SPLITS)
        for at, split in reversed(list(enumerate(SPLITS))):
            first[self.splits[split][:, ::2]] = at
        return np.lexsort((places, first))[: (first <= len(SPLITS)).sum()]


def trained_rows(trained: Dataset, names: Iterable[str]) -> np.ndarray:
    """Each name's id in `trained`; -1 for an entity that it lacks."""
    ids = {name: index for index, name in enumerate(trained.entities)}
    return np.array([ids.get(name, -1) for name in names], np.int32)


def _with_new_types(
    dataset: Dataset, is_new: np.ndarray, trained: Dataset, stated: Mapping[str, Collection[str]]
) -> Dataset:
    """No question has a say in the type of an entity of train."""
    if not is_new.any():
        return dataset
    type_of, type_ids = dataset.type_of.copy(), {n: at for at, n in enumerate(trained.types)}
    untyped, types = is_new.copy(), (StatedTypes.from_mapping("stated types", stated),)
    for facts in (dataset.train, dataset.dev, dataset.test):
        facts = facts[untyped[facts[:, 0]] | untyped[facts[:, 2]]]
        if len(facts):
            named = Splits(Facts.named(facts, dataset.entities, dataset.relations))
            found = type_new_entities(trained, Source(dataset.name, named, types, {}, ()))
            ends = np.unique(facts[:, ::2])
            ends = ends[untyped[ends]]
            type_of[ends] = [type_ids[found[dataset.entities[end]]] for end in ends.tolist()]
            untyped[ends] = False
    if edgeless := [dataset.entities[at] for at in np.flatnonzero(untyped).tolist()]:
        nothing = Source(dataset.name, Splits(Facts.of(())), types, {}, ())
        found = type_new_entities(trained, nothing, edgeless)
        type_of[untyped] = [type_ids[found[name]] for name in edgeless]
    new = (dataset.entities[at] for at in np.flatnonzero(is_new).tolist())
    inferred = {
        name
        for name, at in zip(new, type_of[is_new].tolist(), strict=True)
        if trained.types[at] not in stated.get(name, ())
    }
    return dataclasses.replace(
        dataset, type_of=type_of, type_inferred=dataset.type_inferred | inferred
    )
