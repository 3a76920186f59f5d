"""Compiles a tiny graph's programs with few optimizations, since compiling is most of its run."""

import functools
from collections.abc import Callable
from typing import Any

import jax

from kgjax.model.task import Task

# A fifth of the time to compile, for steps that take two or three times as long.
_FAST_COMPILE = {"xla_backend_optimization_level": 0, "xla_cpu_use_fusion_emitters": False}
# The choice may change the rounding, so it must not follow the epochs, which a resumed run may add.
_TINY = 300


def is_tiny(task: Task, is_brief: bool = False) -> bool:
    """Whether the graph has so few facts, or the stage `is_brief`, that compiling dominates."""
    return (is_brief or len(task.facts) <= _TINY) and jax.default_backend() == "cpu"


@functools.cache
def compiler_options(fast_compile: bool) -> dict[str, Any] | None:
    """What to give `jax.jit`. XLA's options come and go, so those that it refuses are left out."""
    if not fast_compile:
        return None
    return {name: value for name, value in _FAST_COMPILE.items() if _is_accepted(name, value)}


def _is_accepted(option: str, value: Any) -> bool:
    try:
        jax.jit(lambda: 0, compiler_options={option: value}).lower().compile()
    except jax.errors.JaxRuntimeError:
        return False
    return True


def call(fast_compile: bool, function: functools.partial[Any], *arguments: Any) -> Any:
    """Calls `function`, compiled once for each value of the arguments that are bound to it."""
    return _jitted(function.func, len(function.args), fast_compile)(*function.args, *arguments)


@functools.cache
def _jitted(function: Callable[..., Any], static: int, fast_compile: bool) -> Callable[..., Any]:
    options = compiler_options(fast_compile)
    return jax.jit(function, static_argnums=range(static), compiler_options=options)
