"""Suggestions and audits as named facts with their reasons."""

import copy
import dataclasses
import numbers
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from kgjax.curation.audit import CONTRADICTED, DOUBTFUL, least_supported
from kgjax.curation.confidence.conflicts import find_conflicts, is_single
from kgjax.curation.confidence.estimate import Assessed
from kgjax.curation.confidence.objections import judge_answers, judgment_of
from kgjax.curation.reasoner import Reasoner
from kgjax.curation.suggest import likeliest_missing, offered
from kgjax.curation.value_reasoner import ValueReasoner
from kgjax.errors import SettingsError
from kgjax.graph.edge_list import NO_ENTITY
from kgjax.graph.view import View
from kgjax.inference.answers import Fact
from kgjax.model.evidence import Evidence
from kgjax.progress import Progress
from kgjax.settings import check_count
from kgjax.values.findings import CONFLICT

USUAL_TOP = 100
WRONG_KIND = "wrong_kind"
_MOST_WITH_MIN_CONFIDENCE = 100_000
# Another tail is named in a fact's place if its confidence is at least this.
_CREDIBLE = 0.5
_RIVALS_JUDGED = 3


def checked_limits(top: int | None, least: float | None, max_paths: int) -> tuple[int, float]:
    """How many suggestions to list at most, and from which confidence."""
    if least is not None and not (isinstance(least, numbers.Real) and 0 <= least <= 1):
        raise SettingsError(f"--min_confidence must be a number from 0 to 1, not {least!r}.")
    if top is None:
        top = _MOST_WITH_MIN_CONFIDENCE if least else USUAL_TOP
    check_count("top", top, 1)
    check_count("max_paths", max_paths, 0)
    return top, least or 0.0


def suggestions(
    reasoner: Reasoner,
    relations: Sequence[int],
    top: int,
    least: float,
    max_paths: int,
    progress: Progress,
) -> list[Fact]:
    """What `Run.suggest` lists."""
    if not relations:
        return []
    confidence, predictor, found = reasoner.confidence, reasoner.predictor, dict[int, Fact]()
    facts = likeliest_missing(confidence, predictor.known, relations, top, least, progress)
    queries, query_of = np.unique(facts[:, :2], axis=0, return_inverse=True)
    rows = np.split(np.argsort(query_of, kind="stable"), np.cumsum(np.bincount(query_of)))

    def read(at: int, evidence: Evidence) -> None:
        judgment = judge_answers(confidence, evidence, facts[rows[at], 2])
        named = predictor.facts(evidence, judgment, max_paths)
        found.update(zip(rows[at].tolist(), named, strict=True))

    hidden = np.full(len(queries), NO_ENTITY)
    confidence.model.map(read, queries[:, 0], queries[:, 1], hidden, _explaining(progress))
    return [dataclasses.replace(found[row], group=_rule_of(found[row])) for row in sorted(found)]


def _rule_of(fact: Fact) -> str:
    """Names the relation of a suggestion, and those along its best path."""
    steps = fact.paths[0].steps if fact.paths else ()
    path = ", ".join(step.relation + " backwards" * step.inverse for step in steps)
    return f"{fact.relation}: {path or 'no path'}"


def linking_relations(reasoner: Reasoner, values: ValueReasoner, given: str | None) -> list[int]:
    """The relation with this name, or with None all, but for those whose tails are values."""
    if values.relation_named(given):
        return []
    names = reasoner.task.dataset.relations
    return [at for at in reasoner.reader.relations(given) if names[at] not in values.relations]


def audit(
    reasoner: Reasoner,
    values: ValueReasoner,
    relation: str | None,
    top: int,
    max_paths: int,
    progress: Progress,
) -> list[Fact]:
    """What `Run.audit` lists: the findings about values and those about links, in one order."""
    relations = linking_relations(reasoner, values, relation)
    name = values.relation_named(relation)
    if relation is not None and name is None:
        name = reasoner.reader.id_of(relation, is_relation=True)
    of_links = doubts(reasoner, relations, top, max_paths, progress) if relations else []
    return in_order([*values.doubts(name), *of_links])[:top]


def in_order(findings: Iterable[Fact]) -> list[Fact]:
    """Each fact once, as its first finding: the contradicted ones and then the others.

    Each part has the weakest first, and ties stay in the order given.
    """
    first: dict[tuple[str, str, str], Fact] = {}
    for fact in findings:
        first.setdefault((fact.head, fact.relation, fact.tail), fact)
    return sorted(first.values(), key=lambda fact: (fact.verdict != CONTRADICTED, fact.confidence))


def doubts(
    reasoner: Reasoner, relations: Sequence[int], top: int, max_paths: int, progress: Progress
) -> list[Fact]:
    """The links that the graph contradicts or supports least."""
    confidence, predictor = reasoner.confidence, reasoner.predictor
    facts, verdicts = least_supported(confidence, relations, top, progress)
    # A fact's twin counts in its favor, so it must be among its reasons too.
    model = copy.copy(confidence.model)
    model.visibility = model.task.visibility_under("own")

    def read(at: int, evidence: Evidence) -> Fact:
        assessed = confidence.of_present(evidence.relation, facts[at : at + 1, ::2])
        judgment = judgment_of(confidence, View(model.task.groups), assessed)
        [fact] = predictor.facts(evidence, judgment, max_paths)
        instead = None
        if fact.confidence < DOUBTFUL and (rival := _rival(reasoner, evidence, assessed)):
            judgment = judgment_of(confidence, evidence.view, rival)
            [instead] = predictor.facts(evidence, judgment, max_paths)
        problem = None
        if verdicts[at] == CONTRADICTED:
            known = confidence.counts.of_relation(evidence.relation)
            is_foreign = find_conflicts(known, assessed.counts).is_foreign.any()
            problem = WRONG_KIND if is_foreign else CONFLICT
        group = f"{problem or verdicts[at]}: {fact.relation}"
        return dataclasses.replace(
            fact, verdict=verdicts[at], instead=instead, problem=problem, group=group
        )

    return model.map(read, facts[:, 0], facts[:, 1], facts[:, 2], _explaining(progress))


def _rival(reasoner: Reasoner, evidence: Evidence, doubted: Assessed) -> Assessed | None:
    """The fact to put in the place of the hidden one, if the head has room for only one."""
    confidence, (head, relation, _) = reasoner.confidence, evidence.query
    known, others = confidence.counts.of_relation(relation), evidence.view.answers(head, relation)
    if len(others) == 1 and find_conflicts(known, doubted.counts).is_full[0, 0]:
        theirs = confidence.of_present(relation, np.array([[head, others[0]]]), evidence.view)
        return confidence.of(evidence, others) if theirs.chances[0] >= _CREDIBLE else None
    tails = offered(confidence, evidence, reasoner.predictor.known)[:_RIVALS_JUDGED]
    if len(others) or not len(tails) or not is_single(known)[0]:
        return None
    rivals = confidence.of(evidence, np.append(evidence.query[2], tails)).chances
    if rivals.max() < _CREDIBLE or not rivals.argmax():
        return None
    return confidence.of(evidence, tails[[rivals.argmax() - 1]])


def _explaining(progress: Progress) -> Callable[[int, int], None]:
    return lambda done, total: progress.advance("explaining", done, total)
