"""A graph under construction, in which it is known which entities and relations are the same."""

import dataclasses

import numpy as np

from kgjax.curation.duplicates.records import UNSTATED, Records
from kgjax.data.facts import numbering


@dataclasses.dataclass
class Entity:
    """One name in a world.

    Attributes:
      name: "" if it has only an id.
      thing: equal for the entities that are duplicates.
    """

    name: str
    kind: str
    thing: int
    description: str = ""


@dataclasses.dataclass
class World:
    """Entities with their facts and values.

    Attributes:
      facts: (head, relation, tail), with entities as positions in `entities`.
      values: (entity, relation, value). A relation holds dates if its name has "date" in it.
      meanings: for a planted relation, the one that it stands for and whether it is inverted.
      states_types, names_relations: whether the search is shown the kinds, and relations' names.
      has_namesakes: false where names are the ids, so that no two can be equal.
    """

    entities: list[Entity] = dataclasses.field(default_factory=list)
    facts: list[tuple[int, str, int]] = dataclasses.field(default_factory=list)
    values: list[tuple[int, str, str]] = dataclasses.field(default_factory=list)
    meanings: dict[str, tuple[str, bool]] = dataclasses.field(default_factory=dict)
    states_types: bool = False
    names_relations: bool = True
    has_namesakes: bool = True

    def add(self, name: str, kind: str, description: str = "") -> int:
        """Adds an entity that is no duplicate, and returns its position."""
        self.entities.append(Entity(name, kind, len(self.entities), description))
        return len(self.entities) - 1

    def add_copy(self, original: int, name: str) -> int:
        """Adds a duplicate with no facts, and returns its position."""
        self.entities.append(dataclasses.replace(self.entities[original], name=name))
        return len(self.entities) - 1

    def relations(self) -> list[str]:
        """In order of first use."""
        return list(dict.fromkeys(relation for _, relation, _ in (*self.facts, *self.values)))

    def meaning(self, relation: str) -> tuple[str, bool]:
        """The original relation, and whether this one is its inverse."""
        return self.meanings.get(relation, (relation, False))

    def turn_values_into_entities(self) -> None:
        """As in a file of bare triples, where a phone number is a node. Dates stay values."""
        nodes: dict[str, int] = {}
        for head, relation, value in self.values:
            if "date" not in self.meaning(relation)[0]:
                nodes[value] = nodes[value] if value in nodes else self.add("", "value")
                self.facts.append((head, relation, nodes[value]))
        self.values = [row for row in self.values if "date" in self.meaning(row[1])[0]]

    def drop_unused_entities(self) -> None:
        """A real graph has no entity without a fact or a value."""
        used = {head for head, _, _ in (*self.facts, *self.values)}
        used |= {tail for _, _, tail in self.facts}
        place = {old: new for new, old in enumerate(sorted(used))}
        self.entities = [self.entities[old] for old in place]
        self.facts = [(place[head], relation, place[tail]) for head, relation, tail in self.facts]
        self.values = [(place[head], relation, value) for head, relation, value in self.values]

    def records(self) -> Records:
        """What the search may see. The ids say nothing of which entities are the same."""
        numbers = np.random.default_rng(0).permutation(len(self.entities))
        ids = [f"Q{number + 100}" for number in numbers]
        relations = {name: at for at, name in enumerate(self.relations())}
        spellings, types = numbering(), numbering()
        facts = {(head, relations[name], tail) for head, name, tail in self.facts}
        values = {(head, relations[name], spellings[value]) for head, name, value in self.values}
        type_of = [
            types[entity.kind] if self.states_types else UNSTATED for entity in self.entities
        ]
        by_id = dict(zip(ids, self.entities, strict=True))
        return Records(
            entities=ids,
            relations=[
                name if self.names_relations else f"P{at}" for name, at in relations.items()
            ],
            types=list(types),
            labels={key: entity.name for key, entity in by_id.items() if entity.name},
            descriptions={key: entity.description for key, entity in by_id.items()},
            type_of=np.array(type_of),
            is_pairable=np.ones(len(ids), bool),
            facts=np.array(sorted(facts), int).reshape(-1, 3),
            values=np.array(sorted(values), int).reshape(-1, 3),
            spellings=list(spellings),
            is_date=np.array(["date" in self.meaning(name)[0] for name in relations]),
        )
