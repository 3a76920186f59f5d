"""Makes the instant model's shipped weights again, from named and generated graphs.

It takes about ten minutes of one core. docs/method.md lists the graphs.

Example:
  python -m tools.weights.ranker --output=kgjax/ranker/pretrained.npz
"""

import sys

import numpy as np
from absl import app, flags

from kgjax import files
from kgjax.cli.progress import watching
from kgjax.errors import KgjaxError
from tools.weights.pretraining import pretrain

_OUTPUT = flags.DEFINE_string("output", None, "The .npz file to write.", required=True)
_SHARE = flags.DEFINE_float("share", 1.0, "Under 1, a smaller trial.", lower_bound=0.001)
_DATA_DIR = flags.DEFINE_string("data_dir", None, "Where named datasets are cached.")


def main(_: list[str]) -> None:
    try:
        path = files.local_path(_OUTPUT.value, "--output")
        with watching(tensorboard=False) as display:
            weights = pretrain(_SHARE.value, _DATA_DIR.value, display)
        with files.replacing(path) as scratch, scratch.open("wb") as file:
            np.savez(file, allow_pickle=False, **weights)
    except KgjaxError as error:
        print(error, file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    app.run(main)
