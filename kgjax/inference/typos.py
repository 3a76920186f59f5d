"""Finds the new names that look like a slip of the pen for a known one."""

import re
import unicodedata
from collections.abc import Iterable, Iterator

_NUMBERS = re.compile(r"\d+")
# Among shorter names, one letter makes another name.
_LEAST_LETTERS = 4


def misspellings(new: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """For those `new` names that have one, a known name that differs by a letter or by its form.

    Names with different numbers in them are different things, like `user_17` and `user_18`.
    """
    meant: dict[str, list[str]] = {}
    kinds = set()
    for name in new:
        key = _fold(name)
        kinds |= {(_numbers(key), len(key) + step) for step in (-1, 0, 1)}
        for variant in _variants(key):
            meant.setdefault(variant, []).append(name)
    found: dict[str, str] = {}
    for name in known if meant else ():
        key = _fold(name)
        if (_numbers(key), len(key)) in kinds:
            for other in (own for variant in _variants(key) for own in meant.get(variant, ())):
                if other not in found or _fold(other) == key:
                    found[other] = name
    return dict(sorted(found.items()))


def _fold(name: str) -> str:
    """Without case, accents, and the kind and amount of spacing."""
    if not name.isascii():
        name = "".join(
            c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c)
        )
    return " ".join(name.casefold().replace("_", " ").split())


def _numbers(key: str) -> tuple[str, ...]:
    return tuple(_NUMBERS.findall(key))


def _variants(key: str) -> Iterator[str]:
    """Two names share one if a letter was added, dropped, replaced or moved."""
    yield key
    letters = [at for at, character in enumerate(key) if not character.isdigit()]
    if len(letters) >= _LEAST_LETTERS:
        yield from (key[:at] + key[at + 1 :] for at in letters)
