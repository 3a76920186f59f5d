"""How well the confidence tells FB15k-237-N's checked true facts from its checked false ones.

  python -m tools.studies.checked_facts FOLDER [valid|test]

The folder has the files of Lv et al. (2022): train.txt, o_valid_pos.txt, o_valid_neg.txt and so on.
"""

import argparse
from pathlib import Path

import scipy.stats

import kgjax
from tools.studies.spoiled import read_facts


def area_under_roc(folder: Path, split: str) -> float:
    """By the instant model of train.txt. A fact with a name that it lacks gets 0."""
    true, false = (read_facts(folder / f"o_{split}_{kind}.txt") for kind in ("pos", "neg"))
    rows = kgjax.instant(folder / "train.txt").predict_many(true + false, max_paths=0).to_dicts()
    chances = [row["confidence"] or 0 for row in rows]
    wins = scipy.stats.mannwhitneyu(chances[: len(true)], chances[len(true) :]).statistic
    return float(wins / (len(true) * len(false)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("split", choices=("valid", "test"), nargs="?", default="test")
    arguments = parser.parse_args()
    print(f"area under the ROC curve: {area_under_roc(arguments.folder, arguments.split):.3f}")
