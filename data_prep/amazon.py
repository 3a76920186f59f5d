"""Builds the typed Amazon graph from PGPR-format files, as a folder that --dataset takes.

It writes train.tsv, dev.tsv, test.tsv and types.tsv. An entity is named by its type and index, as
in type_product_7. Each input is a .txt or .txt.gz file:
  product, related_product, brand, category: line i names index i.
  also_bought_p_p, also_viewed_p_p, bought_together_p_p, brand_p_b, category_p_c: line i lists the
    tails of product i.
  train_labels, test_labels: a user, then the products purchased. Both are pooled and split anew.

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
