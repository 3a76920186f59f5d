"""The JAX settings that kgjax computes under, whatever its host program has chosen."""

import contextlib
from collections.abc import Iterator

import jax


@contextlib.contextmanager
def own_jax_settings() -> Iterator[None]:
    """Holds for this thread, within the block or the decorated function."""
    with jax.enable_x64(False), jax.default_prng_impl("threefry2x32"):
        yield
