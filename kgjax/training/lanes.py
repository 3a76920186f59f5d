"""Runs one train step for one run, or for several side by side under `vmap`."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh

from kgjax.runtime import devices
from kgjax.runtime.devices import rows
from kgjax.training.compiling import compiler_options


class Lanes:
    """The states of one or more runs on the devices, and the compiled step that advances them.

    One run splits its batch over the devices. Several runs are split over them instead.

    Attributes:
      step: the jitted function of (state, constants, batch, key).
    """

    def __init__(
        self,
        make_step: Callable[[Mesh | None], Callable[..., Any]],
        states: Sequence[Any],
        constants: Sequence[Any],
        split_state: Callable[[Any], Any] | None = None,
        fast_compile: bool = False,
    ) -> None:
        """`split_state` marks the arrays whose rows one run's step divides among the devices.

        `fast_compile` is as in `compiler_options`.
        """
        mesh = devices.device_mesh()
        self._count, self._on_mesh = len(states), mesh is not None
        if self._count == 1:
            step = make_step(mesh)
        else:
            step = devices.split_over(mesh, jax.vmap(make_step(None)), True, True, True, True)
        self.step = jax.jit(step, donate_argnums=0, compiler_options=compiler_options(fast_compile))
        # The step writes over its state, which on a CPU might be the caller's own memory.
        states = [jax.tree.map(np.array, state) for state in states]
        self._rows = jax.tree.map(lambda array: slice(len(array)) if array.ndim else ..., states[0])
        if self._count == 1 and self._on_mesh and split_state:
            self._state = jax.tree.map(_placed, states[0], split_state(states[0]))
        else:
            self._state = self._place(states)
        self._constants = self._place(constants)

    def _place(self, trees: Sequence[Any]) -> Any:
        if self._count == 1:
            return devices.place(trees[0])
        filled = [*trees, *[trees[-1]] * (devices.round_up(self._count) - self._count)]
        return devices.place(jax.tree.map(lambda *parts: np.stack(parts), *filled), split=True)

    def arguments(self, batches: Sequence[Any], keys: Sequence[np.ndarray]) -> tuple[Any, ...]:
        """What `step` takes for each lane's batch and key."""
        if self._count > 1:
            return self._state, self._constants, self._place(batches), self._place(keys)
        batch, key = batches[0], keys[0]
        if self._on_mesh:
            batch = devices.pad_rows(batch, devices.round_up(len(batch.weight)))
            batch, key = devices.place(batch, split=True), devices.place(key)
        return self._state, self._constants, batch, key

    def advance(self, batches: Sequence[Any], keys: Sequence[np.ndarray]) -> Any:
        """Starts one step and returns its metrics without waiting for them; see `unstack`."""
        self._state, metrics = self.step(*self.arguments(batches, keys))
        devices.pace(metrics)
        return metrics

    def unstack(self, tree: Any) -> list[Any]:
        """Each lane's part of a result of the step, on the host."""
        tree = devices.fetch(tree)
        return [tree] if self._count == 1 else [rows(tree, lane) for lane in range(self._count)]

    def states(self) -> list[Any]:
        """Each lane's state, on the host and with no padding."""
        return [
            jax.tree.map(operator.getitem, lane, self._rows) for lane in self.unstack(self._state)
        ]


def _placed(array: np.ndarray, is_split: bool) -> Any:
    padded = devices.pad_rows(array, devices.round_up(len(array))) if is_split else array
    return devices.place(padded, is_split)
