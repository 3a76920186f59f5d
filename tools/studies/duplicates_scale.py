"""Measures the time and memory of the search for duplicates on a generated graph of people.

    python -m tools.studies.duplicates_scale 40000
    python -m tools.studies.duplicates_scale 1000000 --namesakes=50000

Each person has a town, an employer and an acquaintance. One in a hundred is entered again, in
lower case, with the same town and employer. Peak memory is the process's, the dataset included.
"""

import argparse
import dataclasses
import resource
import sys
import time

import numpy as np

from kgjax.curation.duplicates import find_duplicates
from kgjax.data import Dataset
from tools.studies.duplicates import Task, report


def people(size: int, namesakes: int) -> Task:
    """About `size` entities. The first `namesakes` are all called John Smith."""
    rng, count = np.random.default_rng(0), int(size * 0.94)
    syllables = [start + vowel for start in "bdfghklmnprstvz" for vowel in "aeiou"]

    def words(stock: int, draws: int) -> list[str]:
        """Drawn from a stock of invented words, some far more often than others."""
        parts = rng.choice(syllables, (stock, 3)).tolist()
        return ["".join(parts[at]).title() for at in (stock * rng.random(draws) ** 2).astype(int)]

    names = [f"{a} {b}" for a, b in zip(words(3000, count), words(size // 10, count), strict=True)]
    names[:namesakes] = ["John Smith"] * namesakes
    labels = {f"person{at}": name for at, name in enumerate(names)}
    towns = (size // 100 * rng.random(count) ** 3).astype(int).tolist()
    employers = rng.integers(size // 25, size=count).tolist()
    facts, truth = [], set()
    for at, friend in enumerate(rng.integers(count, size=count).tolist()):
        entries = [f"person{at}"]
        if at % 100 == 0:
            entries.append(f"person{count + at}")
            labels[entries[1]] = names[at].lower()
            truth.add(frozenset(entries))
        facts.append((entries[0], "knows", f"person{friend}"))
        for entry in entries:
            facts.append((entry, "lives in", f"town{towns[at]}"))
            facts.append((entry, "works for", f"firm{employers[at]}"))
    dataset = dataclasses.replace(Dataset.from_triples(facts), labels=labels)
    return Task(dataset, truth, set().union(labels))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("entities", type=int)
    parser.add_argument("--namesakes", type=int, default=0)
    arguments = parser.parse_args()
    task, began = people(arguments.entities, arguments.namesakes), time.process_time()
    found = find_duplicates(task.dataset, top=2 * len(task.truth))
    unit = 1 if sys.platform == "darwin" else 1024
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
    seconds, size = time.process_time() - began, len(task.dataset.entities)
    print(f"{size:,} entities: {seconds:.0f} CPU seconds, {gigabytes:.2f} GB")
    print(report(task, [(pair.head, pair.tail, pair.confidence) for pair in found]))


if __name__ == "__main__":
    main()
