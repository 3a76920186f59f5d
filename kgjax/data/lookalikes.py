"""Names are kept exactly as written, so two spellings of one name are pointed out, not merged."""

from kgjax.data.facts import Facts
from kgjax.names import fold


def note_lookalikes(facts: Facts, notes: list[str]) -> None:
    """Remarks on names that differ only in case, accents, spacing or a closing period."""
    for what, names in (
        ("entities", facts.numbered.entities),
        ("relations", facts.numbered.relations),
    ):
        first_of: dict[str, str] = {}
        pairs = []
        for name in sorted(names):
            first = first_of.setdefault(fold(name).removesuffix("."), name)
            if first != name:
                pairs.append((first, name))
        if pairs:
            notes.append(
                f"Some {what} differ only in case, spacing, punctuation or accents "
                f"({len(pairs):,} pairs, such as {pairs[0][0]!a} and {pairs[0][1]!a}). They are "
                "kept apart; kgjax duplicates lists those that may be one thing."
            )
