"""A small graph with awkward names, and the facts behind ids and paths."""

import kgjax

LONG = "long " * 60 + "name"
NAMES = ["nan", "007", "7", "São Paulo", "北京", "a:b", '"x', "[red]", ":smile:", "PAD", LONG]
ESCAPE = "\x1b[2Jwipe\x9b"

TRAIN = [
    *((name, "r", "hub") for name in [*NAMES, ESCAPE]),
    ("hub", "r_inv", "town"),
    ("hub", "r", "hub"),
    ("nan", "likes", "town"),
    ("nan", "likes", "7"),
    ("7", "likes", "007"),
    ("leaf", "likes", "town"),
    ("far", "likes", "away"),
]
DEV = [("007", "likes", "town")]
TEST = [("PAD", "likes", "town"), ("stranger", "likes", "town"), ("PAD", "envies", "7")]


def train_small(workdir, model="random_walk", **settings):
    types = {name: "thing" for fact in TRAIN for name in fact[::2]}
    dataset = kgjax.Dataset.from_triples(TRAIN, DEV, TEST, types=types)
    return kgjax.train(dataset, workdir=workdir, model=model, **settings)


def named(dataset, facts):
    return [(dataset.entities[h], dataset.relations[r], dataset.entities[t]) for h, r, t in facts]


def facts_of(path):
    """The facts that a path follows, each as (head, relation, tail)."""
    places = [path.start, *(step.entity for step in path.steps)]
    return [
        (step.entity, step.relation, here) if step.inverse else (here, step.relation, step.entity)
        for here, step in zip(places, path.steps, strict=False)
    ]
