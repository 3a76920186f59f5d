"""Small invented graphs for the tests of constraints."""

import dataclasses

import numpy as np

from kgjax.data import load_dataset, without_values
from kgjax.data.splits import SplitError

EXAMPLE = "http://example.org/"
PREFIXES = f"""
@prefix : <{EXAMPLE}> .
@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
@prefix sh: <http://www.w3.org/ns/shacl#> .
"""


def load(source, separate=True, **options):
    """A dataset, be it too small to split or not."""
    try:
        dataset = load_dataset(source, **options)
    except SplitError as error:
        dataset = error.unsplit
    try:
        return without_values(dataset) if separate else dataset
    except SplitError as error:
        return error.unsplit


def turtle(path, text):
    path.write_text(PREFIXES + text, encoding="utf-8")
    return path


def ids(dataset, *facts):
    entity, relation = dataset.entities.index, dataset.relations.index
    return np.array([(entity(h), relation(r), entity(t)) for h, r, t in facts])


def confirming(dataset, *facts):
    return dataclasses.replace(dataset, confirmed=ids(dataset, *facts))


def family(daughters=4):
    """150 fathers with three children each. All but the first few children are sons."""
    facts = []
    for dad in range(150):
        for kid in range(3):
            role = "daughter" if dad < daughters and not kid else "son"
            child = f"kid{dad}_{kid}"
            facts += [(f"dad{dad}", "father", child), (child, role, f"dad{dad}")]
    return facts


def lamps(swapped=5):
    """300 lamps with a color and a maker. The first few `maker` facts are the wrong way round."""
    random, facts = np.random.default_rng(0), []
    for at in range(300):
        lamp, shop = f"lamp{at}", f"shop{at if at < 20 else random.integers(20)}"
        facts += [(shop, "maker", lamp) if at < swapped else (lamp, "maker", shop)]
        facts += [(lamp, "color", f"color{random.integers(7)}")]
    return facts


def lamps_turtle(path, swapped=5, more=""):
    types = [f":lamp{at} a :Lamp ." for at in range(300)]
    types += [f":shop{at} a :Shop ." for at in range(20)]
    facts = [f":{head} :{relation} :{tail} ." for head, relation, tail in lamps(swapped)]
    return turtle(path, "\n".join([*types, *facts, more]))


def routes(one_way=2):
    """Routes among 80 ports, each with its return but for the first few."""
    random = np.random.default_rng(0)
    pairs = sorted({tuple(sorted(random.choice(80, 2, replace=False))) for _ in range(500)})
    ways = [*pairs, *(pair[::-1] for pair in pairs[one_way:])]
    return [(f"port{start}", "route", f"port{end}") for start, end in ways]


def hierarchy(size=400):
    """Each part is within one or two earlier ones."""
    random = np.random.default_rng(0)
    pairs = {(at, random.integers(at // 2, at)) for at in range(1, size) for _ in range(2)}
    return [(f"part{inner}", "within", f"part{outer}") for inner, outer in sorted(pairs)]


def noise(seed, entities, relations, size):
    ends = np.random.default_rng(seed).integers([entities, relations, entities], size=(size, 3))
    return [(f"e{head}", f"r{relation}", f"e{tail}") for head, relation, tail in ends]
