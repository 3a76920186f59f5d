"""Sorts verdicts by what they can teach, and finds the graph that they were given on."""

import collections
import dataclasses
from collections.abc import Mapping
from typing import NamedTuple

from kgjax.curation.verdicts.effect import Effect
from kgjax.curation.verdicts.verdict import ACCEPTED, FACT
from kgjax.data.facts import Triple
from kgjax.data.writers.changes import Changes


class Lesson(NamedTuple):
    """A verdict on a fact. Those on the same two entities share a `weight` of 1.

    A fact and its inverse are one decision, and accepting one is what puts the other on the list.
    """

    is_accepted: bool
    weight: float


@dataclasses.dataclass(frozen=True)
class Lessons:
    """The verdicts that say how often findings are right.

    Attributes:
      on_missing, on_present: those on facts that the graph lacked at the time, and that it had.
      to_undo: makes the graph of that time from today's. It adds and removes facts, to undo what
        the source has carried out. It has the merges too, since facts go by the kept names.
    """

    on_missing: Mapping[Triple, Lesson]
    on_present: Mapping[Triple, Lesson]
    to_undo: Changes

    @classmethod
    def of(cls, effect: Effect) -> "Lessons":
        """From the effect of verdicts on the facts that answers walk."""
        changes = effect.changes
        pending = {*changes.added, *changes.removed, *changes.replaced, *changes.replaced.values()}
        is_accepted = {fact: verdict == ACCEPTED for fact, verdict in effect.decided.items()}
        is_held = {fact: accepted != (fact in pending) for fact, accepted in is_accepted.items()}
        recorded = {
            changes.renamed(verdict.fact): verdict.known
            for verdict in effect.verdicts.standing.values()
            if verdict.kind == FACT and verdict.known is not None
        }
        was_held = {fact: recorded.get(fact, held) for fact, held in is_held.items()}

        # A fact that comes in the place of a rejected one was the owner's idea, and no finding.
        wrong = {fact for fact, held in was_held.items() if held and not is_accepted[fact]}
        emptied = {fact[:2]: is_held[fact] for fact in sorted(wrong)}
        left_out = set[Triple]()
        for fact in (fact for fact, accepted in is_accepted.items() if accepted):
            if fact[:2] in emptied or fact[::-1] in wrong:
                if fact not in recorded and not emptied.get(fact[:2], is_held.get(fact[::-1])):
                    was_held[fact] = False  # The source has made the replacement.
                if not was_held[fact]:
                    left_out.add(fact)

        # Once the source has carried them out, and with no record of what it had, every accepted
        # fact looks confirmed and every rejected one looks like a suggestion.
        unrecorded = is_accepted.keys() - recorded.keys() - left_out
        if pending.isdisjoint(unrecorded) and len({is_accepted[fact] for fact in unrecorded}) > 1:
            left_out |= unrecorded

        taught = sorted(is_accepted.keys() - left_out)
        sharing = collections.Counter(frozenset(fact[::2]) for fact in taught)
        lessons = {f: Lesson(is_accepted[f], 1 / sharing[frozenset(f[::2])]) for f in taught}
        differing = sorted(fact for fact in is_held if is_held[fact] != was_held[fact])
        to_undo = dataclasses.replace(
            changes,
            added=tuple(fact for fact in differing if was_held[fact]),
            removed=tuple(fact for fact in differing if is_held[fact]),
            replaced={},
        )
        return cls(
            {fact: lesson for fact, lesson in lessons.items() if not was_held[fact]},
            {fact: lesson for fact, lesson in lessons.items() if was_held[fact]},
            to_undo,
        )
