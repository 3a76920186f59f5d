"""Writes constraints and path rules as a TOML file that explains itself."""

import datetime
import json
import textwrap
from collections.abc import Collection, Sequence
from typing import Any

from kgjax.curation.constraints.catalog import Constraints
from kgjax.curation.constraints.conditions import Condition, Has, IsA, NoneOf
from kgjax.curation.constraints.constraint import FILE, Constraint
from kgjax.curation.constraints.files.toml_reading import MUTE_GROUPS
from kgjax.curation.constraints.graph import FactGraph
from kgjax.curation.constraints.literal_conditions import Bound, Datatype, Length, OneOf, Pattern
from kgjax.curation.constraints.pair_requirements import Acyclic, Exclusive, Irreflexive, Paired
from kgjax.curation.constraints.path_rules import PathRule, step_text
from kgjax.curation.constraints.requirements import AtMost, Ends, Members, Requirement, Starts
from kgjax.curation.constraints.value_requirements import Determined, Ordered
from kgjax.data.literals.kinds import DATE
from kgjax.escapes import printable

_HEADER = """\
# Rules and constraints, for --rules=FILE. `kgjax rules` wrote this, and it is yours to edit.
#
# Each [[constraint]] is stated: it overrules what kgjax learns, and `kgjax audit --strict` fails on
# a fact with no verdict that breaks it. Those with exceptions that may well be true are commented
# out. Remove the # signs to state one.
#
# To drop a constraint, add `drop = true` to it. If you only delete it, kgjax may learn it again.
# To mute a [[rule]], set `mute = true`. To add a constraint, name a relation and what holds of it:
#
#   [[constraint]]
#   relation = "born_in"
#   max_tails = 1                  also max_heads; with a class, min_tails and min_heads
#   domain = ["Person"]            also range; require_type = true also refuses untyped entities
#   heads_never = ["tail of r"]    also tails_never
#   class = "Person"               holds only of this class's members; also disjoint = ["City"]
#   asymmetric = true              also symmetric, irreflexive and acyclic
#   excludes = ["died_in"]         also inverse and same_as; "^r" is r the other way
#   at_most = "died"               also less_than, determined_by and copy_of; via = "r" follows r
#   min = 0                        also max, one_of, pattern, datatype, min_length and max_length

# Findings are left out if their group is listed here, as in ["outlier: height"].
"""
_WIDTH = 100


def toml_text(
    found: Constraints,
    constraints: Sequence[Constraint],
    unstated: Collection[Constraint],
    rules: Sequence[PathRule],
) -> tuple[str, list[Constraint]]:
    """The file, and the constraints that it cannot express. The `unstated` are commented out."""
    graph, skipped = found.graph, []
    lines = [f"{_HEADER}{MUTE_GROUPS} = {_value(found.stated.muted_groups)}"]
    dropped = [Constraint.of(graph, each, FILE) for each in found.stated.dropped]
    entries = [(each, _entry(graph, each.requirement)) for each in (*constraints, *dropped)]
    for constraint, entry in sorted(entries, key=lambda pair: (pair[1] or {}).get("relation", "")):
        if entry is None:
            skipped.append(constraint)
            continue
        table = _table("constraint", entry | ({"drop": True} if constraint in dropped else {}))
        if constraint in unstated:
            table = [f"# {line}" for line in table]
        lines += ["", *_comment(f"{constraint.sentence} ({constraint.record})"), *table]
    for rule in rules:
        path = [step_text(step, graph.short) for step in rule.steps]
        entry = {"relation": graph.short(rule.relation), "path": path, "mute": rule.muted}
        lines += ["", *_comment(f"{rule.sentence} ({rule.record_text})"), *_table("rule", entry)]
    return "\n".join([*lines, ""]), skipped


def _entry(graph: FactGraph, requirement: Requirement) -> dict[str, Any] | None:
    """The keys that `toml_keys.requirements_of` reads as this requirement, if there are any."""
    short, kind, scope = graph.short, requirement.kind, requirement.scope
    entry: dict[str, Any] = {"relation": short(requirement.steps[0].relation)}
    if scope is not None:
        if not (isinstance(scope, IsA) and len(scope.classes) == 1):
            return None
        entry["class"] = short(scope.classes[0])
    match requirement:
        case Starts(step, condition) if not (scope and step.inverse):
            keys = _on_kind(graph, kind, condition)
            keys = keys or (_on_values(condition) if step.inverse else None)
        case Ends(step, condition) if not (scope and step.inverse):
            keys = _on_kind(graph, kind, condition)
            keys = keys or (None if step.inverse else _on_values(condition))
        case Members(name, Has(step, least, None, None)):
            return {"relation": short(step.relation), "class": short(name), kind: least}
        case Members(name, NoneOf((IsA((other,), False),))):
            return {"class": short(name), kind: [short(other)]}
        case AtMost(limit=limit):
            keys = {kind: limit}
        case Paired(other=other) | Exclusive(other=other) if not requirement.is_own_reverse:
            is_exclusive = isinstance(requirement, Exclusive)
            keys = {kind: step_text(other, short) if is_exclusive else short(other.relation)}
        case Paired() | Exclusive() | Irreflexive() | Acyclic():
            keys = {kind: True}
        case Ordered(other=column, link=link) | Determined(other=column, link=link):
            keys = {kind: short(column)} | ({"via": step_text(link, short)} if link else {})
        case _:
            keys = None
    return keys and entry | keys


def _on_kind(graph: FactGraph, kind: str, condition: Condition) -> dict[str, Any] | None:
    match condition:
        case IsA(classes, or_untyped):
            strictness = {} if or_untyped else {"require_type": True}
            return {kind: list(map(graph.short, classes)), **strictness}
        case NoneOf(parts):
            roles = [part.step for part in parts if isinstance(part, Has) and part.is_role]
            if len(roles) == len(parts):
                return {kind: [f"{role.start} of {graph.short(role.relation)}" for role in roles]}
    return None


def _on_values(condition: Condition) -> dict[str, Any] | None:
    match condition:
        case Datatype(text) | Pattern(text):
            return {condition.kind: text}
        case OneOf(names):
            return {condition.kind: list(names)}
        case Length(limit):
            return {condition.kind: limit}
        case Bound(text, kind, _, True) if kind != DATE:
            return {condition.kind: int(text) if text.lstrip("+-").isdigit() else float(text)}
        case Bound(text, _, _, True):
            try:
                parse = datetime.datetime if "T" in text else datetime.date
                return {condition.kind: parse.fromisoformat(text)}
            except ValueError:  # A year alone, which TOML has no way to write.
                return None
    return None


def _table(name: str, entry: dict[str, Any]) -> list[str]:
    return [f"[[{name}]]", *(f"{key} = {_value(value)}" for key, value in entry.items())]


def _value(value: Any) -> str:
    if isinstance(value, datetime.date | float):
        return value.isoformat() if isinstance(value, datetime.date) else repr(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")


def _comment(sentence: str) -> list[str]:
    wrapped = textwrap.wrap(printable(sentence), _WIDTH - 2, break_on_hyphens=False)
    return [f"# {line}" for line in wrapped]
