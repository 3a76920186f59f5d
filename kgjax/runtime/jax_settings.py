"""The JAX settings that kgjax computes under, whatever its host program has chosen."""

import contextlib
from collections.abc import Iterator

from kgjax.errors import explaining_lack_of_memory

# JAX's defaults. Another value changes the draws or the rounding, or refuses sound code.
# `jax_random_seed_offset` needs no entry: keys are made from raw data, never from a seed.
_DEFAULTS = {
    "enable_x64": False,
    "default_matmul_precision": None,
    "softmax_custom_jvp": False,
    "disable_jit": False,
    "set_mesh": None,
    "default_prng_impl": "threefry2x32",
    "threefry_partitionable": True,
    "enable_custom_prng": False,
    "legacy_prng_key": "allow",
    "numpy_rank_promotion": "allow",
    "numpy_dtype_promotion": "standard",
    "transfer_guard": "allow",
    "debug_nans": False,
    "debug_infs": False,
    "debug_key_reuse": False,
    "enable_checks": False,
    "check_tracer_leaks": False,
}


@contextlib.contextmanager
def own_jax_settings(needed: bool = True) -> Iterator[None]:
    """Holds within the block or the decorated function, for this thread only.

    So every public entry point needs it, and so does any work that is handed to another thread.
    That makes it the place to explain a lack of memory too. Unless the settings are
    `needed`, it does only that, and does not import JAX.
    """
    with contextlib.ExitStack() as stack:
        if needed:
            import jax

            for name, value in _DEFAULTS.items():
                stack.enter_context(getattr(jax, name)(value))
        stack.enter_context(explaining_lack_of_memory())
        yield
