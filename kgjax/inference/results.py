"""A list of results that remembers its questions, and so can become a table."""

import dataclasses
import importlib
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

from kgjax.data import Dataset
from kgjax.errors import QueryError, SettingsError
from kgjax.inference.answers import SHARED_FIELDS, Answer, Fact
from kgjax.lazy import cached_property

ROLES = ("head", "relation", "tail")
LABELS = tuple(f"{role}_label" for role in ROLES)
# The further columns of each kind of result.
_COLUMNS = {
    "suggestions": ("group",),
    "audit": ("verdict", "problem", "instead", "instead_label", "instead_head", "group"),
    "duplicates": ("kind",),
    "answers": ("asked", "rank", "score", "known"),
    "questions": ("question", "asked", "rank", "score", "known", "error"),
}
_ESTIMATE = ("value", "low", "high")
_TYPES = dict.fromkeys(("confidence", "rank", "score"), float) | {"question": int, "known": bool}

_Item = TypeVar("_Item")
Names = tuple[str | None, str | None, str | None]


class Origin(NamedTuple):
    """Where results come from: the graph, and [E] how many edges each of its entities has."""

    dataset: Dataset
    degrees: Any


class Results(list[_Item]):
    """What `predict`, `predict_many`, `suggest` and `audit` return: a list, and a table too.

    The table has a row for each fact, with its head, relation, tail, confidence and reasons.
    """

    def __init__(
        self,
        items: Iterable[_Item],
        kind: str,
        origin: Origin,
        asked: Sequence[Names] = (),
        lines: Sequence[int] = (),
    ) -> None:
        """The other arguments are the attributes of its `Table`."""
        super().__init__(items)
        self._about = kind, origin, asked, lines

    def to_dicts(self) -> list[dict[str, Any]]:
        """The rows of the table. A question that has no answer has one row, with no confidence."""
        table = table_of(self)
        return [{name: row.get(name) for name in table.columns} for _, row in table.rows()]

    def to_pandas(self) -> Any:
        """The table as a `pandas.DataFrame`."""
        return _library("pandas").DataFrame(self.to_dicts(), columns=table_of(self).columns)

    def to_polars(self) -> Any:
        """The table as a `polars.DataFrame`."""
        rows = self.to_dicts()
        has_dates = any(isinstance(row.get("value"), str) for row in rows)
        types = _TYPES | dict.fromkeys(_ESTIMATE, str if has_dates else float)
        schema = {name: types.get(name, str) for name in table_of(self).columns}
        return _library("polars").DataFrame(rows, schema=schema, strict=not has_dates)

    def to_json(self) -> list[dict[str, Any]]:
        """The lines that the command prints with `--json`."""
        return table_of(self).json_lines()


def table_of(results: Results[Any]) -> "Table":
    """What is behind `results`, for the other packages of kgjax. It is not public API."""
    return Table(results, *results._about)


@dataclasses.dataclass(frozen=True)
class Table:
    """Results as rows, with what they answer.

    Attributes:
      items: the results.
      kind: "suggestions", "audit", "duplicates", one question's "answers", or many "questions".
      origin: their graph.
      asked: the questions, if there were any.
      lines: the questions' places in a file, if they came from one.
    """

    items: Sequence[Any]
    kind: str
    origin: Origin
    asked: Sequence[Names]
    lines: Sequence[int]

    def json_lines(self) -> list[dict[str, Any]]:
        """A line for each fact, or for each question."""
        if not self.asked:
            return [item.to_json() for item in self.items]
        found: list[dict[str, Any]] = []
        for at, names, answers in self._questions():
            line = {"line": self.lines[at]} if self.lines else {}
            if isinstance(answers, QueryError):
                found.append({"error": _one_line(answers)} | line)
            else:
                named = {k: v for k, v in self._named(names).items() if v or k in ROLES}
                found.append(named | {"answers": [answer.to_json() for answer in answers]} | line)
        return found

    @cached_property
    def columns(self) -> list[str]:
        """Those of labels are left out if the graph has none, and so are those of estimates."""
        has_estimates = self.asked and any("value" in row for _, row in self.rows())
        further = [*_COLUMNS[self.kind], *(_ESTIMATE if has_estimates else ())]
        columns = [*ROLES, "confidence", *LABELS, *further, "against", "reasons"]
        if self.kind == "duplicates":
            columns.remove("relation_label")
        if self.kind == "audit" and not any(row.get("instead_head") for _, row in self.rows()):
            columns.remove("instead_head")
        return [name for name in columns if self.origin.dataset.labels or "_label" not in name]

    def _named(self, names: Names) -> dict[str, Any]:
        labels = (self.origin.dataset.labels.get(name or "") for name in names)
        return dict(zip((*ROLES, *LABELS), (*names, *labels), strict=True))

    def _questions(self) -> Iterator[tuple[int, Names, Any]]:
        groups = [self.items] if self.kind == "answers" else self.items
        if len(groups) != len(self.asked):
            raise SettingsError("These results no longer match their questions.\nChange a copy.")
        return ((at, self.asked[at], answers) for at, answers in enumerate(groups))

    def rows(self) -> Iterator[tuple[Fact | None, dict[str, Any]]]:
        """Each row with its fact. That of a pair, an error or an unanswered question has none."""
        for item in self.items:
            if self.kind == "duplicates":
                yield None, item.to_row()
            elif isinstance(item, Fact):
                yield item, _row(item) | _instead_cells(item)
        for at, names, answers in self._questions() if self.asked else ():
            gaps = [role for role, name in zip(ROLES, names, strict=True) if name is None]
            number = self.lines[at] if self.lines else at
            shared = {"question": number, "asked": gaps[0] if gaps else "fact"}
            if isinstance(answers, QueryError):
                yield None, self._named(names) | {"question": number, "error": _one_line(answers)}
                continue
            if not answers and self.kind == "questions":
                yield None, self._named(names) | shared
            for answer in answers:
                fact = self._as_fact(names, answer)
                ranked = {"rank": answer.rank, "score": answer.score}
                if answer.value is not None:
                    ranked |= {name: getattr(answer, name) for name in _ESTIMATE}
                yield fact, _row(fact) | shared | (ranked if math.isfinite(answer.rank) else {})

    def _as_fact(self, names: Names, answer: Answer) -> Fact:
        named = self._named((names[0] or answer.entity, answer.relation, names[2] or answer.entity))
        if answer.value is not None:
            named["tail_label"] = answer.label
        return Fact(**named | {name: getattr(answer, name) for name in SHARED_FIELDS})


def _row(fact: Fact) -> dict[str, Any]:
    reasons = " | ".join(map(str, [*fact.paths, *fact.text_reasons, *(fact.reasons or ())]))
    return vars(fact) | {"reasons": reasons, "against": " | ".join(map(str, fact.against))}


def _instead_cells(fact: Fact) -> dict[str, Any]:
    """The tail of the fact in its place; and its head if that is another, as in a reversal."""
    if not (other := fact.instead):
        return {}
    head = other.head if other.head != fact.head else None
    return {"instead": other.tail, "instead_label": other.tail_label, "instead_head": head}


def _one_line(error: QueryError) -> str:
    return str(error).replace("\n", " ")


def _library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        raise SettingsError(f"{name} is not installed.\nInstall it: pip install {name}") from error
