"""Declares the compiled loops, and keeps their machine code in the user's cache folder."""

import functools
import hashlib
import logging
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import platformdirs

# No kernel allocates, so none needs Numba's reference counts, which would double its time.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}
_OPTIONS |= {"no_cfunc_wrapper": True}
_INNER_OPTIONS: dict[str, Any] = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}


@functools.cache
def cache_folder() -> Path | None:
    """Where compiled kernels are kept; None if that cannot be written.

    Numba would miss a change to a function that a kernel calls in another file, so the folder is
    named after all of this package's source.
    """
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    home = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_path("kgjax") / "kernels"
    folder = Path(home) / hashlib.sha256(sources).hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


@functools.cache
def announce_compiling() -> None:
    """Says why the first use on a machine is slow. With no logging set up, on standard error."""
    folder = cache_folder()
    if folder is None:
        when = "in every process, since the cache folder cannot be written. Set NUMBA_CACHE_DIR"
    elif not any(folder.rglob("*.nbi")):
        when = "once on this machine"
    else:
        return
    logging.getLogger("kgjax").warning("Compiling the loops that count paths, %s.", when)


def kernel(function: Callable[..., Any]) -> Any:
    """A loop that Python calls."""
    folder, theirs = cache_folder(), numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
    try:
        return numba.njit(function, cache=folder is not None, **_OPTIONS)
    finally:
        numba.config.CACHE_DIR = theirs  # type: ignore[attr-defined]


def inner(function: Callable[..., Any]) -> Any:
    """A function that only kernels call.

    It compiles again for each width of integer and each plain constant that it is given, so the
    callers of a long one pass `np.int64`.
    """
    return numba.njit(function, **_INNER_OPTIONS)
