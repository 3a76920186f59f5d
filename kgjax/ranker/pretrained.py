"""The ranker's weights that ship in the package. `data_prep/pretrain.py` makes them."""

import functools
import importlib.resources

import numpy as np

from kgjax.ranker.perceptron import Params

FILE = "pretrained.npz"


@functools.cache
def shipped_weights() -> Params:
    """They are shared, so the caller must not change them."""
    resource = importlib.resources.files(__package__).joinpath(FILE)
    with resource.open("rb") as file, np.load(file, allow_pickle=False) as saved:
        return dict(saved)
