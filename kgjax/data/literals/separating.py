"""Takes the values out of a graph's links, so that no path passes through one."""

import collections
import dataclasses
from collections.abc import Iterator, Mapping, Set

from kgjax.data.entity_types import StatedTypes
from kgjax.data.facts import Facts, Splits, Triple
from kgjax.data.literals import relation_names as names
from kgjax.data.literals.cells import is_missing, unquote
from kgjax.data.literals.kinds import ATTRIBUTES, CATEGORY, ENTITY, LABEL, NEVER_WALKED, TEXT
from kgjax.data.source import Source

_SPLITS = ("train", "dev", "test")


def category_name(relation: str, spelling: str) -> str:
    """The entity for one value of a category that has its own id space."""
    return f"{relation}:{spelling}"


def source_spelling(relation: str, tail: str) -> str:
    """A tail as its source writes it: without the id space that `separate_values` gave it."""
    return tail.removeprefix(category_name(relation, ""))


def separate_values(source: Source, needs_links: bool = True) -> Source:
    """Returns the graph that a model should walk, with everything else in its `properties`.

    Numbers, dates, labels and text leave the links, and categories among the properties join them.
    Cells such as NULL are dropped. A model needs links, so a graph that would have none left only
    gains its labels.

    Args:
      source: a graph whose kinds `decide_kinds` has decided.
      needs_links: False separates such a graph too.
    """
    if source.separated or not source.kinds:
        return source
    kinds, spaced = source.kinds, _with_own_id_space(source)
    links: dict[str, list[Triple]] = {split: [] for split in _SPLITS}
    values: dict[str, list[Triple]] = {split: [] for split in _SPLITS}
    labels: dict[str, str] = {}
    categories: dict[str, tuple[str]] = {}
    for split, (head, relation, tail) in _present(source):
        if kinds.get(relation) in NEVER_WALKED:
            values[split].append((head, relation, tail))
            continue
        if relation in spaced:
            tail, text = category_name(relation, tail), unquote(tail).text
            labels[tail], categories[tail] = text, (relation,)
        links[split].append((head, relation, tail))
    if needs_links and not links["train"]:
        labels = _labels(Splits(Facts.of(values["train"])), kinds)
        return (
            dataclasses.replace(source, labels=labels | dict(source.labels)) if labels else source
        )

    asked = source.splits.query_relations
    asked = tuple(name for name in asked or () if kinds.get(name) not in NEVER_WALKED) or None
    train, dev, test = (Facts.of(links[split]) for split in _SPLITS)
    splits = Splits(
        train,
        None if source.splits.dev is None else dev,
        None if source.splits.test is None else test,
        asked,
    )
    properties = Splits(
        Facts.of(values["train"]), Facts.of(values["dev"]), Facts.of(values["test"])
    )
    stated = [StatedTypes.from_mapping("their columns", categories)] if categories else []
    origins = (
        dataclasses.replace(file, facts=_renamed(file.facts, spaced)) for file in source.origins
    )
    return dataclasses.replace(
        source,
        splits=splits,
        properties=properties,
        types=(*stated, *source.types),
        labels=labels | _labels(properties, kinds) | dict(source.labels),
        descriptions=_descriptions(properties, kinds) | dict(source.descriptions),
        rejected=_renamed(source.rejected, spaced),
        origins=tuple(origins),
        separated=True,
    )


def _renamed(facts: Facts, spaced: Set[str]) -> Facts:
    if spaced.isdisjoint(facts.relations):
        return facts
    tails = [category_name(name, tail) if name in spaced else tail for _, name, tail in facts]
    return Facts(facts.heads, facts.relations, tails)


def _present(source: Source) -> Iterator[tuple[str, Triple]]:
    """Each link and property with its split, but for the cells that have no value."""
    for splits in (source.splits, source.properties):
        for split in _SPLITS:
            for fact in getattr(splits, split) or ():
                kind = source.kinds.get(fact[1])
                if kind is None or not is_missing(fact[2], among_values=kind in ATTRIBUTES):
                    yield split, fact


def _with_own_id_space(source: Source) -> set[str]:
    """The categories among the properties, and the columns of links whose codes clash.

    Clerk 2 is not carrier 2. Words are left alone: Paris is one city in every column.
    """
    spaced = {
        relation
        for facts in source.properties.given()
        for relation in set(facts.relations)
        if source.kinds.get(relation) == CATEGORY
    }
    columns = {name for name, kind in source.kinds.items() if kind in (CATEGORY, ENTITY)}
    users: dict[str, set[str]] = collections.defaultdict(set)
    for facts in source.splits.given() if columns else ():
        for _, relation, tail in facts:
            if relation in columns and _is_code(unquote(tail).text):
                users[tail].add(relation)
    clashing = set().union(*(relations for relations in users.values() if len(relations) > 1))
    return spaced | {relation for relation in clashing if source.kinds[relation] == CATEGORY}


def _is_code(text: str) -> bool:
    return text.isdigit() or text.lower() in ("true", "false", "yes", "no", "y", "n", "t", "f")


def _labels(properties: Splits, kinds: Mapping[str, str]) -> dict[str, str]:
    """Each entity's best name: by the relation's name, then English first, then the first read."""
    ranks = {name: names.label_rank(name) for name, kind in kinds.items() if kind == LABEL}
    parts = {name: "".join(names.words_of(name)) for name in ranks}
    facts = Facts.pooled(properties.given())
    texts = collections.Counter((name, tail) for _, name, tail in facts if ranks.get(name))
    sizes, distinct = collections.Counter(facts.relations), collections.Counter(n for n, _ in texts)
    # The name of an order's recipient, which many orders share, does not name the order.
    shared = {name for name, count in distinct.items() if 2 * count <= sizes[name]}
    best: dict[str, tuple[tuple[int, bool], str]] = {}
    given_names, family_names = {}, {}
    for head, relation, tail in facts:
        if (rank := ranks.get(relation)) is None:
            continue
        text, _, language = unquote(tail)
        if parts[relation] in ("firstname", "givenname"):
            given_names[head] = text
        elif parts[relation] in ("lastname", "familyname", "surname"):
            family_names[head] = text
        preference = (rank, _is_foreign(language))
        if text and relation not in shared and (head not in best or preference < best[head][0]):
            best[head] = preference, text
    labels = {head: text for head, (_, text) in best.items()}
    for head in given_names.keys() & family_names.keys():
        if head not in best or best[head][0][0] > 0:
            labels[head] = f"{given_names[head]} {family_names[head]}"
    return labels


def _descriptions(properties: Splits, kinds: Mapping[str, str]) -> dict[str, str]:
    prose = {name for name, kind in kinds.items() if kind == TEXT and names.names_prose(name)}
    descriptions: dict[str, str] = {}
    for head, relation, tail in Facts.pooled(properties.given()) if prose else ():
        if relation in prose:
            text, _, language = unquote(tail)
            if head not in descriptions or (language and not _is_foreign(language)):
                descriptions[head] = text
    return descriptions


def _is_foreign(language: str) -> bool:
    return language.partition("-")[0] not in ("", "en")
