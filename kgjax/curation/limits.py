"""How long the lists of suggestions, findings and duplicates are."""

import numbers

from kgjax.errors import SettingsError
from kgjax.settings import check_count

_USUAL_TOP, _MOST_WITH_MIN_CONFIDENCE = 100, 100_000


def checked_limits(top: int | None, least: float | None, max_paths: int) -> tuple[int, float]:
    """How many to list at most, and from which confidence."""
    if least is not None and not (isinstance(least, numbers.Real) and 0 <= least <= 1):
        raise SettingsError(f"--min_confidence must be a number from 0 to 1, not {least!r}.")
    if top is None:
        top = _MOST_WITH_MIN_CONFIDENCE if least else _USUAL_TOP
    check_count("top", top, 1)
    check_count("max_paths", max_paths, 0)
    return top, least or 0.0
