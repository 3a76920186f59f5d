"""The ranker's weights that ship in the package. `python -m tools.weights.ranker` makes them."""

import functools
import importlib.resources

import numpy as np

from kgjax.ranker.features import Columns
from kgjax.ranker.perceptron import Params

FILE = "pretrained.npz"
# The features that they were fitted on.
SHIPPED_COLUMNS = Columns(version=1, sources=["counts"])


@functools.cache
def shipped_weights() -> Params:
    """They are shared, so the caller must not change them."""
    resource = importlib.resources.files(__package__).joinpath(FILE)
    with resource.open("rb") as file, np.load(file, allow_pickle=False) as saved:
        return dict(saved)
