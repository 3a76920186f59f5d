"""Names are kept exactly as written, so two spellings of one name are pointed out, not merged."""

import unicodedata

from kgjax.data.facts import Facts

_STRAIGHT = str.maketrans("‘’“”–—", "''\"\"--")


def note_lookalikes(facts: Facts, notes: list[str]) -> None:
    """Remarks on names that differ only in case, spacing, Unicode form or a closing period."""
    for what, names in (
        ("entities", facts.numbered.entities),
        ("relations", facts.numbered.relations),
    ):
        first_of: dict[str, str] = {}
        pairs = []
        for name in sorted(names):
            first = first_of.setdefault(_fold(name), name)
            if first != name:
                pairs.append((first, name))
        if pairs:
            notes.append(
                f"Some {what} differ only in case, spacing, punctuation or how an accent is stored "
                f"({len(pairs):,} pairs, such as {pairs[0][0]!a} and {pairs[0][1]!a}). They are "
                "kept apart; respell them if they are the same."
            )


def _fold(name: str) -> str:
    if not name.isascii():
        name = unicodedata.normalize("NFKC", name).translate(_STRAIGHT)
    return " ".join(name.casefold().replace("_", " ").split()).removesuffix(".")
