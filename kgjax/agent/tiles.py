"""A differentiable loop over the tiles in use, whose number is known only at run time.

Reverse mode cannot differentiate a loop of unknown length, so the backward pass is a second
loop: it recomputes each chunk and adds the chunk's gradient to the rows that it read.

On an accelerator, each turn of such a loop would wait for the host. There every tile that a walker
could have is computed, in a loop of known length that usually has one turn.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

# A CPU wants a chunk's gathered rows to stay in cache; an accelerator wants few, large kernels.
_CPU_CHUNK = 128
ACCELERATOR_CHUNK = 2**16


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


def _work_list(counts: Array, max_tiles: int) -> tuple[Array, Array | None]:
    """The tiles in use as `walker * J + tile`, in [chunks, C], and how many chunks to run, or None
    for all.

    The list has room for every walker's J tiles, so none is ever left out. Its surplus entries
    are out of range.
    """
    most = len(counts) * max_tiles
    if jax.default_backend() != "cpu":
        chunks = -(-most // ACCELERATOR_CHUNK)
        in_use = (jnp.arange(max_tiles) < counts[:, None]).ravel()
        places = jnp.arange(most) + jnp.where(in_use, 0, most)
        return jnp.pad(places, (0, -most % chunks), constant_values=most).reshape(chunks, -1), None
    size, ends = min(most, _CPU_CHUNK), jnp.cumsum(counts)
    # The list counts up by one, and skips each walker's unused tiles where its used ones end.
    skips = jnp.zeros(most + -most % size, jnp.int32).at[ends].add(max_tiles - counts, mode="drop")
    places = jnp.arange(len(skips)) + jnp.cumsum(skips)
    return places.reshape(-1, size), _longest(-(-ends[-1] // size))


def _walker_and_tile(place: Array, walkers: int, max_tiles: int) -> tuple[Array, Array]:
    """Surplus entries read the first tiles of different walkers, so no row gets all their zeros."""
    tile = jnp.where(place < walkers * max_tiles, jax.lax.rem(place, max_tiles), 0)
    return jax.lax.rem(jax.lax.div(place, max_tiles), walkers), tile


def _loop(
    turn: Callable[[Array, Any], Any], places: Array, chunks: Array | None, start: Any
) -> Any:
    """Folds `turn` over the chunks of a work list."""
    if chunks is not None:
        return jax.lax.fori_loop(0, chunks, lambda at, carry: turn(places[at], carry), start)
    if len(places) == 1:
        return turn(places[0], start)
    return jax.lax.scan(lambda carry, place: (turn(place, carry), None), start, places)[0]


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
    return _forward(kernel, max_tiles, tables, constants, counts)[0]


def _forward(
    kernel: TileKernel, max_tiles: int, tables: dict[str, Array], constants: Any, counts: Array
) -> Any:
    places, chunks = _work_list(counts, max_tiles)

    @jax.jit  # Traced once, for its shapes and for the loop.
    def run(place: Array) -> dict[str, Array]:
        indices, context = kernel.locate(
            constants, *_walker_and_tile(place, len(counts), max_tiles)
        )
        return kernel.compute(gather_rows(tables, indices), context)

    def turn(place: Array, outputs: dict[str, Array]) -> dict[str, Array]:
        return {
            name: outputs[name].at[place].set(value, mode="drop", wrap_negative_indices=False)
            for name, value in run(place).items()
        }

    outputs = {
        name: jnp.full((len(counts) * max_tiles, *one.shape[1:]), kernel.fill[name], one.dtype)
        for name, one in run.eval_shape(places[0]).items()
    }
    outputs = _loop(turn, places, chunks, outputs)
    outputs = {name: out.reshape(-1, max_tiles, *out.shape[1:]) for name, out in outputs.items()}
    return outputs, (tables, constants, places, chunks)


def _backward(kernel: TileKernel, max_tiles: int, saved: Any, cotangents: dict[str, Array]) -> Any:
    tables, constants, places, chunks = saved
    walkers = len(next(iter(cotangents.values())))

    def turn(place: Array, totals: dict[str, Array]) -> dict[str, Array]:
        indices, context = kernel.locate(constants, *_walker_and_tile(place, walkers, max_tiles))
        _, pull = jax.vjp(lambda rows: kernel.compute(rows, context), gather_rows(tables, indices))
        incoming = {
            name: jnp.take(whole.reshape(-1, *whole.shape[2:]), place, axis=0, fill_value=0)
            for name, whole in cotangents.items()
        }
        return {
            name: totals[name]
            .at[indices[name]]
            .add(gradient, mode="promise_in_bounds", wrap_negative_indices=False)
            for name, gradient in pull(incoming)[0].items()
        }

    return _loop(turn, places, chunks, jax.tree.map(jnp.zeros_like, tables)), None, None


map_tiles.defvjp(_forward, _backward)
