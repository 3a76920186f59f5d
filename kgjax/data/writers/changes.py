"""What is to change in a graph, by name, and the facts that result."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import TypeVar

from kgjax.data.facts import Triple
from kgjax.errors import DataError

_Value = TypeVar("_Value")


@dataclasses.dataclass(frozen=True)
class RelationMerge:
    """The relation that another becomes. If `inverted`, its facts swap head and tail."""

    kept: str
    inverted: bool = False


@dataclasses.dataclass(frozen=True)
class Changes:
    """Changes to a graph. Their meaning is this, whatever the format:

    1. Merges come first. They rename the graph's facts and also the facts listed here, which may
       therefore use a dropped name or the kept one.
    2. A fact between two names that are merged into one goes. A self-loop that was one stays.
    3. `removed` facts and the keys of `replaced` go.
    4. `added` facts and the values of `replaced` come. So a fact both removed and added stays.

    The kept name of a merge keeps its label, description, types and properties, and takes those of
    a dropped name where it has none. What a graph states as facts, as RDF does with labels and
    types, is renamed like any fact.

    Attributes:
      added: facts that the graph is to have. Those that it has already change nothing.
      removed: facts that the graph is not to have.
      replaced: from an old fact to a new one. The graph ends up as if the one were removed and the
        other added, but the new fact takes the old one's place in the file.
      merged_entities: from each dropped name to the kept one, which is not itself dropped.
      merged_relations: the same for relations.
    """

    added: tuple[Triple, ...] = ()
    removed: tuple[Triple, ...] = ()
    replaced: Mapping[Triple, Triple] = dataclasses.field(default_factory=dict)
    merged_entities: Mapping[str, str] = dataclasses.field(default_factory=dict)
    merged_relations: Mapping[str, RelationMerge] = dataclasses.field(default_factory=dict)

    def __post_init__(self) -> None:
        relations = {dropped: merge.kept for dropped, merge in self.merged_relations.items()}
        for merges in (self.merged_entities, relations):
            for dropped, kept in merges.items():
                if kept in merges:
                    raise DataError(
                        f"{dropped!r} is merged into {kept!r}, which is itself merged into "
                        f"{merges[kept]!r}. Merge each name into the one that is kept in the end."
                    )

    def __bool__(self) -> bool:
        return any(getattr(self, field.name) for field in dataclasses.fields(self))

    def renamed(self, fact: Triple) -> Triple | None:
        """A fact after the merges; None if they make one entity of its two ends."""
        head, relation, tail = fact
        kept_head = self.merged_entities.get(head, head)
        kept_tail = self.merged_entities.get(tail, tail)
        if kept_head == kept_tail and head != tail:
            return None
        merge = self.merged_relations.get(relation)
        if merge is None:
            return kept_head, relation, kept_tail
        if merge.inverted:
            return kept_tail, merge.kept, kept_head
        return kept_head, merge.kept, kept_tail

    def all_renamed(self, facts: Iterable[Triple]) -> list[Triple]:
        """Facts after the merges, in their order and each once."""
        return list(dict.fromkeys(filter(None, map(self.renamed, facts))))


def corrected_facts(facts: Iterable[Triple], changes: Changes) -> list[Triple]:
    """The distinct facts of a graph after the changes: those that stay, then the new ones."""
    unwanted = set(changes.all_renamed([*changes.removed, *changes.replaced]))
    staying = [fact for fact in changes.all_renamed(facts) if fact not in unwanted]
    wanted = changes.all_renamed([*changes.replaced.values(), *changes.added])
    return list(dict.fromkeys([*staying, *wanted]))


def inherited(values: Mapping[str, _Value], merges: Mapping[str, str]) -> dict[str, _Value]:
    """Labels, types or the like after merges: a kept name that has none takes a dropped name's."""
    result = {name: value for name, value in values.items() if name not in merges}
    for dropped in sorted(merges.keys() & values.keys()):
        result.setdefault(merges[dropped], values[dropped])
    return result
