"""Finds the new names that look like a misspelling of a known one."""

import collections
import re
from collections.abc import Iterable

from rapidfuzz.distance import OSA

from kgjax.names import fold

_NUMBERS = re.compile(r"\d+")
# Among shorter names, one letter makes another name.
_LEAST_LETTERS = 4


def misspellings(new: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """For those `new` names that have one, a known name that differs by a letter or by its form.

    A letter may be added, dropped, replaced or exchanged with the next. Names with different
    numbers in them are different things, like `user_17` and `user_18`.
    """
    new_by_half = collections.defaultdict(list)
    for name in new:
        key = fold(name)
        for length in (len(key) - 1, len(key), len(key) + 1):
            for half in _halves(key, length):
                new_by_half[half].append((name, key))
    found: dict[str, str] = {}
    for name in known if new_by_half else ():
        key = fold(name)
        for half in _halves(key, len(key)):
            for new_name, new_key in new_by_half.get(half, ()):
                if new_key == key or (new_name not in found and _is_typo(new_key, key)):
                    found[new_name] = name
    return dict(sorted(found.items()))


def _halves(key: str, length: int) -> list[tuple[object, ...]]:
    """Index entries, of which `key` shares one with any name of that length that is one edit away.

    The two halves leave out the middle of the name, so that no edit can change both.
    """
    numbers, size = tuple(_NUMBERS.findall(key)), max(length - 1, 0) // 2
    return [(numbers, length, "start", key[:size]), (numbers, length, "end", key[::-1][:size])]


def _is_typo(first: str, second: str) -> bool:
    if OSA.distance(first, second, score_cutoff=1) > 1:
        return False
    return max(len(_NUMBERS.sub("", key)) for key in (first, second)) >= _LEAST_LETTERS
