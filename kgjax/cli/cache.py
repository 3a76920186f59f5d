"""Keeps compiled programs on disk, so that a later command need not compile them again."""

import contextlib
import os
import sys
import traceback
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import platformdirs

# Thousands of programs. JAX looks at every entry whenever it adds one, so more would cost time.
_MOST_BYTES = 2**27
_FOLDER = "jax_compilation_cache_dir"
# JAX's names: an entry's two files end in these, and this begins its warning about a bad one.
_ENTRY, _LAST_USE = "-cache", "-atime"
_UNREADABLE = "Error reading persistent compilation cache entry"


def use_compilation_cache() -> None:
    """Turns JAX's persistent cache on, without importing JAX.

    Unless JAX was given a folder, the cache lies in the user's cache folder and is bounded.
    """
    _prefer("jax_persistent_cache_min_compile_time_secs", 0.0)
    if _named_folder() is not None:
        return
    with contextlib.suppress(OSError):  # Without a folder to write to, JAX just compiles.
        folder = platformdirs.user_cache_path("kgjax") / "compiled"
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            _date_entries(folder)
            _prefer("jax_compilation_cache_max_size", _MOST_BYTES)
            _prefer(_FOLDER, str(folder))


def _named_folder() -> str | None:
    if jax := sys.modules.get("jax"):
        return jax.config.values[_FOLDER]
    return os.environ.get(_FOLDER.upper())


def _prefer(option: str, value: Any) -> None:
    """Sets an option of JAX unless the environment does, which JAX reads when it is imported."""
    if option.upper() in os.environ:
        return
    if jax := sys.modules.get("jax"):
        jax.config.update(option, value)
    else:
        os.environ[option.upper()] = str(value)


def _date_entries(folder: Path) -> None:
    """Marks entries with no time of last use as the oldest.

    An unbounded cache or a killed process leaves such entries, and JAX adds nothing to a bounded
    cache that holds one.
    """
    names = {path.name for path in folder.iterdir()}
    for name in names:
        if name.endswith(_ENTRY) and (date := name.removesuffix(_ENTRY) + _LAST_USE) not in names:
            (folder / date).touch()


@contextlib.contextmanager
def replacing_damaged_entries() -> Iterator[None]:
    """Removes an entry that JAX cannot load, so that JAX writes it anew.

    Left alone, JAX would warn and compile on every run, since it never overwrites an entry.
    """
    show = warnings.showwarning

    def heal(message: Warning | str, *details: Any, **keywords: Any) -> None:
        if not (str(message).startswith(_UNREADABLE) and _remove_failed_entry()):
            show(message, *details, **keywords)

    with warnings.catch_warnings():
        warnings.filterwarnings("always", _UNREADABLE)
        warnings.showwarning = heal
        yield


def _remove_failed_entry() -> bool:
    """JAX warns while it handles the error, and only that error's frames name the entry."""
    _, error, trace = sys.exc_info()
    frames = (frame.f_locals for frame, _ in traceback.walk_tb(trace))
    key = next((names["cache_key"] for names in frames if "cache_key" in names), None)
    folder = _named_folder()
    if key is None or folder is None or isinstance(error, OSError):  # That is not its content.
        return False
    try:
        Path(folder, f"{key}{_ENTRY}").unlink()
    except OSError:
        return False
    return True


@contextlib.contextmanager
def without_compilation_cache() -> Iterator[None]:
    """Compiles afresh within the block, so that compiling can be timed."""
    import jax
    from jax.experimental.compilation_cache import compilation_cache

    def enable(enabled: bool) -> None:
        jax.config.update("jax_enable_compilation_cache", enabled)
        compilation_cache.reset_cache()

    earlier = jax.config.values["jax_enable_compilation_cache"]
    try:
        enable(False)
        yield
    finally:
        enable(earlier)
