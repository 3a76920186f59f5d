"""Works out what `Changes` mean for one source: which of its facts change, and which are new."""

import dataclasses
import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

from kgjax.data.facts import Facts, Triple
from kgjax.data.literals.kinds import CATEGORY
from kgjax.data.literals.separating import category_name, source_spelling
from kgjax.data.source import Source
from kgjax.data.writers.changes import Changes, inherited
from kgjax.data.writers.lookup import find
from kgjax.data.writers.model_rows import ModelRows
from kgjax.data.writers.outcome import Applied, shown
from kgjax.data.writers.undirected import both_ways

_Value = TypeVar("_Value")


@dataclasses.dataclass(frozen=True)
class Plan:
    """The edits that a source needs, whatever they are then written as.

    Attributes:
      source: the graph as it was read.
      changes: those of the requested changes that the source needs.
      outcomes: what becomes of each fact that changes, by its name in the source; None if it goes.
      stated: the outcomes that the source states already, elsewhere.
      undirected: the new facts and the keys of `outcomes` that are one way of an undirected edge.
      properties: the relations whose tails are values in a table about entities, and no names.
      models: the rows that new facts are modelled on.
      labels: the label of each name after the merges.
      dropped_names: the names that are merged into each kept entity.
      summary: the report, if all goes well.
    """

    source: Source
    changes: Changes
    outcomes: Mapping[Triple, Triple | None]
    stated: frozenset[Triple]
    undirected: frozenset[Triple]
    properties: frozenset[str]
    models: ModelRows
    labels: Mapping[str, str]
    dropped_names: Mapping[str, Sequence[str]]
    summary: Applied

    def types_of(self, entity: str) -> list[str]:
        """An entity's stated types after the merges, in alphabetical order."""
        names = (entity, *self.dropped_names.get(entity, ()))
        return sorted(next(filter(None, map(self.source.types_of, names)), ()))

    def corrected(self) -> list[Triple]:
        """Each statement and property of the corrected graph once, in the source's order."""
        outcome = self.outcomes.get
        facts = itertools.chain(*statements(self.source), *self.source.properties.given())
        result = dict.fromkeys([outcome(fact, fact) for fact in facts] if self.outcomes else facts)
        result.update(dict.fromkeys(self.changes.added))
        return list(filter(None, result))

    def new_entities(self) -> dict[str, Triple]:
        """The entities that no link of the source has, each with the first link that brings it."""
        found: dict[str, Triple] = {}
        for fact in (*filter(None, self.outcomes.values()), *self.changes.added):
            for name in () if fact[1] in self.properties else (fact[0], fact[2]):
                found.setdefault(name, fact)
        known = _having(found, (part.numbered.entities for part in statements(self.source)))
        return {name: fact for name, fact in found.items() if name not in known}


def statements(source: Source) -> list[Facts]:
    """A source's links, in parts. Unlike its splits, these have the `rdf:type` statements."""
    # A background file also spells out inverse edges, which are no facts of the graph.
    if not source.files or source.separated or any(f.split == "graph" for f in source.files):
        return source.splits.given()
    return [file.facts for file in source.files]


def make_plan(source: Source, requested: Changes) -> Plan:
    """Holds the changes against the source. It visits only the facts that they may concern."""
    links, values, models = statements(source), source.properties.given(), ModelRows(source.files)
    properties = frozenset(_relations(values) - _relations(links))
    requested = _in_source_spelling(requested, source)
    changes, undirected = both_ways(source.files, requested, models, properties)

    def renamed(fact: Triple) -> Triple | None:
        """A value that looks like a dropped name is not that entity."""
        if fact[1] in properties:
            return changes.merged_entities.get(fact[0], fact[0]), fact[1], fact[2]
        return changes.renamed(fact)

    def all_renamed(*facts: Triple) -> dict[Triple, None]:
        return dict.fromkeys(filter(None, map(renamed, facts)))

    wanted = all_renamed(*changes.replaced.values(), *changes.added)
    going = {f: None for f in all_renamed(*changes.removed, *changes.replaced) if f not in wanted}
    successors = {renamed(old): renamed(new) for old, new in changes.replaced.items()}
    merges = (changes.merged_entities, changes.merged_relations)
    found = (fact for part in (*links, *values) for _, fact in find(part, going, *merges))
    merged = {fact: renamed(fact) for fact in found}
    merged |= dict.fromkeys(_outranked(values, changes.merged_entities, properties))
    outcomes = {old: successors.get(new) if new in going else new for old, new in merged.items()}
    outcomes = {old: new for old, new in outcomes.items() if new != old}
    results = {*filter(None, outcomes.values()), *wanted}
    stated = {fact for part in (*links, *values) for _, fact in find(part, results)}

    present = stated | set(merged.values())  # What the source has once the merges are done.
    gone = {fact: successors.get(fact) for fact in going if fact in present}
    replaced = {old: new for old, new in gone.items() if new is not None and new not in present}
    arrived = present | set(replaced.values())
    named = [part.numbered for part in (*links, source.rejected)]
    entities = [
        *(part.entities for part in named),
        *(part.heads for part in values),
        *(file.names for file in source.node_files),
    ]
    needed = Changes(
        added=tuple(fact for fact in wanted if fact not in arrived),
        removed=tuple(fact for fact in gone if fact not in replaced),
        replaced=replaced,
        merged_entities=_having(changes.merged_entities, entities),
        merged_relations=_having(changes.merged_relations, (part.relations for part in named)),
    )

    columns = sorted(properties.intersection(changes.merged_relations))
    contested = all_renamed(*requested.removed, *requested.replaced)
    contested = {fact: None for fact in contested if fact in wanted and fact in undirected}
    loops = sum(new is None and old[1] not in properties for old, new in merged.items())
    summary = Applied(
        needed.added,
        needed.removed,
        tuple(replaced.items()),
        needed.merged_entities,
        needed.merged_relations,
        already_done=_count_done(requested, needed, lambda fact: renamed(fact) in present)
        - len(columns),
        not_done=(
            *(
                f"{shown(fact)}: its edge is undirected, and accepted the other way."
                for fact in contested
            ),
            *(
                f"{name!r} is a column of values, which is not merged with another."
                for name in columns
            ),
        ),
    )
    if loops:
        summary = summary.noting(f"Facts between two merged names were left out: {loops:,}.")
    if changes != requested:
        summary = summary.noting("An undirected edge is one fact each way, and both changed alike.")
    dropped_names: dict[str, list[str]] = {}
    for dropped, kept in sorted(needed.merged_entities.items()):
        dropped_names.setdefault(kept, []).append(dropped)
    renames = {dropped: merge.kept for dropped, merge in needed.merged_relations.items()}
    return Plan(
        source=source,
        changes=needed,
        outcomes=outcomes,
        stated=frozenset(stated),
        undirected=frozenset(undirected),
        properties=properties,
        models=models,
        labels=inherited(source.labels, {**renames, **needed.merged_entities}),
        dropped_names=dropped_names,
        summary=summary,
    )


def _relations(parts: Sequence[Facts]) -> set[str]:
    return {name for part in parts for name in part.numbered.relations}


def _in_source_spelling(changes: Changes, source: Source) -> Changes:
    """A category's value may be given bare or as `RELATION:value`, and the source has one form."""
    listed = (*changes.added, *changes.removed, *changes.replaced, *changes.replaced.values())
    doubtful = {
        relation
        for _, relation, tail in listed
        if source_spelling(relation, tail) != tail or source.kinds.get(relation) == CATEGORY
    }
    found = (fact for part in statements(source) for _, fact in find(part, relations=doubtful))
    prefixed = {relation for _, relation, tail in found if source_spelling(relation, tail) != tail}

    def spelled(fact: Triple) -> Triple:
        head, relation, tail = fact
        if relation not in prefixed:
            return head, relation, source_spelling(relation, tail)
        is_bare = source.separated and source_spelling(relation, tail) == tail
        return (head, relation, category_name(relation, tail)) if is_bare else fact

    return dataclasses.replace(
        changes,
        added=tuple(map(spelled, changes.added)),
        removed=tuple(map(spelled, changes.removed)),
        replaced={spelled(old): spelled(new) for old, new in changes.replaced.items()},
    )


def _outranked(
    values: Sequence[Facts], merges: Mapping[str, str], properties: frozenset[str]
) -> list[Triple]:
    """The properties of dropped names that the kept name, or an earlier dropped one, has too."""
    names = {*merges, *merges.values()}
    found = [fact for part in values for _, fact in find(part, entities=names) if fact[0] in names]
    owners: dict[tuple[str, str], str] = {}
    outranked = []
    for head, relation, tail in sorted(found, key=lambda fact: (fact[0] in merges, fact[0])):
        owner = owners.setdefault((merges.get(head, head), relation), head)
        if owner != head and relation in properties:
            outranked.append((head, relation, tail))
    return outranked


def _having(by_name: Mapping[str, _Value], lists: Iterable[Sequence[str]]) -> dict[str, _Value]:
    """The entries whose name is in one of the lists."""
    found = set(by_name).intersection(itertools.chain.from_iterable(lists) if by_name else ())
    return {name: value for name, value in by_name.items() if name in found}


def _count_done(requested: Changes, needed: Changes, has: Callable[[Triple], bool]) -> int:
    return (
        sum(map(has, requested.added))
        + sum(not has(fact) for fact in requested.removed)
        + sum(has(new) and not has(old) for old, new in requested.replaced.items())
        + len(requested.merged_entities.keys() - needed.merged_entities.keys())
        + len(requested.merged_relations.keys() - needed.merged_relations.keys())
    )
