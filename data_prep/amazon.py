"""Builds the typed Amazon graph from PGPR-format files, as a folder that --dataset takes.

Example:
  python data_prep/amazon.py --input=Amazon_Beauty --output=graphs/beauty
"""

import _script
from absl import flags

from kgjax.data import prepare

_INPUT = flags.DEFINE_string("input", None, "The folder of PGPR files.")
_OUTPUT = flags.DEFINE_string("output", None, "A new or empty folder for the splits and types.")
_SEED = flags.DEFINE_integer("split_seed", 0, "Decides which facts go to dev and test.")

if __name__ == "__main__":
    _script.run(lambda: prepare.build_amazon(str(_INPUT.value), _SEED.value), _OUTPUT, _INPUT)
