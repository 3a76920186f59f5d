"""The page on which people accept or reject facts. It needs no extra."""

import hashlib
import html
import importlib.resources
import json
import string
from typing import Any

from kgjax.escapes import printable
from kgjax.inference.answers import Fact, ReasoningPath
from kgjax.inference.results import Results, table_of

_TITLES = {"suggestions": "Suggested facts", "audit": "Audit"}
_MISSING = "Confidence is the chance that a fact is true."
_TRUE = (
    "Each fact is in the graph, and is judged without its own edge. Confidence is the chance that "
    "it is true, from even odds: 50% is no evidence either way."
)


def asset(name: str) -> str:
    """A file of `web/`."""
    return (importlib.resources.files(__package__) / "web" / name).read_text("utf-8")


def review_page(results: Results[Any], creator: str) -> str:
    """One HTML file that fetches nothing."""
    data = _pack(results)
    data["key"] = hashlib.sha256(json.dumps(data).encode()).hexdigest()[:16]
    title = (
        f"{_TITLES.get(table_of(results).kind, 'Answers')}: {table_of(results).origin.dataset.name}"
    )
    return string.Template(asset("review.html")).substitute(
        creator=creator,
        title=html.escape(printable(title)),
        meaning=_TRUE if table_of(results).kind == "audit" else _MISSING,
        style=asset("page.css") + asset("review.css"),
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        script="\n".join(map(asset, ("drawing.js", "elements.js", "review.js"))),
    )


def _pack(results: Results[Any]) -> dict[str, Any]:
    """The facts, each once. Names are numbers into `entities`, `relations` and `types`:

    entity:   [text to show, type, degree, exact name]
    relation: [text to show, exact name]
    fact:     [head, relation, tail, confidence, known, verdict, start of paths, paths, instead,
               the sentences against it]
    path:     [a path as in `explorer_data`, the cases in which its relations are right, all cases]
    """
    dataset, degrees = table_of(results).origin
    entities: dict[str, int] = {}
    relations: dict[str, int] = {}

    def number(names: dict[str, int], name: str) -> int:
        return names.setdefault(name, len(names))

    def path(own: ReasoningPath) -> list[Any]:
        packed: list[Any] = [round(100 * own.share)]
        for step in own.steps:
            packed += [2 * number(relations, step.relation) + step.inverse]
            packed += [number(entities, step.entity)]
        return [packed, round((own.precision or 0) * own.cases), own.cases]

    def fact(own: Fact) -> list[Any]:
        ids = (
            number(entities, own.head),
            number(relations, own.relation),
            number(entities, own.tail),
        )
        start = number(entities, own.paths[0].start if own.paths else own.head)
        reasons = start, list(map(path, own.paths)), own.instead and fact(own.instead)
        against = [printable(objection.reason) for objection in own.against]
        return [*ids, round(own.confidence, 6), own.known, own.verdict, *reasons, against]

    def shown(name: str) -> str:
        return printable(dataset.labels.get(name, name))

    listed: dict[tuple[str, str, str], Fact] = {}
    for own, _ in table_of(results).rows():
        if own:
            listed.setdefault((own.head, own.relation, own.tail), own)
    facts = list(map(fact, listed.values()))
    ids = {name: at for at, name in enumerate(dataset.entities) if name in entities}
    return {
        "facts": facts,
        "entities": [
            [shown(name), int(dataset.type_of[ids[name]]), int(degrees[ids[name]]), name]
            for name in entities
        ],
        "relations": [[shown(name), name] for name in relations],
        "types": list(map(printable, dataset.types)),
    }
