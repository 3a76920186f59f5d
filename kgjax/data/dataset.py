"""A typed graph with its splits."""

import dataclasses
import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from kgjax.data.assemble import assemble
from kgjax.data.facts import Splits, Triple, positions
from kgjax.data.literals import decide_kinds
from kgjax.data.load_summary import Summary
from kgjax.data.origins import Origin, Origins
from kgjax.data.readers.input_objects import read_objects
from kgjax.data.readers.nodes.annotations import describe
from kgjax.data.readers.options import Description, ReadOptions
from kgjax.lazy import cached_property


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """A knowledge graph as arrays of ids, with the names behind them.

    An id is a position in `entities`, `relations` or `types`. Each lists the names of train in
    sorted order, then those first seen in dev, then those first seen in test. So no id depends on
    the order of rows, and nothing that training sees depends on the test split. After an
    update, the entities that have a description and no fact come last.

    Attributes:
      name: what messages call the dataset.
      entities: [E] names.
      relations: [R] names. Inverses are not listed, and no name is reserved.
      types: [T] names.
      type_of: [E] int32, the one type of each entity that the model uses.
      train, dev, test: [N, 3] int32 (head, relation, tail); sorted, unique and disjoint. Dev and
        test keep the facts whose entities train lacks.
      query_relations: the relations that an agent trains on; None for all.
      auto_split: whether kgjax drew both dev and test from one unsplit set of facts.
      summary: what loading found.
      labels: a readable name for those entities and relations that have one. The fingerprint
        leaves out these and all that follows.
      descriptions: a text for those entities that have one.
      rejected: [N, 3] int32 facts that are known to be false; sorted, unique, and in no split.
      drawn: those of "dev" and "test" that kgjax drew from the given facts.
      split_seed: the seed of that draw; None if there was none.
      type_inferred: the entities whose type was inferred, since nothing stated one.
      origins: the file and row that each fact came from, as in `origins.of(dataset.train)`.
      properties: (entity, relation, cell) rows that are no links, by name.
      kinds: what the tails of a relation are, as in `literals.kinds`. Plain links are absent.
      separated: whether values have left the facts for `properties`, as `without_values` does it.
      property_origins: as `origins`, for `properties.train` in the ids of its `numbered`.
      confirmed: [N, 3] int32 facts of the graph that its owner has confirmed; sorted and unique.
      value_verdicts: for each property that the owner has judged, whether it is right.
      further_types: all stated types of the names for which `type_of` does not tell them: the
        entities with several, and the names that are no entity, such as a functional property.
    """

    name: str
    entities: tuple[str, ...]
    relations: tuple[str, ...]
    types: tuple[str, ...]
    type_of: np.ndarray
    train: np.ndarray
    dev: np.ndarray
    test: np.ndarray
    query_relations: tuple[str, ...] | None
    auto_split: bool
    summary: Summary
    labels: Mapping[str, str] = dataclasses.field(default_factory=dict)
    drawn: tuple[str, ...] = ()
    split_seed: int | None = None
    type_inferred: frozenset[str] = frozenset()
    descriptions: Mapping[str, str] = dataclasses.field(default_factory=dict)
    rejected: np.ndarray = dataclasses.field(default_factory=lambda: np.zeros((0, 3), np.int32))
    origins: Origins = dataclasses.field(default_factory=Origins.joined)
    properties: Splits = dataclasses.field(default_factory=Splits.empty)
    kinds: Mapping[str, str] = dataclasses.field(default_factory=dict)
    separated: bool = False
    property_origins: Origins = dataclasses.field(default_factory=Origins.joined)
    confirmed: np.ndarray = dataclasses.field(default_factory=lambda: np.zeros((0, 3), np.int32))
    value_verdicts: Mapping[Triple, bool] = dataclasses.field(default_factory=dict)
    further_types: Mapping[str, tuple[str, ...]] = dataclasses.field(default_factory=dict)

    def __repr__(self) -> str:
        return (
            f"Dataset({self.name!r}, entities={len(self.entities)}, "
            f"relations={len(self.relations)}, types={len(self.types)}, "
            f"train={len(self.train)}, dev={len(self.dev)}, test={len(self.test)})"
        )

    def fingerprint(self) -> str:
        """A SHA-256 of the content, whatever it is called and wherever it was read from."""
        arrays = (self.type_of, self.train, self.dev, self.test)
        names = (self.entities, self.relations, self.types, self.query_relations)
        digest = hashlib.sha256(json.dumps([*names, [len(array) for array in arrays]]).encode())
        for array in arrays:
            digest.update(array.astype("<i4").tobytes())
        return digest.hexdigest()

    @property
    def attributes(self) -> dict[str, str]:
        """The relations whose tails are values, each with its kind: "number" or "date"."""
        return {name: kind for name, kind in self.kinds.items() if kind in ("number", "date")}

    def origins_of(self, facts: Iterable[Triple]) -> list[Origin | None]:
        """The file and row of each fact or property, given by name; None if it came from none."""
        facts = list(facts)

        def look_up(origins: Origins, entities: dict, relations: dict) -> list[Origin | None]:
            ids = [
                (entities.get(h, -1), relations.get(r, -1), entities.get(t, -1))
                for h, r, t in facts
            ]
            return origins.of(np.array(ids, np.int64))

        links, values = self._ids
        found = zip(
            look_up(self.origins, *links), look_up(self.property_origins, *values), strict=True
        )
        return [link or value for link, value in found]

    @cached_property
    def _ids(self) -> list[tuple[dict[str, int], dict[str, int]]]:
        """The ids of entities and relations: in the facts, and in the properties."""
        graphs = (self, self.properties.train.numbered)
        return [(positions(graph.entities), positions(graph.relations)) for graph in graphs]

    def stated_types(self) -> dict[str, str]:
        """The type of each entity whose type was not inferred."""
        typed = zip(self.entities, self.type_of.tolist(), strict=True)
        return {name: self.types[at] for name, at in typed if name not in self.type_inferred}

    @classmethod
    def from_triples(
        cls,
        train: Iterable[Any],
        dev: Iterable[Any] | None = None,
        test: Iterable[Any] | None = None,
        *,
        types: Description | None = None,
        seed: int = 0,
        name: str = "triples",
    ) -> "Dataset":
        """Builds a dataset from (head, relation, tail) rows in memory.

        Args:
          train: an iterable of triples, an [N, 3] array, a data frame or a NetworkX graph.
          dev: the same; drawn from `train` when None.
          test: the same; drawn from `train` when None.
          types: a mapping from an entity to its type or types, or an `entity<TAB>type` file.
            The types of the entities that it leaves out are inferred.
          seed: decides which facts are drawn.
          name: what messages call the dataset.
        """
        held_out = {"dev": dev, "test": test}
        given = {"train": train} | {key: rows for key, rows in held_out.items() if rows is not None}
        options = ReadOptions(types=types)
        source = describe(read_objects(given, name, options), options)
        return assemble(cls, decide_kinds(source), seed)
