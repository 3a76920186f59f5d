"""The JAX settings that kgjax computes under, whatever its host program has chosen."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import jax

from kgjax.errors import explaining_lack_of_memory

# JAX's defaults. Another value changes the draws or the rounding, or refuses sound code.
# `jax_random_seed_offset` needs no entry: keys are made from raw data, never from a seed.
_DEFAULTS: tuple[tuple[Callable[[Any], Any], Any], ...] = (
    (jax.enable_x64, False),
    (jax.default_matmul_precision, None),
    (jax.softmax_custom_jvp, False),
    (jax.disable_jit, False),
    (jax.set_mesh, None),
    (jax.default_prng_impl, "threefry2x32"),
    (jax.threefry_partitionable, True),
    (jax.enable_custom_prng, False),
    (jax.legacy_prng_key, "allow"),
    (jax.numpy_rank_promotion, "allow"),
    (jax.numpy_dtype_promotion, "standard"),
    (jax.transfer_guard, "allow"),
    (jax.debug_nans, False),
    (jax.debug_infs, False),
    (jax.debug_key_reuse, False),
    (jax.enable_checks, False),
    (jax.check_tracer_leaks, False),
)


@contextlib.contextmanager
def own_jax_settings() -> Iterator[None]:
    """Holds within the block or the decorated function, for this thread only.

    So every public entry point needs it, and so does any work that is handed to another thread.
    That makes it the place to explain a lack of memory too.
    """
    with contextlib.ExitStack() as stack:
        for setting, value in _DEFAULTS:
            stack.enter_context(setting(value))
        stack.enter_context(explaining_lack_of_memory())
        yield
