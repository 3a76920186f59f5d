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
from kgjax.values.wording import plain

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
               the sentences against it, those for it]
    path:     [a path as in `explorer_data`, the cases in which its relations are right, all cases]
    """
    dataset, degrees = table_of(results).origin
    entities: dict[str, int] = {}
    relations: dict[str, int] = {}

    def number(names: dict[str, int], name: str) -> int:
        return names.setdefault(name, len(names))

    def path(reason: ReasoningPath) -> list[Any]:
        packed: list[Any] = [round(100 * reason.share)]
        for step in reason.steps:
            packed += [2 * number(relations, step.relation) + step.inverse]
            packed += [number(entities, step.entity)]
        return [packed, round((reason.precision or 0) * reason.cases), reason.cases]

    def fact(finding: Fact) -> list[Any]:
        ids = (
            number(entities, finding.head),
            number(relations, finding.relation),
            number(entities, finding.tail),
        )
        start = number(entities, finding.paths[0].start if finding.paths else finding.head)
        reasons = start, list(map(path, finding.paths)), finding.instead and fact(finding.instead)
        against = [printable(objection.reason) for objection in finding.against]
        return [
            *ids,
            round(finding.confidence, 6),
            finding.known,
            finding.verdict,
            *reasons,
            against,
            list(map(printable, finding.reasons or ())),
        ]

    def shown(name: str) -> str:
        return printable(dataset.labels.get(name, name))

    listed: dict[tuple[str, str, str], Fact] = {}
    for finding, _ in table_of(results).rows():
        if finding:
            listed.setdefault((finding.head, finding.relation, finding.tail), finding)
    facts = list(map(fact, listed.values()))
    ids = {name: at for at, name in enumerate(dataset.entities) if name in entities}

    def entity(name: str) -> list[Any]:
        if name not in ids:
            return [printable(plain(name)), len(dataset.types), 0, name]
        degree = int(degrees[ids[name]]) if ids[name] < len(degrees) else 0
        return [shown(name), int(dataset.type_of[ids[name]]), degree, name]

    return {
        "facts": facts,
        "entities": list(map(entity, entities)),
        "relations": [[shown(name), name] for name in relations],
        "types": [*map(printable, dataset.types), "value"],
    }
