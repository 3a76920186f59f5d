"""Compiles a tiny graph's programs with few optimizations, since compiling is most of its run."""

import functools
from collections.abc import Callable
from typing import Any

import jax

from kgjax.model.task import Task

# A fifth of the time to compile, for steps that take two or three times as long.
_IN_HASTE = {"xla_backend_optimization_level": 0, "xla_cpu_use_fusion_emitters": False}
# The choice may change the rounding, so it must not follow the epochs, which a resumed run may add.
_TINY = 300


def is_tiny(task: Task) -> bool:
    """Whether the graph has so few facts that an epoch is as short as epochs get."""
    return len(task.facts) <= _TINY and jax.default_backend() == "cpu"


@functools.cache
def compiler_options(in_haste: bool) -> dict[str, Any] | None:
    """What to give `jax.jit`. XLA's options come and go, so those that it refuses are left out."""
    if not in_haste:
        return None
    try:
        jax.jit(lambda: 0, compiler_options=_IN_HASTE).lower().compile()
    except jax.errors.JaxRuntimeError:
        return None
    return _IN_HASTE


def call(in_haste: bool, function: functools.partial[Any], *arguments: Any) -> Any:
    """Calls `function`, compiled once for each value of the arguments that are bound to it."""
    return _jitted(function.func, len(function.args), in_haste)(*function.args, *arguments)


@functools.cache
def _jitted(function: Callable[..., Any], static: int, in_haste: bool) -> Callable[..., Any]:
    options = compiler_options(in_haste)
    return jax.jit(function, static_argnums=range(static), compiler_options=options)
