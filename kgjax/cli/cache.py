"""Keeps compiled programs on disk, so that a later process need not compile them again."""

import contextlib
import os
from collections.abc import Iterator

import jax
import platformdirs
from jax.experimental.compilation_cache import compilation_cache


def use_compilation_cache() -> None:
    """Turns JAX's persistent cache on, in the user's cache folder unless JAX was given another."""
    if "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS" not in os.environ:
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
    if jax.config.values["jax_compilation_cache_dir"] is None:
        with contextlib.suppress(OSError):  # Without a folder to write to, JAX just compiles.
            folder = platformdirs.user_cache_path("kgjax") / "compiled"
            folder.mkdir(parents=True, exist_ok=True)
            jax.config.update("jax_compilation_cache_dir", str(folder))
            compilation_cache.reset_cache()


@contextlib.contextmanager
def without_compilation_cache() -> Iterator[None]:
    """Compiles afresh within the block, so that compiling can be timed."""
    earlier = jax.config.values["jax_enable_compilation_cache"]
    try:
        _enable(False)
        yield
    finally:
        _enable(earlier)


def _enable(enabled: bool) -> None:
    jax.config.update("jax_enable_compilation_cache", enabled)
    compilation_cache.reset_cache()
