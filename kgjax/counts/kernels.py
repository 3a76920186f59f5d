"""Declares the compiled loops, and keeps their machine code in the user's cache folder."""

import contextlib
import functools
import hashlib
import logging
import os
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core.caching import FunctionCache

from kgjax.counts.first_use import FirstUse

# No kernel allocates, so none needs Numba's reference counts, which would double its time.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}
# Nor has any an array expression to rewrite, and C calls none. Both would take time to compile.
_OPTIONS |= {"no_rewrites": True, "no_cfunc_wrapper": True}
_INNER_OPTIONS: dict[str, Any] = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}


@functools.cache
def _sources() -> bytes:
    return b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))


@functools.cache
def cache_folder() -> Path | None:
    """Where compiled kernels are kept; None if that cannot be written.

    Numba would miss a change to a function that a kernel calls in another file, so the folder is
    named after all of this package's source.
    """
    home = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_path("kgjax") / "kernels"
    folder = Path(home) / hashlib.sha256(_sources()).hexdigest()[:16]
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


@functools.cache
def _first_use(folder: Path) -> FirstUse:
    return FirstUse(folder, num_kernels=_sources().splitlines().count(b"@kernel"))


class _ForgivingCache(FunctionCache):
    """Numba's cache, which would raise on a file that is cut short and on a full disk."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """None has the function compiled and saved anew."""
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # Unpickling damaged bytes can raise anything.
            with contextlib.suppress(OSError):
                self.flush()  # Saving reads the index too.
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        """What cannot be saved is compiled again by the next process."""
        with contextlib.suppress(Exception):  # A full disk, or an index that could not be mended.
            super().save_overload(sig, data)


def kernel(function: Callable[..., Any]) -> Any:
    """A loop that Python calls."""
    compiled: Any = numba.njit(function, **_OPTIONS)
    if (folder := cache_folder()) is None or numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return compiled
    theirs = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
    try:
        with contextlib.suppress(OSError, RuntimeError):  # Numba found no folder to write to.
            compiled._cache = _ForgivingCache(function)  # As `cache=True` sets its own.
    finally:
        numba.config.CACHE_DIR = theirs  # type: ignore[attr-defined]
    if function.__module__.startswith(str(__package__)):
        compiled.compile = functools.partial(_compile, folder, compiled)
    return compiled


def _compile(folder: Path, compiled: Any, signature: Any) -> Any:
    """What Numba calls for arguments of new types: it loads the kernel, or else compiles it."""
    with _first_use(folder).compiling(compiled.__name__):
        return type(compiled).compile(compiled, signature)


def inner(function: Callable[..., Any]) -> Any:
    """A function that only kernels call. Its integers have 64 bits, whatever it is given.

    Numba would compile it again for each width of integer, and for each constant.
    """
    compiled: Any = numba.njit(function, **_INNER_OPTIONS)

    def get_call_template(arguments: Sequence[Any], keywords: Any) -> Any:
        widened = (numba.int64 if isinstance(a, numba.types.Integer) else a for a in arguments)
        return type(compiled).get_call_template(compiled, tuple(widened), keywords)

    compiled.get_call_template = get_call_template
    return compiled
