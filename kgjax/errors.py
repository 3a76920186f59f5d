"""The errors that kgjax raises on purpose."""

import contextlib
from collections.abc import Iterator

SMALLER = "Lower --batch_size, --rollouts, --beam, --max_actions or the dimensions."


class KgjaxError(Exception):
    """A problem that the user can mend. The message names the cause and the remedy."""


class DataError(KgjaxError, ValueError):
    """A dataset cannot be found, read or split."""


class SettingsError(KgjaxError, ValueError):
    """A setting is unknown, out of range, or at odds with another."""


class QueryError(KgjaxError, ValueError):
    """A question names something unknown, or something the run was not trained for."""


class RunError(KgjaxError):
    """A run folder cannot be opened, resumed or written."""


class VerdictConflictError(RunError):
    """A verdict expected another earlier verdict than the one that is there."""


class NonFiniteError(KgjaxError, ArithmeticError):
    """A loss or a score is NaN or infinite."""


class RulesBroken(Exception):
    """Ends `audit --strict` with exit code 1. It is a result, and no mistake in the command."""


class _OutOfMemoryError(SettingsError, MemoryError):
    """The host or a device has run out of memory."""


@contextlib.contextmanager
def explaining_lack_of_memory() -> Iterator[None]:
    """Turns a failed allocation, by Python, NumPy or XLA, into an error with a remedy."""
    try:
        yield
    except KgjaxError:
        raise
    except (MemoryError, RuntimeError, ValueError) as error:
        first = str(error).strip().split("\n")[0]
        is_xlas = first.startswith("RESOURCE_EXHAUSTED") or "Out of memory allocating" in first
        if not (is_xlas or isinstance(error, MemoryError)):
            raise
        cause = f": {first.rstrip('.')}" if first else ""
        raise _OutOfMemoryError(
            f"The memory ran out{cause}.\nFree some and run the same command again: what was saved "
            f"is kept. Or start a smaller run. {SMALLER} In a sweep, lower --group_size."
        ) from error
