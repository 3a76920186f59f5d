"""The corrected graph with what is known of its names, as every conversion takes it."""

import dataclasses
import itertools
from collections.abc import Callable, Mapping

from kgjax.data.facts import Facts, Splits, Triple
from kgjax.data.literals import unquote
from kgjax.data.source import Source
from kgjax.data.writers.changes import inherited
from kgjax.data.writers.outcome import Applied
from kgjax.data.writers.plan import Plan, statements
from kgjax.data.writers.rdf_terms import is_literal
from kgjax.data.writers.undirected import reverse


@dataclasses.dataclass(frozen=True)
class Graph:
    """A graph to write.

    Attributes:
      facts: each statement once. Those of RDF about types and labels are among them.
      entities, relations: the names in `facts`, where values count as entities.
      properties: the relations whose tails are values, each with its kind if that is known.
      types, labels, descriptions: those that no statement gives.
      undirected: whether the source was an undirected graph.
      summary: the report so far.
    """

    facts: list[Triple]
    entities: list[str]
    relations: list[str]
    properties: Mapping[str, str | None]
    types: Mapping[str, list[str]]
    labels: Mapping[str, str]
    descriptions: Mapping[str, str]
    undirected: bool
    summary: Applied

    @classmethod
    def of(cls, plan: Plan) -> "Graph":
        """The graph that results from a plan."""
        source, facts = plan.source, plan.corrected()
        parts = [part.numbered for part in (*statements(source), *source.properties.given())]
        # Only a name in a fact that changed can have come or gone.
        changed = [*plan.outcomes, *filter(None, plan.outcomes.values()), *plan.changes.added]
        ends = [name for fact in changed for name in (fact[0], fact[2])]
        entities = _used([*(part.entities for part in parts), ends], facts, ends, (0, 2))
        kinds = [fact[1] for fact in changed]
        relations = _used([*(part.relations for part in parts), kinds], facts, kinds, (1,))
        stated = [Source.of(source.name, Splits(part)) for part in statements(source)]
        values = itertools.chain(*source.properties.given())
        literals = {(head, unquote(tail).text) for head, _, tail in values if is_literal(tail)}

        def unstated(texts: Callable[[Source], Mapping[str, str]]) -> dict[str, str]:
            given = literals.union(*(texts(part).items() for part in stated))
            return dict(pair for pair in texts(source).items() if pair not in given)

        merges = plan.changes.merged_entities
        renames = {old: merge.kept for old, merge in plan.changes.merged_relations.items()}
        labels = inherited(unstated(lambda source: source.labels), {**renames, **merges})
        descriptions = inherited(unstated(lambda source: source.descriptions), merges)
        types = {}
        for name in entities:
            names = (name, *plan.dropped_names.get(name, ()))
            if any(map(source.types_of, names)) and not any(
                part.types_of(other) for part in stated for other in names
            ):
                types[name] = plan.types_of(name)
        layouts = [file.layout for file in source.files]
        return cls(
            facts,
            entities,
            relations,
            {name: source.kinds.get(name) for name in plan.properties},
            types,
            {name: labels[name] for name in (*entities, *relations) if labels.get(name)},
            {name: descriptions[name] for name in entities if name in descriptions},
            undirected=bool(layouts)
            and all(layout is not None and layout.undirected for layout in layouts),
            summary=plan.summary.noting(*_left_behind(source)),
        )

    def holding(self, objection: Callable[[str], str]) -> "Graph":
        """This graph without the facts that have a name to which a format objects."""
        reasons = {name: objection(name) for name in (*self.entities, *self.relations)}
        refused = {name: why for name, why in reasons.items() if why}
        if not refused:
            return self
        failed = {fact: refused[name] for fact in self.facts for name in fact if name in refused}
        return dataclasses.replace(
            self,
            facts=[fact for fact in self.facts if fact not in failed],
            entities=[name for name in self.entities if name not in refused],
            relations=[name for name in self.relations if name not in refused],
            summary=self.summary.without(failed),
        )

    def edges(self) -> list[Triple]:
        """The facts, with one for each pair if the graph is undirected."""
        if not self.undirected:
            return self.facts
        kept: dict[Triple, None] = {}
        for fact in self.facts:
            if reverse(fact) not in kept or fact[1] in self.properties:
                kept[fact] = None
        return list(kept)

    def lost_types(self) -> list[str]:
        """The note of a format that holds one type for each entity, if any has more."""
        count = sum(len(types) > 1 for types in self.types.values())
        return [f"Entities that kept only one of their types: {count:,}."] if count else []


def _used(
    lists: list[list[str]], facts: list[Triple], doubtful: list[str], columns: tuple[int, ...]
) -> list[str]:
    """The listed names, each once, less those doubtful ones that no fact has in these columns."""
    unused = set(doubtful)
    for column in columns if unused else ():
        unused.difference_update([fact[column] for fact in facts])
    return [name for name in dict.fromkeys(itertools.chain(*lists)) if name not in unused]


def _left_behind(source: Source) -> list[str]:
    """Notes on what the source has beyond facts, types, labels and descriptions."""
    notes, columns = [], dict[str, None]()
    for layout in (file.layout for file in source.files):
        if layout is not None and not layout.wide:
            used = (layout.head, layout.relation, layout.tail, *layout.describing.values())
            columns |= {name: None for at, name in enumerate(layout.columns) if at not in used}
    if named := ", ".join(repr(name) for name in columns if name):
        notes.append(f"The conversion leaves out the columns {named}.")
    linked = [part.numbered.entities for part in (*statements(source), *source.properties.given())]
    listed = {name for file in source.node_files for name in file.names if name}
    if alone := listed.difference(
        *linked, *(part.numbered.relations for part in statements(source))
    ):
        notes.append(f"The conversion leaves out the nodes that have no fact: {len(alone):,}.")
    if source.rejected:
        notes.append(
            f"The conversion leaves out the facts marked as false: {len(source.rejected):,}."
        )
    if source.files and any(map(Facts.__len__, source.splits.given()[1:])):
        notes.append("The conversion pools the splits.")
    if any(file.format in ("N-Quads", "TriG") for file in source.files):
        notes.append("The conversion pools the named graphs.")
    return notes
