"""The keys of a `[[constraint]]` in a TOML file, and the requirement that each one states."""

import dataclasses
import datetime
import re
from collections.abc import Iterator, Mapping
from typing import Any

from kgjax.curation.constraints.conditions import Condition, Has, IsA, NoneOf
from kgjax.curation.constraints.files.names import EntryError, Names, closest
from kgjax.curation.constraints.graph import Step
from kgjax.curation.constraints.literal_conditions import (
    DATATYPES,
    Bound,
    Datatype,
    Length,
    OneOf,
    Pattern,
)
from kgjax.curation.constraints.pair_requirements import Acyclic, Exclusive, Irreflexive, Paired
from kgjax.curation.constraints.requirements import AtMost, Ends, Members, Requirement, Starts
from kgjax.curation.constraints.value_requirements import Determined, Ordered
from kgjax.data.literals.kinds import DATE, NUMBER

NAME, NAMES, COUNT, SWITCH = (
    "a name in quotes",
    "a list of names",
    "a whole number",
    "true or false",
)
LIMIT, VALUES = "a number or a date, without quotes", "a list of values"
# These say what an entry is about, and how to take it.
SETTINGS = {"relation": NAME, "class": NAME, "via": NAME, "require_type": SWITCH, "drop": SWITCH}
# Each of these states a requirement.
REQUIREMENTS = {
    **dict.fromkeys(("domain", "range", "heads_never", "tails_never", "disjoint"), NAMES),
    **dict.fromkeys(("max_tails", "max_heads", "min_tails", "min_heads"), COUNT),
    **dict.fromkeys(("symmetric", "asymmetric", "irreflexive", "acyclic"), SWITCH),
    **dict.fromkeys(("inverse", "same_as", "excludes"), NAMES),
    **dict.fromkeys(("at_most", "less_than", "determined_by", "copy_of"), NAME),
    **dict.fromkeys(("min_length", "max_length"), COUNT),
    **{"datatype": NAME, "pattern": NAME, "one_of": VALUES, "min": LIMIT, "max": LIMIT},
}


def checked(key: str, value: Any, form: str) -> Any:
    """The value if it has this form. One name stands for a list of one."""
    if form in (NAMES, VALUES) and not isinstance(value, list):
        value = [value]
    if form in (NAMES, VALUES):
        fits = bool(value) and all(isinstance(one, str) or form == VALUES for one in value)
    elif form == COUNT:
        fits = type(value) is int and value >= 0
    elif form == LIMIT:
        fits = type(value) in (int, float, datetime.date, datetime.datetime) and value == value
    else:
        fits = isinstance(value, bool if form == SWITCH else str)
    if not fits:
        raise EntryError(f"{key} must be {form}, not {value!r}.")
    if key == "pattern":
        try:
            re.compile(value)
        except re.error as error:
            raise EntryError(f"{value!r} is no regular expression: {error}.") from error
    if key == "datatype" and "://" not in value and value.removeprefix("xsd:") not in DATATYPES:
        raise EntryError(f"XML Schema has no datatype {value!r}. {closest(value, DATATYPES)}")
    return value


def requirements_of(key: str, entry: Mapping[str, Any], names: Names) -> Iterator[Requirement]:
    """What one key states, in an entry whose `relation`, `class` and `via` have been resolved."""
    value, class_name = entry[key], entry.get("class")
    if key in ("disjoint", "min_tails", "min_heads") and class_name is None:
        raise EntryError(f'{key} is about the members of a class. Add class = "..." to the entry.')
    if key == "disjoint":
        others = (IsA((names.class_name(name),)) for name in value)
        yield from (Members(entry["class"], NoneOf((other,))) for other in others)
    elif "relation" not in entry:
        raise EntryError(f'{key} is about a relation. Add relation = "..." to the entry.')
    elif key in ("min_tails", "min_heads"):
        yield Members(entry["class"], Has(Step(entry["relation"], key == "min_heads"), value))
    else:
        scope = None if class_name is None else IsA((class_name,))
        for requirement in _of_relation(key, entry, names):
            yield dataclasses.replace(requirement, scope=scope)


def _of_relation(key: str, entry: Mapping[str, Any], names: Names) -> list[Requirement]:
    value, relation, via = entry[key], entry["relation"], entry.get("via")
    step = Step(relation)
    match key:
        case "domain" | "range" | "heads_never" | "tails_never":
            condition = _kind(key, entry, names)
            if key in ("domain", "heads_never"):
                return [Starts(step, condition)]
            return [Ends(step, condition) if "class" in entry else Starts(step.back, condition)]
        case "max_tails" | "max_heads":
            return [AtMost(step if key == "max_tails" else step.back, value)]
        case "symmetric":
            return [Paired(relation, step.back)]
        case "asymmetric":
            return [Exclusive(relation, step.back)]
        case "irreflexive" | "acyclic":
            return [Irreflexive(relation) if key == "irreflexive" else Acyclic(relation)]
        case "inverse" | "same_as":
            return [Paired(relation, Step(names.relation(n), key == "inverse")) for n in value]
        case "excludes":
            return [Exclusive(relation, names.step(name)) for name in value]
        case "at_most" | "less_than":
            return [Ordered(relation, names.relation(value), via, strict=key == "less_than")]
        case "determined_by" | "copy_of":
            if (via is None) == (key == "copy_of"):
                raise EntryError('copy_of needs via = "RELATION", and determined_by takes none.')
            return [Determined(relation, names.relation(value), via)]
    return [Ends(step, _on_values(key, value))]


def _kind(key: str, entry: Mapping[str, Any], names: Names) -> Condition:
    if key.endswith("_never"):
        return NoneOf(tuple(Has(names.role(role)) for role in entry[key]))
    classes = tuple(sorted(map(names.class_name, entry[key])))
    return IsA(classes, or_untyped=not entry.get("require_type"))


def _on_values(key: str, value: Any) -> Condition:
    match key:
        case "datatype":
            return Datatype(value.removeprefix("xsd:"))
        case "pattern":
            return Pattern(value)
        case "one_of":
            return OneOf(tuple(str(v).lower() if isinstance(v, bool) else str(v) for v in value))
        case "min_length" | "max_length":
            return Length(value, is_upper=key == "max_length")
    if isinstance(value, datetime.date):
        return Bound(value.isoformat(), DATE, is_upper=key == "max")
    return Bound(str(value), NUMBER, is_upper=key == "max")
