"""Packs an analysis's cases for the page's script, within a size."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

from kgjax.escapes import printable
from kgjax.inference.answers import Answer
from kgjax.report.analysis import Analysis
from kgjax.report.cases import Case

_PATHS_SHOWN = 3
# Each of these takes a six-byte escape in a page's JSON.
_ESCAPED = "<>&'"


def explorer_data(
    analysis: Analysis, most_bytes: int, labels: Mapping[str, str] | None = None
) -> dict[str, Any]:
    """As many of the cases as fit in `most_bytes` of JSON, evenly spread over them.

    Names are numbers into `entities`, `relations` and `types`:

        entity: [name or label, type, degree, and the name if it has a label]
        case:   [head, relation, true answer, answers]
        answer: [entity, rank or null, paths]
        path:   [share in percent, then each step's 2 * relation + inverse and its entity]
    """
    count = len(analysis.cases)
    while True:
        chosen = [analysis.cases[at * len(analysis.cases) // count] for at in range(count)]
        data = _pack(chosen, analysis, labels or {})
        text = json.dumps(data, separators=(",", ":"))
        size = len(text) + 5 * sum(map(text.count, _ESCAPED))
        if size <= most_bytes or not count:
            return data
        count = int(0.95 * count * most_bytes / size)


def _pack(cases: Sequence[Case], analysis: Analysis, labels: Mapping[str, str]) -> dict[str, Any]:
    entities: dict[str, int] = {}
    relations: dict[str, int] = {}
    types: dict[str, int] = {}

    def number(names: dict[str, int], name: str) -> int:
        return names.setdefault(name, len(names))

    def pack(answer: Answer) -> list[Any]:
        paths = []
        for path in answer.paths[:_PATHS_SHOWN]:
            paths.append([round(100 * path.share)])
            for step in path.steps:
                relation = 2 * number(relations, step.relation) + step.inverse
                paths[-1] += [relation, number(entities, step.entity)]
        rank = answer.rank if math.isfinite(answer.rank) else None
        return [number(entities, answer.entity), rank, paths]

    packed = []
    for case in cases:
        is_listed = any(answer.entity == case.expected.entity for answer in case.answers)
        answers = case.answers if is_listed else [*case.answers, case.expected]
        query = [number(entities, case.head), number(relations, case.relation)]
        packed.append([*query, number(entities, case.expected.entity), list(map(pack, answers))])

    def describe(name: str) -> list[Any]:
        kind, degree = analysis.entities[name]
        described = [printable(labels.get(name, name)), number(types, kind), degree]
        return described + [printable(name)] * (name in labels)

    return {
        "cases": packed,
        "entities": list(map(describe, entities)),
        "relations": [printable(labels.get(name, name)) for name in relations],
        "types": list(map(printable, types)),
    }
