"""A graph whose homes follow from descriptions, and from nothing else."""

import dataclasses

import numpy as np

from kgjax.data import Dataset

TOWNS = ["Ashford", "Brindle", "Corvale", "Dunmere", "Elmstow", "Farrow", "Gullane", "Hexley"]
TRADES = ["baker", "cooper", "dyer", "mason", "porter", "weaver"]


def people(count=140, shuffled=False):
    """The facts, and each person's description."""
    rng = np.random.RandomState(0)
    names = [f"p{at}" for at in range(count)]
    homes = rng.choice(TOWNS, count).tolist()
    facts = [(name, "lives_in", home) for name, home in zip(names, homes, strict=True)]
    facts += [(name, "knows", str(other)) for name in names for other in rng.choice(names, 2)]
    texts = [f"A {rng.choice(TRADES)} who settled in {home}." for home in homes]
    return facts, dict(
        zip(names, rng.permutation(texts).tolist() if shuffled else texts, strict=True)
    )


def with_strangers(test_trade="baker"):
    """Given splits, of whose people one is only in dev and one only in test."""
    facts, texts = people()
    dev, test = facts[:30], facts[30:60]
    dev.append(("p900", "lives_in", "Farrow"))
    test.append(("p901", "lives_in", "Hexley"))
    texts |= {"p900": "A dyer in Farrow.", "p901": f"A {test_trade} who settled in Hexley."}
    return dataclasses.replace(Dataset.from_triples(facts[60:], dev, test), descriptions=texts)
