"""The processes of one computation. There can be several only once JAX has been imported."""

import io
import sys

import numpy as np


def place() -> tuple[int, int]:
    """This process's number, and how many there are."""
    jax = sys.modules.get("jax")
    return (jax.process_index(), jax.process_count()) if jax else (0, 1)


def is_writer() -> bool:
    """Whether this is the one process that writes files."""
    return place()[0] == 0


def gathered(arrays: list[np.ndarray]) -> list[list[np.ndarray]]:
    """The arrays of each of several processes. Their numbers and shapes may differ."""
    from jax.experimental import multihost_utils

    np.savez(file := io.BytesIO(), *arrays)
    packed = np.frombuffer(file.getvalue(), np.uint8)
    sizes = multihost_utils.process_allgather(np.array(len(packed), np.int32))
    # A power of two, since each other size would be compiled anew.
    padded = np.pad(packed, (0, (1 << int(sizes.max()).bit_length()) - len(packed)))
    parts = zip(multihost_utils.process_allgather(padded), sizes, strict=True)
    return [[*np.load(io.BytesIO(part[:size].tobytes())).values()] for part, size in parts]


def barrier() -> None:
    """Waits until every process has come this far."""
    largest(0)


def largest(*values: int) -> list[int]:
    """Each value's maximum over all processes, so that they take the same decisions."""
    if place()[1] == 1:
        return list(values)
    from jax.experimental import multihost_utils

    return multihost_utils.process_allgather(np.array(values, np.int32)).max(0).tolist()
