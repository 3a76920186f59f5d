"""A graph as verdicts see it: which names and facts it has, however it was loaded."""

import dataclasses
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from kgjax.data import Dataset, Source
from kgjax.data.facts import Facts, Numbered, Triple
from kgjax.data.literals.kinds import ENTITY


@dataclasses.dataclass(frozen=True)
class NamedGraph:
    """Its facts stay numbered, so that a few verdicts cost little on a large graph.

    Attributes:
      parts: its facts, in several numberings.
      entities, relations: its names.
      attributes: the relations whose tails are values, which need not be in the graph already.
      kinds: what the tails of each relation are, unless it is a plain link.
    """

    parts: Sequence[Numbered]
    entities: frozenset[str]
    relations: frozenset[str]
    attributes: frozenset[str]
    kinds: Mapping[str, str]

    @classmethod
    def of(cls, graph: Dataset | Source) -> "NamedGraph":
        """A source also has the statements of its files that are no facts, such as types."""
        properties = [facts.numbered for facts in graph.properties.given() if len(facts)]
        if isinstance(graph, Dataset):
            ids = np.concatenate([graph.train, graph.dev, graph.test])
            links = [Numbered(ids, list(graph.entities), list(graph.relations))]
        else:
            given = [*graph.splits.given(), *(file.facts for file in graph.files)]
            links = [facts.numbered for facts in {id(facts): facts for facts in given}.values()]
        heads = (part.entities[at] for part in properties for at in np.unique(part.ids[:, 0]))
        entities = frozenset(heads).union(*(part.entities for part in links))
        of_properties = frozenset[str]().union(*(part.relations for part in properties))
        relations = of_properties.union(*(part.relations for part in links))
        of_values = {name for name, kind in graph.kinds.items() if kind != ENTITY}
        return cls(
            [*links, *properties], entities, relations, of_properties | of_values, graph.kinds
        )

    def facts_of(self, relation: str) -> Iterator[Triple]:
        """The facts of one relation."""
        for part in self.parts:
            if relation in part.relations:
                ids = part.ids[part.ids[:, 1] == part.relations.index(relation)]
                yield from Facts.named(ids, part.entities, part.relations)

    def facts_between(self, names: Collection[str]) -> Iterator[Triple]:
        """The facts whose head and tail are both among `names`."""
        for part in self.parts if names else ():
            is_named = np.fromiter(map(names.__contains__, part.entities), bool)
            ids = part.ids[is_named[part.ids[:, 0]] & is_named[part.ids[:, 2]]]
            yield from Facts.named(ids, part.entities, part.relations)
