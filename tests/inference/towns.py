"""A graph of ids with labels: people live where their firm is, bar some gaps and mistakes."""

import dataclasses

import pytest

import kgjax

PEOPLE, FIRMS, TOWNS = 120, 24, 12
# Names that a spreadsheet or a page would act on. All are among the people whose town is missing.
AWKWARD = ["=1+1", "007", '</script><b>"a,b"', "@x", "-5", "北京", "#tag"]


def person(number):
    return AWKWARD[number] if number < len(AWKWARD) else f"Q{number}"


def home(number, shift=0):
    return (person(number), "P551", f"T{(number + shift) % TOWNS}")


DEV, TEST = [home(n) for n in range(0, 30, 2)], [home(n) for n in range(1, 30, 2)]
WRONG = {home(n, shift=5): home(n) for n in (40, 53)}
SECOND_HOME = home(66, shift=3)
TRAIN = [
    *((person(n), "P108", f"F{n % FIRMS}") for n in range(PEOPLE)),
    *((f"F{n}", "P159", f"T{n % TOWNS}") for n in range(FIRMS)),
    *(home(n) for n in range(30, PEOPLE) if home(n) not in WRONG.values()),
    *WRONG,
    SECOND_HOME,
    ("stranger", "P108", "F0"),
    ("stranger", "P551", "T0"),
    ("F1", "owns", "a shed"),
]
LABELS = {"P551": "lives in", "P108": "works for", "Q8": "Ada", "Q9": "Sam", "Q10": "Sam"}
LABELS |= {"T8": "Oslo", "F8": "Acme", "Q11": "Q12", "Q13": "=SUM(A1)"}
TYPES = {fact[0]: "firm" if fact[0][0] == "F" else "person" for fact in TRAIN}
TYPES |= {f"T{n}": "town" for n in range(TOWNS)} | {"a shed": "building"}


def train_towns(workdir, test=TEST, **settings):
    dataset = kgjax.Dataset.from_triples(TRAIN, DEV, test, types=TYPES, name="towns")
    dataset = dataclasses.replace(dataset, labels=LABELS)
    return kgjax.train(dataset, workdir=workdir, **{"model": "instant"} | settings)


def triples(facts):
    return [(fact.head, fact.relation, fact.tail) for fact in facts]


@pytest.fixture(scope="session")
def towns_run(tmp_path_factory):
    return train_towns(tmp_path_factory.mktemp("towns"))


@pytest.fixture(scope="session")
def towns_walk(tmp_path_factory):
    return train_towns(tmp_path_factory.mktemp("towns_walk"), model="random_walk", hops=2)
