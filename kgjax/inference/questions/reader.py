"""From a question in names to a query in ids, or to the reason why a run cannot answer it."""

import collections
import dataclasses
from collections.abc import Collection, Container, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from kgjax.data.literals.separating import category_name
from kgjax.errors import QueryError
from kgjax.inference.questions.spelling import Speller
from kgjax.inference.short_names import local_name
from kgjax.lazy import cached_property
from kgjax.model.config import Config
from kgjax.model.task import Task

_LONGEST_QUOTE = 200
_MOST_LISTED = 10


@dataclasses.dataclass(frozen=True)
class Question:
    """A question that a run can answer.

    Attributes:
      start: the entity that paths start from.
      relation: an id below 2R; an inverse when heads are asked for.
      target: the answer to explain; None to rank them all.
    """

    start: int
    relation: int
    target: int | None


class Aliases(NamedTuple):
    """The names that merges have dropped, by which questions may still ask.

    Attributes:
      entities, relations: from each dropped name to the kept one.
      inverted: the dropped relations that are the kept one read backwards.
      labels: those of the dropped names.
    """

    entities: Mapping[str, str]
    relations: Mapping[str, str]
    inverted: Container[str]
    labels: Mapping[str, str]


NO_ALIASES = Aliases({}, {}, (), {})


class Vocabulary:
    """Entities or relations. Training saw the first `seen` of `names`.

    `aliases` lead from the names that were merged away to the kept ones. `hints` are further names
    that a misspelling may be close to.
    """

    def __init__(
        self,
        kind: str,
        names: Sequence[str],
        seen: int,
        labels: Mapping[str, str],
        aliases: Mapping[str, str],
        hints: Collection[str] = (),
    ) -> None:
        self._hints = hints
        self._kind, self._seen, self._labels = kind, names[:seen], labels
        self._ids = {name: index for index, name in enumerate(names)}
        self._ids |= {old: self._ids[kept] for old, kept in aliases.items() if kept in self._ids}

    def __contains__(self, name: str) -> bool:
        return name in self._ids

    @cached_property
    def _speller(self) -> Speller:
        labels = filter(None, map(self._labels.get, self._seen))
        return Speller(list(dict.fromkeys([*self._seen, *self._hints, *labels])))

    @cached_property
    def _labelled(self) -> dict[str, list[str]]:
        """The names that have each label, whatever its case."""
        names = collections.defaultdict(list)
        for name in filter(self._labels.__contains__, self._ids):
            names[self._labels[name].casefold()].append(name)
        return names

    @cached_property
    def _by_local_name(self) -> dict[str, list[str]]:
        names = collections.defaultdict(list)
        for name in self._ids:
            if "://" in name:
                names[local_name(name)].append(name)
        return names

    def name_of(self, given: Any) -> str:
        """The name that `find` finds."""
        return self._seen[self.find(given)]

    def name_for(self, label: str) -> str:
        """The name that has this label, or else this local name. A name stays as it is."""
        if label in self._ids:
            return label
        alike = self._labelled.get(label.casefold(), [])
        names = [name for name in alike if self._labels[name] == label]
        names = names or self._by_local_name.get(label) or alike
        if len({self._ids[name] for name in names}) > 1:
            raise QueryError(
                f"More than one {self._kind} has the label {label!r}.\n"
                f"Ask by one of their ids: {_listed(names)}."
            )
        return names[0] if names else label

    def find(self, given: Any) -> int:
        name = str(given)  # Numbers became names when the graph was loaded.
        index = self._ids.get(self.name_for(name))
        if index is None:
            quoted = repr(name if len(name) <= _LONGEST_QUOTE else name[:_LONGEST_QUOTE] + "...")
            if close := self._speller.closest(name):
                hint = f"Closest matches: {', '.join(map(repr, close))}."
            else:
                hint = f"No name is close. Names look like {', '.join(map(repr, self._seen[:3]))}."
            raise QueryError(f"There is no {self._kind} {quoted}.\n{hint}")
        if index >= len(self._seen):
            raise QueryError(
                f"Training never saw the {self._kind} {name!r}: it occurs only in dev or test "
                "facts, or in none.\nAdd facts about it with kgjax update, or train again with "
                "them."
            )
        return index


class QuestionReader:
    """Checks questions against one run's names and against what it was trained for."""

    def __init__(self, config: Config, task: Task, aliases: Aliases = NO_ALIASES) -> None:
        self._config, self._task, self._aliases, dataset = config, task, aliases, task.dataset
        labels = {**dataset.labels, **aliases.labels} if aliases.labels else dataset.labels
        self._entities = Vocabulary(
            "entity", dataset.entities, task.num_entities, labels, aliases.entities
        )
        self._relations = Vocabulary(
            "relation",
            dataset.relations,
            task.num_relations,
            labels,
            aliases.relations,
            dataset.attributes,
        )

    def turned(self, query: Any) -> Any:
        """A question as the graph has it.

        One about a relation that was merged into its inverse has its ends swapped. A category that
        is given as its column writes it gets its id space.
        """
        if not (isinstance(query, tuple | list) and len(query) in (2, 3)):
            return query
        head, relation, tail = (*query, None)[:3]
        if relation is None or not (self._aliases.inverted or self._task.dataset.kinds):
            return query
        name = self._relations.name_for(str(relation))
        if name in self._aliases.inverted:
            return tail, relation, head
        category = category_name(name, str(tail))
        return (head, relation, category) if category in self._entities else query

    def read(self, query: Any) -> Question:
        """Reads (head, relation) or (head, relation, tail), where head or tail may be None."""
        is_row = hasattr(query, "__len__") and not isinstance(query, str | bytes | dict | set)
        if not is_row or len(query) not in (2, 3):
            raise QueryError(
                f"A query is (head, relation), (None, relation, tail) or all three, not {query!r}."
            )
        head, relation, tail = (*query, None)[:3]
        if relation is None or (head is None and tail is None):
            raise QueryError(
                "A question needs a relation with a head, a tail or both; or a head and a tail."
            )
        head_id, tail_id = (
            None if end is None else self._entities.find(end) for end in (head, tail)
        )
        relation_id = self._relations.find(relation)
        if self._config.has_agent:
            self._check_trained(relation_id, asks_for_heads=head is None)
        if head_id is not None:
            return Question(head_id, relation_id, tail_id)
        assert tail_id is not None
        return Question(tail_id, relation_id + self._task.num_relations, None)

    def between(self, head: Any, tail: Any, relations: Sequence[Any] | None) -> list[Question]:
        """A question for each of `relations`, or for each that the run was trained for."""
        start, target = self._entities.find(head), self._entities.find(tail)
        asked = {relation for name in relations or [None] for relation in self.relations(name)}
        return [Question(start, relation, target) for relation in sorted(asked)]

    def relations(self, name: Any) -> list[int]:
        """The relation with this name, or with None all that the run was trained for."""
        if name is None:
            return np.flatnonzero(self._task.asked_relations).tolist()
        relation = self._relations.find(name)
        if self._config.has_agent:
            self._check_trained(relation, asks_for_heads=False)
        return [relation]

    def allowed(self, candidates: Sequence[Any] | None, kind: str | None) -> np.ndarray | None:
        """[E] the entities among `candidates` that are of type `kind`; None if both are None."""
        if candidates is None and kind is None:
            return None
        allowed = np.full(self._task.num_entities, candidates is None)
        allowed[[self._entities.find(name) for name in candidates or ()]] = True
        if kind is not None:
            types = self._task.dataset.types[: self._task.num_types]
            if kind not in types:
                close = Speller(types).closest(str(kind))
                hint = f"Closest matches: {_listed(close)}" if close else f"Types: {_listed(types)}"
                raise QueryError(f"There is no type {kind!r}.\n{hint}.")
            allowed &= self._task.type_of == types.index(kind)
        return allowed

    def id_of(self, given: Any, is_relation: bool) -> str:
        """The name of the entity or relation that has this name or label."""
        return (self._relations if is_relation else self._entities).name_of(given)

    def _check_trained(self, relation: int, asks_for_heads: bool) -> None:
        gaps = {}
        if not self._task.asked_relations[relation]:
            gaps["--all_relations"] = f"the relation {self._task.dataset.relations[relation]!r}"
        if asks_for_heads and self._config.directions == "tail":
            gaps["--directions=both"] = "questions that ask for heads"
        if gaps:
            raise QueryError(
                f"This run was not trained for {', nor for '.join(gaps.values())}.\n"
                f"Train with {' '.join(gaps)} in another --workdir."
            )


def _listed(names: Sequence[str]) -> str:
    return ", ".join([*map(repr, names[:_MOST_LISTED]), *["..."] * (len(names) > _MOST_LISTED)])
