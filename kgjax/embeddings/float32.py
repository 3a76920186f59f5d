"""Keeps products in float32, where a TPU would take bfloat16 and a GPU TF32."""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import jax

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def in_float32(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Sets the precision of every product that `function` traces, and so of their gradients.

    Rounded products would tie ranks, and round the vectors that a one-hot product looks up.
    """

    @functools.wraps(function)
    def precise(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        with jax.default_matmul_precision("float32"):
            return function(*arguments, **keywords)

    return precise
