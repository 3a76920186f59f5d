"""Suggestions and audits as named facts with their reasons."""

import copy
import dataclasses
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from kgjax.counts.rule import Rule
from kgjax.curation.audit import CONTRADICTED, DOUBTFUL, Judged, is_finding, least_supported
from kgjax.curation.confidence.conflicts import is_single, plain_rules
from kgjax.curation.confidence.estimate import Assessed
from kgjax.curation.confidence.objections import judge_answers, judgment_of
from kgjax.curation.constraints import as_facts, rule_name
from kgjax.curation.constraints.conditions import WRONG_KIND
from kgjax.curation.reasoner import Reasoner
from kgjax.curation.suggest import likeliest_missing, offered
from kgjax.curation.value_reasoner import ValueReasoner
from kgjax.data import Dataset
from kgjax.graph.edge_list import NO_ENTITY
from kgjax.graph.view import View
from kgjax.inference.answers import Fact, Objection, ReasoningPath
from kgjax.inference.short_names import local_name
from kgjax.model.evidence import Evidence
from kgjax.progress import Progress
from kgjax.values.findings import CONFLICT

# Another tail is named in a fact's place if its confidence is at least this.
_CREDIBLE = 0.5
_RIVALS_JUDGED = 3
# A path that is right less often than this says nothing for a fact of the graph.
_LEAST_PRECISION = 0.02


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
        named = predictor.facts(evidence, judgment, max(max_paths, 1))  # One names the group.
        found.update(zip(rows[at].tolist(), named, strict=True))

    hidden = np.full(len(queries), NO_ENTITY)
    confidence.model.map(read, queries[:, 0], queries[:, 1], hidden, _explaining(progress))
    listed = (_as_suggestion(reasoner.task.dataset, found[row], max_paths) for row in sorted(found))
    return [fact for fact in listed if not reasoner.constraints.is_muted(fact.group or "")]


def _as_suggestion(dataset: Dataset, fact: Fact, max_paths: int) -> Fact:
    """Its group is the rule of its best path, by the name under which that rule can be muted."""
    paths, group = _borne_out(fact), f"no rule: {local_name(fact.relation)}"
    if paths:
        number, count = dataset.relations.index, len(dataset.relations)
        steps = tuple(number(step.relation) + count * step.inverse for step in paths[0].steps)
        group = rule_name(dataset, Rule(number(fact.relation), steps))
    return dataclasses.replace(fact, paths=paths[:max_paths], group=group)


def _borne_out(fact: Fact) -> list[ReasoningPath]:
    """A fact's paths, but for those whose rule is right of no other fact."""
    return [
        path
        for path in fact.paths
        if path.steps and round((path.precision or 0) * path.cases) > fact.known
    ]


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
    top: int | None,
    max_paths: int,
    progress: Progress,
) -> list[Fact]:
    """What `Run.audit` lists: the findings about values and those about links, in one order.

    With no `top`, the list ends where the findings do.
    """
    relations = linking_relations(reasoner, values, relation)
    name = values.relation_named(relation)
    if relation is not None and name is None:
        name = reasoner.reader.id_of(relation, is_relation=True)
    of_links = doubts(reasoner, relations, top, max_paths, progress) if relations else []
    constraints, walked = (
        reasoner.constraints,
        {reasoner.task.dataset.relations[at] for at in relations},
    )
    # The audit of links leaves out the constraints that are stated of properties and of types.
    stated = [
        violation
        for violation in filter(is_finding, constraints.violations(0))
        if violation.fact[1] not in walked and name in (None, violation.fact[1])
    ]
    # Of two findings on one fact, the first is kept.
    found = [
        *(fact for fact in of_links if fact.problem == WRONG_KIND),
        *values.doubts(name, constraints.silences),
        *as_facts(reasoner.task.dataset, stated),
        *of_links,
    ]
    return in_order(fact for fact in found if not constraints.is_muted(fact.group or ""))[:top]


def in_order(findings: Iterable[Fact]) -> list[Fact]:
    """Each fact once, as its first finding: the contradicted ones and then the others.

    Each part has the weakest first, and ties stay in the order given.
    """
    first: dict[tuple[str, str, str], Fact] = {}
    for fact in findings:
        first.setdefault((fact.head, fact.relation, fact.tail), fact)
    return sorted(first.values(), key=lambda fact: (fact.verdict != CONTRADICTED, fact.confidence))


def doubts(
    reasoner: Reasoner,
    relations: Sequence[int],
    top: int | None,
    max_paths: int,
    progress: Progress,
) -> list[Fact]:
    """The links that the graph contradicts or supports least."""
    confidence, predictor = reasoner.confidence, reasoner.predictor
    if not (judged := least_supported(confidence, relations, top, progress)):
        return []
    facts = np.array([each.fact for each in judged])
    # A fact's twin counts in its favor, so it must be among its reasons too.
    model = copy.copy(confidence.model)
    model.visibility = model.task.visibility_under("own")

    def read(at: int, evidence: Evidence) -> Fact:
        assessed = confidence.of_present(evidence.relation, facts[at : at + 1, ::2])
        judgment = judgment_of(confidence, View(model.task.groups), assessed)
        [fact] = predictor.facts(evidence, judgment, max_paths)
        fact = _with_cause(model.task.graph_dataset, fact, judged[at])
        is_replaceable = not fact.instead and fact.confidence < DOUBTFUL
        if is_replaceable and (rival := _rival(reasoner, evidence, judged[at])):
            judgment = judgment_of(confidence, evidence.view, rival)
            [instead] = predictor.facts(evidence, judgment, max_paths)
            instead = dataclasses.replace(instead, paths=_borne_out(instead))
            fact = dataclasses.replace(fact, instead=instead)
        return fact

    return model.map(read, facts[:, 0], facts[:, 1], facts[:, 2], _explaining(progress))


def _with_cause(dataset: Dataset, fact: Fact, judged: Judged) -> Fact:
    """With its verdict, its problem and its group, and the violation as its first objection."""
    paths = [path for path in _borne_out(fact) if (path.precision or 0) >= _LEAST_PRECISION]
    fact = dataclasses.replace(fact, verdict=judged.verdict, paths=paths)
    if violation := judged.violation:
        either = ". Either this fact is wrong, or that one is missing" * bool(violation.missing)
        first = Objection(violation.reason.reason + either, violation.reason.facts)
        others = (one for one in fact.against if one.reason != violation.reason.reason)
        return dataclasses.replace(
            fact,
            problem=violation.problem,
            group=violation.group,
            against=[first, *others],
            instead=as_facts(dataset, [violation])[0].instead if violation.instead else None,
        )
    if judged.broken_rule:
        return dataclasses.replace(
            fact, problem=CONFLICT, group=rule_name(dataset, judged.broken_rule)
        )
    return dataclasses.replace(fact, group=f"{judged.verdict}: {local_name(fact.relation)}")


def _rival(reasoner: Reasoner, evidence: Evidence, doubted: Judged) -> Assessed | None:
    """The fact to put in the place of the hidden one, if the head has room for only one."""
    confidence, (head, relation, _) = reasoner.confidence, evidence.query
    known, others = confidence.counts.of_relation(relation), evidence.view.answers(head, relation)
    if len(others) == 1 and doubted.verdict == CONTRADICTED and is_single(known)[0]:
        theirs = confidence.of_present(relation, np.array([[head, others[0]]]), evidence.view)
        return confidence.of(evidence, others) if theirs.chances[0] >= _CREDIBLE else None
    tails = offered(confidence, evidence, reasoner.predictor.known)[:_RIVALS_JUDGED]
    if len(others) or not len(tails) or not is_single(known)[0]:
        return None
    rivals = confidence.of(evidence, np.append(evidence.query[2], tails)).chances
    if rivals.max() < _CREDIBLE or not rivals.argmax():
        return None
    rival = confidence.of(evidence, tails[[rivals.argmax() - 1]])
    is_plain = plain_rules(known, confidence.model.task.num_relations)
    is_backed = (rival.counts.paths[0, is_plain] > 0).any()
    return rival if is_backed or doubted.verdict == CONTRADICTED else None


def _explaining(progress: Progress) -> Callable[[int, int], None]:
    return lambda done, total: progress.advance("explaining", done, total)
