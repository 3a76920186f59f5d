"""Invented graphs with values, in which a test can change single facts."""

import datetime
import random

from kgjax.data import load_dataset, without_values
from kgjax.values import Estimator, ValueGraph


def families(count=150, seed=0):
    """Couples with a child each, as a mapping from (head, relation) to tail."""
    rng, facts = random.Random(seed), {}

    def day(year):
        return str(datetime.date(year, 1, 1) + datetime.timedelta(rng.randrange(365)))

    for number in range(count):
        year, town = rng.randrange(1800, 1960), number % 15
        years = {
            "wife": year,
            "husband": year - rng.randint(0, 4),
            "child": year + rng.randint(20, 35),
        }
        for role, born in years.items():
            height = rng.gauss(170, 9)
            facts[f"{role}{number}", "born"] = day(born)
            facts[f"{role}{number}", "height"] = f"{height:.0f}"
            facts[f"{role}{number}", "weight"] = f"{2 * height - 270 + rng.gauss(0, 2):.1f}"
            facts[f"{role}{number}", "city"] = f"town{town}"
            facts[f"{role}{number}", "country"] = f"land{town % 5}"
        facts[f"wife{number}", "spouse"] = f"husband{number}"
        facts[f"wife{number}", "child"] = f"child{number}"
    return facts


def dataset_of(facts, *more):
    return load_dataset([*((*key, tail) for key, tail in facts.items()), *more])


def estimator_of(facts, *more):
    return Estimator(ValueGraph.of(without_values(dataset_of(facts, *more))))
