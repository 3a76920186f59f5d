"""Takes questions as people have them, and reads each or keeps its error."""

import dataclasses
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from kgjax.data.readers.io.decoding import read_lines
from kgjax.data.readers.tables.columns import header_roles
from kgjax.errors import QueryError
from kgjax.files import expand_home
from kgjax.inference.answers import Answer
from kgjax.inference.questions.reader import Question, QuestionReader
from kgjax.inference.results import ROLES, Names
from kgjax.model.config import Config
from kgjax.settings import check_count


@dataclasses.dataclass(frozen=True)
class Options:
    """The keywords of `Run.predict`.

    Attributes:
      allowed: [E] the entities that may answer; None for all.
      lists_all: whether those of them that the model does not offer are listed too, unranked.
    """

    top: int
    include_known: bool
    paths_only: bool
    max_paths: int
    allowed: np.ndarray | None = None
    lists_all: bool = False

    def check(self, config: Config) -> None:
        """Raises unless a run with `config` can answer this way."""
        for name, least in (("top", 1), ("max_paths", 0)):
            check_count(name, getattr(self, name), least)
        if self.paths_only and not config.has_paths:
            raise QueryError(
                f"--paths_only needs a model that walks the graph, and {config.model} has no "
                "paths.\nLeave the flag out, or train with --model=hrrl."
            )


class Estimated(NamedTuple):
    """A question about an attribute with its answer, which needs no model."""

    names: Names
    answer: Answer


@dataclasses.dataclass(frozen=True)
class Asked:
    """Questions that were read, which needs no model.

    Attributes:
      names: each one's, with ids in place of labels.
      read: for each, its question; a question for each relation if it has none; its answer
        if it is about an attribute; or its error.
      options: with the entities that may answer.
    """

    names: list[Names]
    read: list[Question | list[Question] | Answer | QueryError]
    options: Options

    @classmethod
    def of(
        cls,
        queries: Iterable[Any],
        reader: QuestionReader,
        estimate: Callable[[Any, int], Estimated | None],
        options: Options,
        candidates: Any,
        answer_type: str | None,
    ) -> "Asked":
        """Raises for bad candidates or a bad type, and keeps the error of a bad query."""
        asked, candidates = cls([], [], options), _listed(candidates)
        for query in queries:
            try:
                query = _as_row(query)
                if estimated := estimate(query, options.max_paths):
                    asked.read.append(estimated.answer)
                    asked.names.append(estimated.names)
                    continue
                query = reader.turned(query)
                if _asks_for_relation(query):
                    if answer_type is not None:
                        raise QueryError("A relation has no type. Leave out --answer_type.")
                    asked.read.append(reader.between(query[0], query[2], candidates))
                else:
                    asked.read.append(reader.read(query))
                asked.names.append(_ids(query, reader))
            except QueryError as error:
                asked.read.append(error)
                asked.names.append(_as_given(query))
        if any(isinstance(question, Question) for question in asked.read):
            allowed = reader.allowed(candidates, answer_type)
            options = dataclasses.replace(options, allowed=allowed, lists_all=bool(candidates))
        return dataclasses.replace(asked, options=options)


def query_rows(queries: Any) -> Iterable[Any]:
    """The rows of a data frame or of a dict of columns; anything else as it is."""
    if hasattr(queries, "column_names"):
        queries = queries.to_pydict()
    elif hasattr(queries, "columns"):
        queries = {name: queries[name].to_list() for name in queries.columns}
    if not isinstance(queries, Mapping) or all(isinstance(key, tuple) for key in queries):
        return queries
    if any(
        isinstance(column, str) or not isinstance(column, Iterable) for column in queries.values()
    ):
        return [queries]
    if len({len(column) for column in queries.values()}) > 1:
        raise QueryError("The columns of the queries differ in length.\nFill the gaps with None.")
    keys = _keys_of(queries, may_be_in_order=True)
    rows = (dict(zip(queries, row, strict=True)) for row in zip(*queries.values(), strict=True))
    return [tuple(_cell(row.get(key)) for key in keys) for row in rows]


def _keys_of(fields: Mapping[Any, Any], may_be_in_order: bool = False) -> list[Any]:
    """The keys for head, relation and tail; None for one that is not there."""
    keys = list(fields)
    if len(exact := [role for role in ROLES if role in keys]) >= 2:
        return [role if role in exact else None for role in ROLES]
    roles = header_roles(list(map(str, keys)))
    if len(roles) >= 2 and all(len(places) == 1 for places in roles.values()):
        return [keys[roles[role][0]] if role in roles else None for role in ROLES]
    agrees = all(places == [ROLES.index(role)] for role, places in roles.items())
    if may_be_in_order and len(keys) in (2, 3) and agrees:
        return [*keys, None][:3]
    raise QueryError(
        f"It is not clear which of {', '.join(map(repr, keys))} are the head, the relation and "
        "the tail.\nCall two or three of them so."
    )


def _as_row(query: Any) -> Any:
    if isinstance(query, Mapping):
        return tuple(_cell(query.get(key)) for key in _keys_of(query))
    return query


def _cell(value: Any) -> Any:
    """None for a gap in a table. A gap turns a column of whole numbers into floats."""
    if isinstance(value, float | np.floating):
        return None if np.isnan(value) else int(value) if value.is_integer() else value
    is_gap = type(value).__name__ in ("NAType", "NaTType") or (isinstance(value, str) and not value)
    return None if is_gap else value


def _asks_for_relation(query: Any) -> bool:
    is_triple = isinstance(query, tuple | list | np.ndarray) and len(query) == 3
    return is_triple and [name is None for name in query] == [False, True, False]


def _ids(query: Any, reader: QuestionReader) -> Names:
    named = zip((*query, None), ROLES, strict=False)
    head, relation, tail = (
        None if name is None else reader.id_of(name, role == "relation") for name, role in named
    )
    return head, relation, tail


def _as_given(query: Any) -> Names:
    cells = [*query] if isinstance(query, tuple | list | np.ndarray) else []
    head, relation, tail = (
        None if cell is None else str(cell) for cell in (*cells, *[None] * 3)[:3]
    )
    return head, relation, tail


def _listed(candidates: Any) -> Sequence[Any] | None:
    """Names, or a file with one on each line."""
    if candidates is None:
        return None
    if isinstance(candidates, str | os.PathLike):
        lines = read_lines(expand_home(candidates), None, [])
        candidates = [line.strip() for line in lines if line.strip()]
    if not isinstance(candidates, Iterable) or not (names := list(candidates)):
        raise QueryError("--candidates names nothing.\nList the answers to rank, one on each line.")
    return names
