"""Estimates a dataset's held-out values from its training values, beside the median and MrAP.

python -m tools.studies.estimates --split=dev
python -m tools.studies.estimates --split=test
"""

import argparse
import time

import numpy as np

from kgjax.data import load_dataset
from kgjax.values import Estimator, ValueGraph

# Mean absolute errors on the test split of fb15k237_numbers, from the notebook of Bayram et al.
_MRAP = {
    "date_of_birth": 15.0,
    "date_of_death": 16.26,
    "initial_release_date": 6.3,
    "organization.date_founded": 58.3,
    "dated_location.date_founded": 98.8,
    "latitude": 1.47,
    "longitude": 3.99,
    "area": 4.43e5,
    "height_meters": 0.0864,
    "weight_kg": 12.85,
    "population_number": 2.05e7,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--split", choices=["dev", "test"], default="dev")
    split, start = parser.parse_args().split, time.process_time()
    dataset = load_dataset("fb15k237_numbers")
    known, held_out = ValueGraph.of(dataset, ["train"]), ValueGraph.of(dataset, [split])
    estimator, inside, wins = Estimator(known), [], 0
    print(f"{'mean absolute error':30}values   median  MrAP, test     kgjax  in its interval")
    for ending, published in _MRAP.items():
        (name,) = (name for name in known.attributes if name.endswith(ending))
        asked = held_out.attributes[name]
        value, low, high = estimator.intervals([known.entities[e] for e in asked.heads], name)
        truth = asked.column.values
        error = np.abs(value - truth).mean()
        baseline = np.abs(np.median(known.attributes[name].column.values) - truth).mean()
        inside.append((low <= truth) & (truth <= high))
        wins += error < published
        figures = f"{baseline:9.3g}{published:12.3g}{error:10.3g}{inside[-1].mean():17.0%}"
        print(f"{ending:30}{len(truth):6}{figures}")
    print(f"{np.concatenate(inside).mean():.1%} of the values are inside their 80% intervals.")
    if split == "test":
        print(f"The error is below MrAP's on {wins} of {len(_MRAP)} attributes.")
    print(f"{time.process_time() - start:.1f} CPU seconds, loading included.")


if __name__ == "__main__":
    main()
