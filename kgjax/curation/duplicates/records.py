"""A graph as the search for duplicates reads it: all its facts, with the values set apart."""

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np

from kgjax.text.wording import spelled_out

UNSTATED = -1


@dataclasses.dataclass(frozen=True, eq=False)
class Records:
    """E entities and R relations, with all that is known of them.

    Attributes:
      entities, relations, types: names.
      labels, descriptions: as in `Dataset`.
      type_of: [E] each entity's stated type, or `UNSTATED`.
      is_pairable: [E] false for a value that the graph holds as an entity, and for a merged name.
      facts: [N, 3] (head, relation, tail) links between entities.
      values: [V, 3] (entity, relation, value). Equal values have one id, however they are spelled.
      spellings: one spelling of each value.
      is_date: [R] whether a relation's values are dates.
      vectors: [E, D] int8 from the text encoder, if there is one.
    """

    entities: Sequence[str]
    relations: Sequence[str]
    types: Sequence[str]
    labels: Mapping[str, str]
    descriptions: Mapping[str, str]
    type_of: np.ndarray
    is_pairable: np.ndarray
    facts: np.ndarray
    values: np.ndarray
    spellings: Sequence[str]
    is_date: np.ndarray
    vectors: np.ndarray | None = None

    def relation_texts(self) -> list[str]:
        """[R] the relations in plain words. A path such as /film/film/genre counts in full."""
        texts = (self.labels.get(name) or name for name in self.relations)
        return [text if text.startswith("/") else spelled_out(text) for text in texts]

    def shown(self, entity: int) -> str:
        """What a reason calls an entity."""
        return self.shown_name(self.entities[entity])

    def shown_relation(self, relation: int) -> str:
        """What a reason calls a relation."""
        return self.shown_name(self.relations[relation])

    def shown_name(self, name: str) -> str:
        """Its label, or the last part of an IRI, or else the name itself."""
        return self.labels.get(name) or (spelled_out(name) if "://" in name else name)


@dataclasses.dataclass(frozen=True, eq=False)
class Alignment:
    """Which entities and relations count as one for the time being.

    Attributes:
      entity: [E] the entity that stands for each.
      relation: [R] the relation that stands for each.
      is_inverted: [R] whether that one runs the other way.
    """

    entity: np.ndarray
    relation: np.ndarray
    is_inverted: np.ndarray

    @classmethod
    def identity(cls, records: Records) -> "Alignment":
        entities, relations = len(records.entities), len(records.relations)
        return cls(np.arange(entities), np.arange(relations), np.zeros(relations, bool))

    def num_merges(self) -> int:
        """How many entities and relations another stands for."""
        return sum(int((ids != np.arange(len(ids))).sum()) for ids in (self.entity, self.relation))

    def is_merged(self) -> np.ndarray:
        """[E] whether an entity counts as one with any other."""
        return np.bincount(self.entity)[self.entity] > 1
