"""What each route takes, with its limits. `/openapi.json` is made from these."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, model_validator

MOST_BYTES = 2**20
MOST_IN_BATCH = 1000
MOST_TOP, MOST_PATHS = 1000, 20
MOST_ANSWERS = 20_000
_MOST_STEPS = 8

_Top = Annotated[int, Field(ge=1, le=MOST_TOP)]
_Paths = Annotated[int, Field(ge=0, le=MOST_PATHS)]
_Offset = Annotated[int, Field(ge=0, lt=2**31)]


class _Parameters(BaseModel):
    """A misspelled name is refused, where ignoring it would give a wrong answer."""

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)


class Search(_Parameters):
    """A part of a name or label; or in `name`, the very entities to describe."""

    q: str = Field("", max_length=1000)
    type: str | None = None
    limit: _Top = 20
    name: list[str] = Field([], max_length=MOST_IN_BATCH)


class Entity(_Parameters):
    """`offset` and `limit` page each relation's facts. `top` counts the missing ones."""

    name: str
    relation: str | None = None
    inverse: bool = False
    offset: _Offset = 0
    limit: _Top = 20
    top: int = Field(10, ge=0, le=MOST_TOP)


class Options(_Parameters):
    """Those of `predict`. `candidates` are names, and never a file."""

    top: _Top = 10
    max_paths: _Paths = 3
    include_known: bool = False
    paths_only: bool = False
    candidates: list[str] | None = None
    answer_type: str | None = None

    def keywords(self) -> dict[str, Any]:
        """As `Run.predict` takes them."""
        return {name: getattr(self, name) for name in Options.model_fields}


class Question(Options):
    """Two or three of `head`, `relation` and `tail`."""

    head: str | None = None
    relation: str | None = None
    tail: str | None = None


class Questions(Options):
    """Each query is an object with two or three of `head`, `relation` and `tail`, or a list."""

    queries: list[Any] = Field(max_length=MOST_IN_BATCH)

    @model_validator(mode="after")
    def _check_size(self) -> "Questions":
        if len(self.queries) * self.top > MOST_ANSWERS:
            raise ValueError(f"the number of queries times top may be at most {MOST_ANSWERS:,}")
        return self


class Audit(_Parameters):
    """The options of `audit`."""

    relation: str | None = None
    top: _Top | None = None
    max_paths: _Paths = 3


class Suggest(_Parameters):
    """The options of `suggest`. With `min_confidence`, `top` is its limit unless it is given."""

    relation: str | None = None
    top: _Top | None = None
    min_confidence: float | None = Field(None, ge=0, le=1)
    max_paths: _Paths = 3


class Duplicates(_Parameters):
    """The options of `duplicates`. With `min_confidence`, `top` is its limit unless it is given."""

    top: _Top | None = None
    min_confidence: float | None = Field(None, ge=0, le=1)


class Rule(_Parameters):
    """Each `step` is a relation's name after `>`, or after `<` if it runs from tail to head."""

    relation: str
    inverse: bool = False
    step: list[Annotated[str, Field(pattern="^[<>]")]] = Field(min_length=1, max_length=_MOST_STEPS)
    offset: _Offset = 0
    limit: _Top = 20


class Verdict(_Parameters):
    """Null takes a verdict back. If `expected` is not the stored verdict, the reply is 409."""

    head: str
    relation: str = ""
    tail: str
    verdict: Literal["accepted", "rejected"] | None
    kind: Literal["fact", "entity", "relation", "inverse"] = "fact"
    by: str | None = Field(None, max_length=200)
    note: str | None = Field(None, max_length=10_000)
    expected: Literal["accepted", "rejected", "none"] | None = None


class Listing(_Parameters):
    """With `history`, also the verdicts that were overwritten or taken back."""

    history: bool = False


class Verdicts(_Parameters):
    """Several verdicts, which take effect together or not at all."""

    verdicts: list[Verdict] = Field(max_length=MOST_IN_BATCH)
