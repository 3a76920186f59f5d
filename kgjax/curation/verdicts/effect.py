"""What verdicts do to a graph as it is today, which need not be the one that they were given on."""

import collections
import dataclasses
from collections.abc import Collection, Iterable, Mapping

from kgjax.curation.verdicts.gather import Verdicts
from kgjax.curation.verdicts.merges import merge_names
from kgjax.curation.verdicts.named_graph import NamedGraph
from kgjax.curation.verdicts.tails import spelled_as_in
from kgjax.curation.verdicts.verdict import (
    ACCEPTED,
    ENTITY,
    FACT,
    INVERSE,
    REJECTED,
    RELATION,
    Subject,
    Verdict,
    subject_of,
)
from kgjax.data.facts import Triple
from kgjax.data.writers.changes import Changes, RelationMerge
from kgjax.lazy import cached_property

PENDING, CARRIED_OUT, SETTLED = "pending", "carried out", "settled"
STALE, REFUSED = "stale", "refused"
# How the summary counts the verdicts of each status.
_COUNTED_AS = {
    PENDING: "still to be carried out in the source",
    CARRIED_OUT: "carried out in the source",
    SETTLED: "that need no change",
    STALE: "stale",
    REFUSED: "refused",
}
# The statuses whose verdicts are named, each with what it means.
MEANINGS = {
    CARRIED_OUT: "Carried out",
    STALE: "Stale, since a name is gone",
    REFUSED: "Refused, since other verdicts contradict it",
}
_MOST_NAMED = 5


@dataclasses.dataclass(frozen=True)
class Effect:
    """Verdicts, measured against one graph.

    Attributes:
      verdicts: what it was made from.
      statuses: for each standing verdict, "pending" if the graph has yet to change; "carried out"
        if it has changed; "settled" if it never had to, as for a confirmed fact; "stale" if a name
        is gone; or "refused" if it is a merge that other verdicts contradict.
      changes: what the pending verdicts ask for. Its merges include those that were carried out,
        so that every dropped name stays an alias.
      decided: the verdict on each fact, under the kept names and with its tail as the graph
        writes it. Stale ones are left out.
    """

    verdicts: Verdicts
    statuses: Mapping[Subject, str]
    changes: Changes
    decided: Mapping[Triple, str]

    def facts(self, verdict: str) -> list[Triple]:
        """The `decided` facts with this verdict."""
        return [fact for fact, decision in self.decided.items() if decision == verdict]

    def having(self, status: str) -> list[Verdict]:
        """The verdicts with this status, the oldest first."""
        standing = self.verdicts.standing.items()
        return [verdict for subject, verdict in standing if self.statuses[subject] == status]

    def is_new(self, names: Triple, kind: str = FACT) -> bool | None:
        """Whether no table or log of these verdicts has listed a finding; None if none was read."""
        if not (self.verdicts.seen or self.verdicts.files):
            return None
        return subject_of(names, kind) not in self._seen

    @cached_property
    def _seen(self) -> frozenset[Subject]:
        facts = (subject[1:] for subject in self.verdicts.seen if subject[0] == FACT)
        return self.verdicts.seen.union(map(subject_of, self.changes.all_renamed(facts)))

    def lines(self) -> list[str]:
        """A summary for the owner, which names the verdicts that do less than they say."""
        counts = collections.Counter(self.statuses.values())
        parts = [f"{counts[name]:,} {words}" for name, words in _COUNTED_AS.items() if counts[name]]
        lines = [f"Verdicts: {', '.join(parts) or 'none'}."]
        for status, meaning in MEANINGS.items():
            lines += [f"  {meaning} ({verdict})" for verdict in self.having(status)[:_MOST_NAMED]]
            if counts[status] > _MOST_NAMED:
                lines.append(f"  and {counts[status] - _MOST_NAMED:,} more {status}")
        return [*lines, *self.verdicts.notes]


def effect_of(verdicts: Verdicts, graph: NamedGraph) -> Effect:
    """Merges come first, and a verdict on a fact then holds for it under any of its names."""
    merges, statuses = _merges(verdicts.standing.values(), graph)
    on_facts: dict[Triple, list[Verdict]] = {}
    standing = [verdict for verdict in verdicts.standing.values() if verdict.kind == FACT]
    spellings = spelled_as_in(graph, (verdict.fact for verdict in standing))
    for verdict, spelling in zip(standing, spellings, strict=True):
        if fact := merges.renamed(spelling):
            on_facts[fact] = [*on_facts.pop(fact, ()), verdict]
        else:  # It linked two names that are now one.
            statuses[verdict.subject] = STALE
    ends = {end for fact in on_facts for end in fact[::2]}
    ends |= {dropped for dropped, kept in merges.merged_entities.items() if kept in ends}
    held = set(merges.all_renamed(graph.facts_between(ends)))
    rejected = [fact for fact, given in on_facts.items() if given[-1].verdict == REJECTED]
    removed = [fact for fact in rejected if fact in held]
    emptied = {fact[:2] for fact in removed}

    decided, added = dict[Triple, str](), list[Triple]()
    for fact, given in on_facts.items():
        status = _status(given[-1], fact, fact in held, fact[:2] in emptied, graph)
        statuses |= {verdict.subject: status for verdict in given}
        if status != STALE:
            decided[fact] = ACCEPTED if given[-1].verdict == ACCEPTED else REJECTED
        if status == PENDING and fact not in held:
            added.append(fact)
    replaced = _replacements(removed, added)
    newcomers = set(replaced.values())
    changes = dataclasses.replace(
        merges,
        added=tuple(fact for fact in added if fact not in newcomers),
        removed=tuple(fact for fact in removed if fact not in replaced),
        replaced=replaced,
    )
    return Effect(verdicts, statuses, changes, decided)


def _merges(verdicts: Collection[Verdict], graph: NamedGraph) -> tuple[Changes, dict[Subject, str]]:
    """The merges, and the status of each verdict on two names."""
    statuses, kept = dict[Subject, str](), []
    for kinds, present in (((ENTITY,), graph.entities), ((RELATION, INVERSE), graph.relations)):
        given = [verdict for verdict in verdicts if verdict.kind in kinds]
        merged = merge_names(given, present)
        for verdict in given:
            is_pending = any(name in present and name in merged.kept for name in verdict.fact[::2])
            accepted_as = PENDING if is_pending else CARRIED_OUT
            statuses[verdict.subject] = accepted_as if verdict.verdict == ACCEPTED else SETTLED
        statuses |= {verdict.subject: STALE for verdict in merged.stale}
        statuses |= {verdict.subject: REFUSED for verdict in merged.refused}
        kept.append(merged.kept)
    entities = {dropped: name for dropped, (name, _) in kept[0].items()}
    relations = {dropped: RelationMerge(*merge) for dropped, merge in kept[1].items()}
    return Changes(merged_entities=entities, merged_relations=relations), statuses


def _status(
    verdict: Verdict, fact: Triple, is_held: bool, replaces: bool, graph: NamedGraph
) -> str:
    """`replaces` says that a fact with the same head and relation is to be removed."""
    head, relation, tail = fact
    if verdict.verdict == REJECTED and is_held:
        return PENDING
    if verdict.verdict == REJECTED and verdict.known:
        return CARRIED_OUT  # A name may well have left the graph with this fact.
    # A value need not occur elsewhere, and neither need the name that corrects a wrong one. But a
    # name that the graph had at the time of the verdict must not be brought back.
    is_value = relation in graph.attributes or tail.startswith('"')
    may_be_new = is_value or (replaces and verdict.known is None)
    has_tail = may_be_new or tail in graph.entities
    if not (head in graph.entities and relation in graph.relations and has_tail):
        return STALE
    if verdict.verdict == ACCEPTED and not is_held:
        return PENDING
    return SETTLED if verdict.known == is_held else CARRIED_OUT


def _replacements(removed: Collection[Triple], added: Iterable[Triple]) -> dict[Triple, Triple]:
    """Pairs a fact that goes with the one that comes in its place.

    That is its reverse, or else the only new fact of its head and relation, if no other goes there.
    """
    coming = dict.fromkeys(added)
    pairs = {fact: fact[::-1] for fact in removed if fact[::-1] in coming}
    reversed_facts = set(pairs.values())
    going, arriving = collections.defaultdict(list), collections.defaultdict(list)
    for fact in removed:
        if fact not in pairs:
            going[fact[:2]].append(fact)
    for fact in coming:
        if fact not in reversed_facts:
            arriving[fact[:2]].append(fact)
    for place, facts in going.items():
        if len(facts) == len(arriving[place]) == 1:
            pairs[facts[0]] = arriving[place][0]
    return pairs
