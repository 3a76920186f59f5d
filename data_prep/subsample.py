"""Shrinks a graph: draws a share of its entities, keeps the facts among them, and splits those.

The facts come from all splits. Entities keep their types, and one left with no fact is dropped.
It writes train.tsv, dev.tsv, test.tsv, types.tsv and any labels and descriptions.

Example:
  python data_prep/subsample.py --dataset=amazon_beauty_full --share=0.2 --output=graphs/small
"""

from typing import Any

import _script
from absl import flags

from kgjax.data import Dataset, load_dataset, prepare
from kgjax.data.readers.options import READING_FLAGS, SWITCHES

_DATASET = flags.DEFINE_string("dataset", None, "A named dataset, a file or a folder.")
_OUTPUT = flags.DEFINE_string("output", None, "A new or empty folder for the splits and types.")
_SHARE = flags.DEFINE_float("share", 0.2, "The share of the entities to draw, up to 1.")
_SEED = flags.DEFINE_integer("seed", 0, "Decides the entities drawn and the split.")
_READING = {
    name: (flags.DEFINE_boolean if name in SWITCHES else flags.DEFINE_string)(name, None, text)
    for name, (_, text) in READING_FLAGS.items()
}


def _build() -> Dataset:
    reading: dict[str, Any] = {name: flag.value for name, flag in _READING.items()}
    dataset = load_dataset(str(_DATASET.value), split_seed=0, progress=_script.Notes(), **reading)
    return prepare.subsample(dataset, _SHARE.value, _SEED.value)


if __name__ == "__main__":
    _script.run(_build, _OUTPUT, _DATASET)
