"""From a question in names to a query in ids, or to the reason why a run cannot answer it."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

from kgjax.errors import QueryError
from kgjax.inference.spelling import Speller
from kgjax.model.config import Config
from kgjax.model.task import Task

_LONGEST_QUOTE = 200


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


class _Vocabulary:
    """Entities or relations. Training saw the first `seen` of `names`."""

    def __init__(self, kind: str, names: Sequence[str], seen: int) -> None:
        self._kind, self._seen = kind, names[:seen]
        self._ids = {name: index for index, name in enumerate(names)}

    @functools.cached_property
    def _speller(self) -> Speller:
        return Speller(self._seen)

    def find(self, given: Any) -> int:
        name = str(given)  # Numbers became names when the graph was loaded.
        index = self._ids.get(name)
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
                "facts.\nAdd facts about it with kgjax update, or train again with them."
            )
        return index


class QuestionReader:
    """Checks questions against one run's names and against what it was trained for."""

    def __init__(self, config: Config, task: Task) -> None:
        self._config, self._task = config, task
        self._entities = _Vocabulary("entity", task.dataset.entities, task.num_entities)
        self._relations = _Vocabulary("relation", task.dataset.relations, task.num_relations)

    def read(self, query: Any) -> Question:
        """Reads (head, relation) or (head, relation, tail), where head or tail may be None."""
        is_row = hasattr(query, "__len__") and not isinstance(query, str | bytes | dict | set)
        if not is_row or len(query) not in (2, 3):
            raise QueryError(
                f"A query is (head, relation), (None, relation, tail) or all three, not {query!r}."
            )
        head, relation, tail = (*query, None)[:3]
        if relation is None or (head is None and tail is None):
            raise QueryError("A question needs a relation, and a head, a tail or both.")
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
