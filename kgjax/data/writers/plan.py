"""Works out what `Changes` mean for one source: which of its facts change, and which are new."""

import dataclasses
import itertools
from collections.abc import Iterable, Mapping, Sequence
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
    comparison = _Comparison(source, changes, properties)
    needed = comparison.needed()
    dropped_names: dict[str, list[str]] = {}
    for dropped, kept in sorted(needed.merged_entities.items()):
        dropped_names.setdefault(kept, []).append(dropped)
    renames = {dropped: merge.kept for dropped, merge in needed.merged_relations.items()}
    return Plan(
        source=source,
        changes=needed,
        outcomes=comparison.outcomes,
        stated=comparison.stated,
        undirected=frozenset(undirected),
        properties=properties,
        models=models,
        labels=inherited(source.labels, {**renames, **needed.merged_entities}),
        dropped_names=dropped_names,
        summary=comparison.summary(requested, needed, undirected),
    )


class _Comparison:
    """Changes beside the facts of a source. `outcomes` and `stated` are those of `Plan`."""

    def __init__(self, source: Source, changes: Changes, properties: frozenset[str]) -> None:
        self._source, self._changes, self._properties = source, changes, properties
        self._wanted = self._all_renamed(*changes.replaced.values(), *changes.added)
        unwanted = self._all_renamed(*changes.removed, *changes.replaced)
        pairs = changes.replaced.items()
        successors = {self._renamed(old): self._renamed(new) for old, new in pairs}
        # Each fact that is to go, with the one that takes its place.
        self._going = {fact: successors.get(fact) for fact in unwanted if fact not in self._wanted}

        values = source.properties.given()
        parts = (*statements(source), *values)
        merges = (changes.merged_entities, changes.merged_relations)
        found = (fact for part in parts for _, fact in find(part, self._going, *merges))
        self._merged = {fact: self._renamed(fact) for fact in found}
        self._merged |= dict.fromkeys(_outranked(values, changes.merged_entities, properties))
        outcomes = {old: new and self._going.get(new, new) for old, new in self._merged.items()}
        self.outcomes = {old: new for old, new in outcomes.items() if new != old}
        results = {*filter(None, self.outcomes.values()), *self._wanted}
        self.stated = frozenset(fact for part in parts for _, fact in find(part, results))
        self._present = {*self.stated, *self._merged.values()}  # Once the merges are done.

    def needed(self) -> Changes:
        """The changes that the source has not carried out."""
        source, changes = self._source, self._changes
        gone = {old: new for old, new in self._going.items() if old in self._present}
        replaced = {old: new for old, new in gone.items() if new and new not in self._present}
        arrived = self._present.union(replaced.values())
        links = [part.numbered for part in (*statements(source), source.rejected)]
        entities = [
            *(part.entities for part in links),
            *(part.heads for part in source.properties.given()),
            *(file.names for file in source.node_files),
        ]
        return Changes(
            added=tuple(fact for fact in self._wanted if fact not in arrived),
            removed=tuple(fact for fact in gone if fact not in replaced),
            replaced=replaced,
            merged_entities=_having(changes.merged_entities, entities),
            merged_relations=_having(changes.merged_relations, (part.relations for part in links)),
        )

    def summary(self, requested: Changes, needed: Changes, undirected: set[Triple]) -> Applied:
        """The report on the changes as they were requested, before `both_ways` extended them."""
        not_done = [
            f"{shown(fact)}: its edge is undirected, and accepted the other way."
            for fact in self._all_renamed(*requested.removed, *requested.replaced)
            if fact in self._wanted and fact in undirected
        ]
        columns = sorted(self._properties.intersection(requested.merged_relations))
        not_done += [f"{name!r} is a column of values, and is not merged." for name in columns]
        notes = []
        loops = [old for old, new in self._merged.items() if new is None]
        if count := sum(fact[1] not in self._properties for fact in loops):
            notes.append(f"Facts between two merged names were left out: {count:,}.")
        if self._changes != requested:
            notes.append("An undirected edge is one fact each way, and both changed alike.")
        already_done = (
            sum(map(self._has, requested.added))
            + sum(not self._has(fact) for fact in requested.removed)
            + sum(self._has(new) and not self._has(old) for old, new in requested.replaced.items())
            + len(requested.merged_entities.keys() - needed.merged_entities.keys())
            + len(requested.merged_relations.keys() - needed.merged_relations.keys() - {*columns})
        )
        return Applied(
            added=needed.added,
            removed=needed.removed,
            replaced=tuple(needed.replaced.items()),
            merged_entities=needed.merged_entities,
            merged_relations=needed.merged_relations,
            already_done=already_done,
            not_done=tuple(not_done),
            notes=tuple(notes),
        )

    def _has(self, fact: Triple) -> bool:
        return self._renamed(fact) in self._present

    def _renamed(self, fact: Triple) -> Triple | None:
        """A value that looks like a dropped name is not that entity."""
        if fact[1] in self._properties:
            return self._changes.merged_entities.get(fact[0], fact[0]), fact[1], fact[2]
        return self._changes.renamed(fact)

    def _all_renamed(self, *facts: Triple) -> dict[Triple, None]:
        return dict.fromkeys(filter(None, map(self._renamed, facts)))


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
