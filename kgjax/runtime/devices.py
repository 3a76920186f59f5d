"""The mesh of all devices, and moving arrays onto and off it."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax.experimental import multihost_utils
from jax.sharding import Mesh, NamedSharding, PartitionSpec

_AXIS = "devices"


def device_mesh() -> Mesh | None:
    """One axis over the devices of all processes; None if there is only one device."""
    return Mesh(np.array(jax.devices()), (_AXIS,)) if jax.device_count() > 1 else None


def is_one_cpu() -> bool:
    """Whether the host is all there is, so that arrays gain nothing by staying on a device."""
    return jax.default_backend() == "cpu" and jax.device_count() == 1


def pace(result: Any) -> None:
    """Waits for `result` on simulated devices, whose queued collectives can starve one another."""
    if jax.default_backend() == "cpu" and jax.device_count() > 1:
        jax.block_until_ready(result)


def round_up(count: int) -> int:
    """The least multiple of the number of devices that is at least `count`."""
    return count + -count % jax.device_count()


def pad_rows(tree: Any, size: int) -> Any:
    """Appends rows of zeros to each array up to `size`. A zero `weight` marks them as padding."""

    def pad(array: np.ndarray) -> np.ndarray:
        if len(array) == size:
            return array
        return np.concatenate([array, np.zeros((size - len(array), *array.shape[1:]), array.dtype)])

    return jax.tree.map(pad, tree)


def rows(tree: Any, index: int | slice) -> Any:
    """Each array of `tree` at `index`."""
    return jax.tree.map(lambda array: array[index], tree)


def place(tree: Any, split: bool = False) -> Any:
    """Puts arrays that every process holds on the mesh: whole, or `split` along their rows."""
    mesh = device_mesh()
    if mesh is None:
        return jax.device_put(tree)
    sharding = NamedSharding(mesh, PartitionSpec(_AXIS) if split else PartitionSpec())

    def put(array: np.ndarray) -> jax.Array:
        return jax.make_array_from_callback(array.shape, sharding, array.__getitem__, array.dtype)

    return jax.tree.map(put, fetch(tree))


def fetch(tree: Any) -> Any:
    """Copies arrays to the host. With several processes, all must call it together."""

    def get(array: Any) -> np.ndarray:
        remote = isinstance(array, jax.Array) and not array.is_fully_addressable
        if remote and not array.is_fully_replicated:
            return multihost_utils.process_allgather(array, tiled=True)
        return np.array(array) if isinstance(array, jax.Array) else np.asarray(array)

    return jax.tree.map(get, tree)


def split_over(mesh: Mesh | None, function: Callable[..., Any], *split: bool) -> Callable[..., Any]:
    """Runs `function` on each device's rows of the `split` arguments, and joins the results."""
    if mesh is None:
        return function
    rows = PartitionSpec(mesh.axis_names)
    specs = tuple(rows if flag else PartitionSpec() for flag in split)
    return jax.shard_map(function, mesh=mesh, in_specs=specs, out_specs=rows, check_vma=False)
