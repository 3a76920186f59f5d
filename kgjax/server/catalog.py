"""The names and facts of the served graph, for looking up. It asks no model."""

import collections
import copy
from collections.abc import Mapping
from typing import Any

import numpy as np

from kgjax.api.run import Run, state_of
from kgjax.curation.verdicts.verdict import ACCEPTED
from kgjax.data.facts import Triple
from kgjax.graph.answer_index import AnswerIndex
from kgjax.server.search import NameSearch

Json = dict[str, Any]


class Catalog:
    """A run's known facts, and the verdicts beside them. Its ids hold under any verdicts.

    A *role* is a relation in one direction, numbered as an edge's relation is.
    """

    def __init__(self, run: Run) -> None:
        reasoner, self._values = state_of(run).browsing, state_of(run).values
        task, self._reader = reasoner.task, reasoner.reader
        dataset = self._dataset = task.dataset
        self._entities = dataset.entities[: task.num_entities]
        self._relations = dataset.relations[: task.num_relations]
        self._entity_ids = {name: at for at, name in enumerate(self._entities)}
        self._relation_ids = {name: at for at, name in enumerate(self._relations)}
        self._type_of, self._asked = task.type_of, task.asked_relations
        self._search = NameSearch(self._entities, dataset.labels)

        facts, edges = task.facts, task.edges
        self._edges, self._answers = edges, AnswerIndex(edges)
        self._degrees: np.ndarray = edges.degree
        self._sizes = np.bincount(facts[:, 1], minlength=task.num_relations)
        pairs = self._answers.pairs()
        # [T, 2R] how many entities of each type have each role.
        self._holders = np.zeros((task.num_types, 2 * task.num_relations), np.int32)
        np.add.at(self._holders, (task.type_of[pairs[:, 0]], pairs[:, 1]), 1)
        # By entity and role, the verdict on the fact with each other end.
        self._verdicts: dict[int, dict[int, dict[int, str]]] = {}

    def under(self, verdicts: Mapping[Triple, str]) -> "Catalog":
        """This catalog, which has no verdicts, with these."""
        judged = copy.copy(self)
        judged._verdicts, judged._degrees = {}, self._degrees.copy()
        judged._sizes = self._sizes.copy()
        for names, verdict in verdicts.items():
            if not self._has_names(names):
                continue
            head, tail = self._entity_ids[names[0]], self._entity_ids[names[2]]
            relation = self._relation_ids[names[1]]
            change = (verdict == ACCEPTED) - (tail in self._answers.of(head, relation))
            judged._sizes[relation] += change
            inverse = relation + len(self._relations)
            for start, role, end in ((head, relation, tail), (tail, inverse, head)):
                judged._verdicts.setdefault(start, {}).setdefault(role, {})[end] = verdict
                judged._degrees[start] += change
        return judged

    def has_fact(self, fact: Triple) -> bool:
        """Whether the graph has this fact of its own names, before any verdict."""
        if fact[1] in self._values.relations:
            return fact in self._values.facts_of(fact[0])
        head, tail = self._entity_ids[fact[0]], self._entity_ids[fact[2]]
        return tail in self._answers.of(head, self._relation_ids[fact[1]])

    def names_of(self, given: Triple) -> Triple:
        """A fact in the graph's own names, from labels or from names that were merged away."""
        if attribute := self._values.relation_named(given[1]):
            return self._values.spelled((self.name_of(given[0], False), attribute, given[2]))
        head, relation, tail = self._reader.turned(given)
        return self.name_of(head, False), self.name_of(relation, True), self.name_of(tail, False)

    def _has_names(self, fact: Triple) -> bool:
        return fact[1] in self._relation_ids and all(end in self._entity_ids for end in fact[::2])

    def name_of(self, given: str, is_relation: bool) -> str:
        """The name of what has this name or label. Raises with the closest ones if nothing has."""
        return self._reader.id_of(given, is_relation)

    def labelled(self, fact: Triple) -> Json:
        """A fact's names, and those of its labels that exist."""
        named = dict(zip(("head", "relation", "tail"), fact, strict=True))
        labels = (*map(self._dataset.labels.get, fact[:2]), self._values.tail_label(*fact[1:]))
        pairs = zip(named, labels, strict=True)
        return named | {f"{role}_label": label for role, label in pairs if label is not None}

    def entity(self, given: str) -> Json:
        """An entity's name, label, type and degree."""
        return self._entity(self._id(given))

    def description(self, given: str) -> str | None:
        """An entity's text, if it has one."""
        return self._dataset.descriptions.get(self.name_of(given, False))

    def search(self, text: str, kind: str | None, limit: int) -> list[Json]:
        """The entities that match best. With no text, those that have most facts."""
        allowed = self._reader.allowed(None, kind)
        if allowed is None:
            allowed = np.ones(len(self._entities), bool)
        return list(map(self._entity, self._search.find(text, self._degrees, allowed, limit)))

    def facts(
        self, given: str, role: tuple[str, bool] | None, offset: int, limit: int
    ) -> list[Json]:
        """A page of an entity's facts for each of its roles, or for one relation and direction.

        Facts with a verdict come first. Rejected ones of the run's graph are among them, so that
        they can be brought back, but are not in `count`.
        """
        entity, found = self._id(given), []
        judged = self._verdicts.get(entity, {})
        roles = self._roles(entity)
        if role:
            relation = self._relation_ids[self.name_of(role[0], True)]
            roles = [relation + role[1] * len(self._relations)]
        for way in roles:
            held, verdicts = self._answers.of(entity, way), judged.get(way, {})
            shown = [end for end, verdict in verdicts.items() if verdict == ACCEPTED or end in held]
            ends = np.append(np.array(shown, held.dtype), held[~np.isin(held, shown)])
            page = ends[offset : offset + limit].tolist()
            if role or len(ends):
                count = len(ends) - sum(verdicts[end] != ACCEPTED for end in shown)
                listed = [self._entity(end) | {"verdict": verdicts.get(end)} for end in page]
                following = offset + limit if offset + limit < len(ends) else None
                found.append(
                    self._role(way) | {"count": count, "entities": listed, "next": following}
                )
        return found

    def likely_questions(self, given: str, most: int) -> list[tuple[str | None, str, str | None]]:
        """Questions about an entity: for its own roles, then for those most usual in its type."""
        entity = self._id(given)
        name, usual = self._entities[entity], self._holders[self._type_of[entity]]
        others = np.argsort(-usual, kind="stable")[: np.count_nonzero(usual)].tolist()
        questions: list[tuple[str | None, str, str | None]] = []
        for role in dict.fromkeys([*self._roles(entity), *others]):
            inverse, relation = divmod(role, len(self._relations))
            if self._asked[relation]:
                kind = self._relations[relation]
                questions.append((None, kind, name) if inverse else (name, kind, None))
        return questions[:most]

    def summary(self) -> Json:
        """The graph's size, types, attributes and relations, with the usual types of their ends."""
        types, count = self._dataset.types, len(self._relations)
        usual = [types[at] for at in self._holders.argmax(0).tolist()]
        sizes = collections.Counter(self._type_of.tolist())
        return {
            "entities": len(self._entities),
            "facts": int(self._sizes.sum()),
            "types": [{"name": types[at], "entities": sizes[at]} for at in sorted(sizes)],
            "attributes": [
                {"name": name, "label": self._dataset.labels.get(name), "kind": kind}
                for name, kind in self._values.relations.items()
            ],
            "relations": [
                {"name": name, "label": self._dataset.labels.get(name)}
                | {"facts": int(self._sizes[at]), "asked": bool(self._asked[at])}
                | {"head_type": usual[at], "tail_type": usual[at + count]}
                for at, name in enumerate(self._relations)
            ],
        }

    def _id(self, given: str) -> int:
        return self._entity_ids[self.name_of(given, False)]

    def _roles(self, entity: int) -> list[int]:
        held = self._edges.relation[self._edges.first[entity] : self._edges.first[entity + 1]]
        return sorted({*np.unique(held).tolist(), *self._verdicts.get(entity, ())})

    def _role(self, role: int) -> Json:
        inverse, relation = divmod(role, len(self._relations))
        name = self._relations[relation]
        label = self._dataset.labels.get(name)
        return {"relation": name, "relation_label": label, "inverse": bool(inverse)}

    def _entity(self, entity: int) -> Json:
        name = self._entities[entity]
        return {
            "name": name,
            "label": self._dataset.labels.get(name),
            "type": self._dataset.types[self._type_of[entity]],
            "degree": int(self._degrees[entity]),
        }
