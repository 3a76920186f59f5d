"""A switch that undoes the corrections of reading since release 3.

A run resumes only on the facts that it began with. Release 3 misread some files, so resuming one of
its runs has to misread them again. Each correction that changes the facts of a file which release 3
accepted asks `is_imitated` first.
"""

import contextlib
import contextvars
from collections.abc import Iterator

_IMITATED = contextvars.ContextVar("imitates_release_3", default=False)


@contextlib.contextmanager
def imitated() -> Iterator[None]:
    """Within this block, files are read as release 3 read them."""
    token = _IMITATED.set(True)
    try:
        yield
    finally:
        _IMITATED.reset(token)


def is_imitated() -> bool:
    """Whether the caller is inside `imitated`."""
    return _IMITATED.get()
