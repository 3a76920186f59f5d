"""A differentiable loop over the tiles in use, whose number is known only at run time.

Reverse mode cannot differentiate a loop of unknown length, so the backward pass is a second
loop: it recomputes each chunk and adds the chunk's gradient to the rows that it read.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

# A CPU wants a chunk's gathered rows to stay in cache; an accelerator wants few, large kernels.
_CPU_CHUNK = 128
_ACCELERATOR_CHUNK = 8192


class TileKernel(NamedTuple):
    """The work on a chunk of C tiles, in two parts, so that gathers can be undone by scatters.

    Attributes:
      locate: from (constants, walker [C], tile [C]) to an index for each table and a context.
      compute: from each table's indexed rows and that context to arrays of [C, ...].
      fill: for each of those arrays, the value of a tile that is not in use.
    """

    locate: Callable[[Any, Array, Array], tuple[dict[str, Any], Any]]
    compute: Callable[[dict[str, Array], Any], dict[str, Array]]
    fill: dict[str, float]


@jax.custom_batching.custom_vmap
def _longest(count: Array) -> Array:
    """`count`, or under `vmap` the largest of all lanes.

    A loop whose length differs between lanes selects its whole carry on every turn. Surplus
    turns here touch nothing, so all lanes can share one length.
    """
    return count


@_longest.def_vmap
def _longest_of_lanes(size: int, batched: list[bool], count: Array) -> tuple[Array, bool]:
    return _longest(count.max(0)), False


def _chunk_size(counts: Array, max_tiles: int) -> int:
    preferred = _CPU_CHUNK if jax.default_backend() == "cpu" else _ACCELERATOR_CHUNK
    return min(preferred, len(counts) * max_tiles)


def _loop(counts: Array, size: int, body: Callable[..., Any], carry: Any) -> Any:
    """Calls `body(carry, walker, tile, in_use)` on chunks of [size] until every tile is done."""
    ends = jnp.cumsum(counts)
    starts = ends - counts

    def turn(chunk: Array, carry: Any) -> Any:
        item = chunk * size + jnp.arange(size)
        in_use = item < ends[-1]
        walker = jnp.searchsorted(ends, item, side="right", method="scan_unrolled")
        walker = jnp.where(in_use, walker, 0)
        return body(carry, walker, jnp.where(in_use, item - starts[walker], 0), in_use)

    return jax.lax.fori_loop(0, _longest(-(-ends[-1] // size)), turn, carry)


def gather_rows(tables: dict[str, Array], indices: dict[str, Any]) -> dict[str, Array]:
    """Each table at its index."""
    return {
        name: table.at[indices[name]].get(mode="promise_in_bounds", wrap_negative_indices=False)
        for name, table in tables.items()
    }


@functools.partial(jax.custom_vjp, nondiff_argnums=(0, 1))
def map_tiles(
    kernel: TileKernel, max_tiles: int, tables: dict[str, Array], constants: Any, counts: Array
) -> dict[str, Array]:
    """Runs `kernel` on the first `counts[n]` tiles of each walker `n`, and on no others.

    Args:
      kernel: the work.
      max_tiles: J, at least every count.
      tables: the arrays to gather from and to differentiate.
      constants: whatever else the kernel reads.
      counts: [N] tiles per walker.

    Returns:
      Each output of the kernel as [N, J, ...].
    """

    def run(walker: Array, tile: Array) -> dict[str, Array]:
        indices, context = kernel.locate(constants, walker, tile)
        return kernel.compute(gather_rows(tables, indices), context)

    def body(outputs: Any, walker: Array, tile: Array, in_use: Array) -> Any:
        place = jnp.where(in_use, walker * max_tiles + tile, len(counts) * max_tiles)
        return {
            name: outputs[name].at[place].set(value, mode="drop")
            for name, value in run(walker, tile).items()
        }

    size = _chunk_size(counts, max_tiles)
    probe = jnp.zeros(size, jnp.int32)
    outputs = {
        name: jnp.full((len(counts) * max_tiles, *one.shape[1:]), kernel.fill[name], one.dtype)
        for name, one in jax.eval_shape(run, probe, probe).items()
    }
    outputs = _loop(counts, size, body, outputs)
    return {name: out.reshape(-1, max_tiles, *out.shape[1:]) for name, out in outputs.items()}


def _forward(kernel: TileKernel, max_tiles: int, *arguments: Any) -> Any:
    return map_tiles(kernel, max_tiles, *arguments), arguments


def _backward(kernel: TileKernel, max_tiles: int, arguments: Any, cotangents: Any) -> Any:
    tables, constants, counts = arguments

    def body(totals: Any, walker: Array, tile: Array, in_use: Array) -> Any:
        indices, context = kernel.locate(constants, walker, tile)
        _, pull = jax.vjp(lambda rows: kernel.compute(rows, context), gather_rows(tables, indices))
        incoming = jax.tree.map(lambda whole: (whole[walker, tile].T * in_use).T, cotangents)
        return {
            name: totals[name]
            .at[indices[name]]
            .add(gradient, mode="promise_in_bounds", wrap_negative_indices=False)
            for name, gradient in pull(incoming)[0].items()
        }

    zeros = jax.tree.map(jnp.zeros_like, tables)
    return _loop(counts, _chunk_size(counts, max_tiles), body, zeros), None, None


map_tiles.defvjp(_forward, _backward)
