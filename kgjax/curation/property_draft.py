"""Changes a graph's values, which are held by name, as `Draft` changes its links."""

import dataclasses
from collections.abc import Collection, Iterable

import numpy as np

from kgjax.data import Dataset, Source
from kgjax.data.facts import Facts, Splits, Triple, positions
from kgjax.data.literals import source_spelling
from kgjax.data.literals.kinds import CATEGORY
from kgjax.data.origins import Origins
from kgjax.data.revising import SPLITS
from kgjax.data.writers.changes import Changes


def categories_of(
    dataset: Dataset, entities: Collection[str], unless: Collection[str]
) -> np.ndarray:
    """[N, 3] the links that properties of `entities` became, but for the relations `unless`."""
    facts = np.concatenate([getattr(dataset, split) for split in SPLITS])
    kinds = (dataset.kinds.get(name) if name not in unless else None for name in dataset.relations)
    facts = facts[np.array([kind == CATEGORY for kind in kinds])[facts[:, 1]]]
    named = Facts.named(facts, dataset.entities, dataset.relations)
    is_property = [h in entities and source_spelling(r, t) != t for h, r, t in named]
    return facts[np.array(is_property, bool)]


class PropertyDraft:
    """A dataset's properties on their way to another dataset.

    Attributes:
      verdicts: for each value that the owner has judged, whether it is right.
    """

    def __init__(self, dataset: Dataset) -> None:
        given = {split: getattr(dataset.properties, split) or () for split in SPLITS}
        self._split_of = {fact: split for split in reversed(SPLITS) for fact in given[split]}
        names = dataset.properties.train.numbered
        self._origins = list(dataset.property_origins.by_name(names.entities, names.relations))
        self._kinds, self._has_gained = dict(dataset.kinds), False
        self.verdicts = dict(dataset.value_verdicts)

    def __contains__(self, fact: Triple) -> bool:
        return fact in self._split_of

    def heads(self) -> set[str]:
        """The entities that have a value."""
        return {head for head, _, _ in self._split_of}

    def annotate(self, source: Source) -> None:
        """Takes the kinds of a source's relations, and the rows of its values."""
        self._has_gained |= bool(source.kinds) and not self._kinds
        self._kinds |= source.kinds
        self._origins += source.origins if source.kinds else ()

    def add(self, facts: Iterable[Triple]) -> None:
        """Those that it has already count as confirmed."""
        for fact in facts:
            if self._split_of.get(fact) == "train":
                self.verdicts[fact] = True
            else:
                self._split_of[fact] = "train"
                self.verdicts.pop(fact, None)

    def overwrite(self, facts: Iterable[Triple]) -> None:
        """Each takes the place of the values that its head has for its relation."""
        coming = dict.fromkeys(facts, "train")
        places = {fact[:2] for fact in coming}
        self.remove([fact for fact in self._split_of if fact[:2] in places])
        self._split_of |= {f: split for f, split in coming.items() if self.verdicts.get(f, True)}

    def remove(self, facts: Iterable[Triple], *, reject: bool = False) -> None:
        """Rejected ones stay out of a later `replace`, and are not offered in another's place."""
        for fact in facts:
            self._split_of.pop(fact, None)
            if reject:
                self.verdicts[fact] = False

    def replace(self, source: Source, entities: Collection[str]) -> list[Triple]:
        """Takes another graph's values, and returns those that stay out as rejected.

        A relation that it lacks altogether, as when a node file gave it, stays for `entities`.
        """
        given = {split: getattr(source.properties, split) or () for split in SPLITS}
        coming = {fact: split for split in reversed(SPLITS) for fact in given[split]}
        self._split_of = {
            fact: split
            for fact, split in self._split_of.items()
            if fact[1] not in source.kinds and fact[0] in entities
        } | coming
        self._origins[:0] = source.origins if coming else ()
        rejected = [fact for fact in coming if self.verdicts.get(fact) is False]
        self.remove(rejected)
        return rejected

    def merge(self, changes: Changes) -> None:
        """A kept name keeps its values, and takes those of a dropped one where it has none."""
        entities, relations = changes.merged_entities, changes.merged_relations
        if not (entities or relations):
            return

        def renamed(fact: Triple) -> Triple:
            head, relation, tail = fact
            kept = relations[relation].kept if relation in relations else relation
            return entities.get(head, head), kept, tail

        owners: dict[tuple[str, str], str] = {}
        for fact in sorted(self._split_of, key=lambda fact: (fact[0] in entities, fact[0])):
            owners.setdefault(renamed(fact)[:2], fact[0])
        self._split_of = {
            renamed(fact): split
            for fact, split in self._split_of.items()
            if owners[renamed(fact)[:2]] == fact[0]
        }
        self.verdicts = {renamed(fact): is_right for fact, is_right in self.verdicts.items()}
        self._origins = [
            dataclasses.replace(file, facts=Facts.of(map(renamed, file.facts)))
            for file in self._origins
        ]

    def finish(self, like: Dataset) -> Dataset:
        """`like`, with these properties."""
        train, dev, test = (
            Facts.of(fact for fact, its_split in self._split_of.items() if its_split == split)
            for split in SPLITS
        )
        properties = Splits(train, dev, test)
        names = properties.train.numbered
        ids = positions(names.entities), positions(names.relations)
        return dataclasses.replace(
            like,
            properties=properties,
            property_origins=Origins.from_files(self._origins, *ids),
            kinds=self._kinds,
            separated=like.separated or self._has_gained,
            value_verdicts={
                fact: is_right
                for fact, is_right in self.verdicts.items()
                if is_right == (fact in self._split_of)
            },
        )
