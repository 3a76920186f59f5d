"""What applying changes did, for a caller to read or print."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path

from kgjax.data.facts import Triple
from kgjax.data.writers.changes import RelationMerge
from kgjax.escapes import printable


@dataclasses.dataclass(frozen=True)
class Applied:
    """The changes that a source needed. Facts use the kept name of each merge.

    Attributes:
      added, removed: the facts that came and went.
      replaced: each old fact with the new one that took its place.
      merged_entities, merged_relations: the merges whose dropped name the source had.
      already_done: how many of the requested changes the source had carried out by itself.
      not_done: a sentence for each change that the output could not hold.
      notes: a sentence for each side effect, and for what a conversion leaves behind.
      output: what was written; None for a mere summary.
    """

    added: tuple[Triple, ...] = ()
    removed: tuple[Triple, ...] = ()
    replaced: tuple[tuple[Triple, Triple], ...] = ()
    merged_entities: Mapping[str, str] = dataclasses.field(default_factory=dict)
    merged_relations: Mapping[str, RelationMerge] = dataclasses.field(default_factory=dict)
    already_done: int = 0
    not_done: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    output: Path | None = None

    def without(self, failed: Mapping[Triple, str]) -> "Applied":
        """This result, given that some facts could not be added or removed, each for its reason."""
        replaced = [(old, new) for old, new in self.replaced if old not in failed]
        return dataclasses.replace(
            self,
            added=(
                *(fact for fact in self.added if fact not in failed),
                *(new for old, new in self.replaced if old in failed and new not in failed),
            ),
            removed=(
                *(fact for fact in self.removed if fact not in failed),
                *(old for old, new in replaced if new in failed),
            ),
            replaced=tuple((old, new) for old, new in replaced if new not in failed),
            not_done=(*self.not_done, *(f"{shown(fact)}: {why}." for fact, why in failed.items())),
        )

    def noting(self, *notes: str) -> "Applied":
        """This result with more notes."""
        return dataclasses.replace(self, notes=(*self.notes, *notes))

    def lines(self, most: int | None = 20) -> list[str]:
        """A report for the terminal, which lists up to `most` changes of each kind."""
        relations = [
            f"{dropped} -> {'the inverse of ' if merge.inverted else ''}{merge.kept}"
            for dropped, merge in self.merged_relations.items()
        ]
        sections = {
            "Added": [shown(fact) for fact in self.added],
            "Removed": [shown(fact) for fact in self.removed],
            "Replaced": [f"{shown(old)} -> {shown(new)}" for old, new in self.replaced],
            "Merged entities": [f"{old} -> {kept}" for old, kept in self.merged_entities.items()],
            "Merged relations": relations,
            "Not done": list(self.not_done),
        }
        lines = [line for title, items in sections.items() for line in _section(title, items, most)]
        lines = lines or ["Nothing to change."]
        if self.already_done:
            lines.append(f"Already so in the source: {self.already_done:,}")
        lines += self.notes
        lines.append(f"Wrote {self.output}." if self.output else "Wrote nothing; --output does.")
        return [printable(line) for line in lines]


def shown(fact: Triple) -> str:
    """A fact as messages spell it."""
    return f"({', '.join(fact)})"


def _section(title: str, items: Sequence[str], most: int | None) -> list[str]:
    if not items:
        return []
    lines = [f"{title}: {len(items):,}", *(f"  {item}" for item in items[:most])]
    if most is not None and len(items) > most:
        lines.append(f"  and {len(items) - most:,} more")
    return lines
