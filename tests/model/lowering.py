"""Lowers programs for CUDA and TPU, and checks them for what runs badly there."""

import re

import jax
import numpy as np

from kgjax.training.lanes import Lanes


def steps_of(stage):
    """The step of one run and that of a sweep, each with its arguments."""
    shapes = jax.eval_shape(stage.init, stage.constants, stage.batches.key(-1))
    state = jax.tree.map(lambda x: np.zeros(x.shape, x.dtype), shapes)
    for count in (1, 2):
        lanes = Lanes(stage.make_step, [state] * count, [stage.constants] * count)
        yield lanes.step, lanes.arguments([stage.batch(0)] * count, [stage.batches.key(0)] * count)


def primitives_of(jaxpr):
    for equation in jaxpr.eqns:
        yield equation.primitive.name
        for part in jax.tree.leaves(equation.params):
            if hasattr(part := getattr(part, "jaxpr", part), "eqns"):
                yield from primitives_of(part)


def products_of(function, arguments):
    """Checks a program for CUDA and TPU, and counts its products."""
    traced = function.trace(*arguments)
    # A loop of known length is a scan.
    assert "while" not in primitives_of(traced.jaxpr.jaxpr), "It has a while loop."
    text = traced.lower(lowering_platforms=("cuda", "tpu")).as_text()
    assert not re.search(r"callback|infeed|outfeed|[<x]f64>", text)
    products = re.findall(r"stablehlo\.(?:dot_general|convolution).*", text)
    assert all(line.count("HIGHEST") == 2 for line in products)
    return len(products)
