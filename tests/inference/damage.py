"""Runs whose weights are no longer finite."""

import dataclasses

import jax
import numpy as np

import kgjax
from kgjax.api.run import state_of


def with_nan_in(run, part, rows=...):
    """A copy of a run, with NaN in these rows of each array in one part of its weights."""

    def damaged(array):
        array = np.array(array)
        array[rows] = np.nan
        return array

    contents = state_of(run).contents
    broken = jax.tree.map(damaged, getattr(contents.weights, part))
    weights = dataclasses.replace(contents.weights, **{part: broken})
    return kgjax.Run(None, _contents=dataclasses.replace(contents, weights=weights))
