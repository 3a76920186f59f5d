"""Graphs with known mistakes in them, for the audit to find."""

import random
from pathlib import Path

import numpy as np

import kgjax
from kgjax.data.demo import RULES

Fact = tuple[str, str, str]

_TAKEN_OUT, _SPOILED = 60, 30
_MIXED_IN = 330


def named(dataset: kgjax.Dataset, *parts: np.ndarray) -> list[Fact]:
    """Some [N, 3] facts, by name."""
    rows = np.concatenate(parts).tolist()
    return [(dataset.entities[h], dataset.relations[r], dataset.entities[t]) for h, r, t in rows]


def read_facts(path: Path) -> list[Fact]:
    """The lines of one of CoDEx's files."""
    lines = (line.split("\t") for line in path.read_text("utf-8").splitlines())
    return [(head, relation, tail) for head, relation, tail in lines]


def implied_by_rules(facts: list[Fact]) -> set[Fact]:
    """All that the demo's planted rules make of `facts`."""
    implied: set[Fact] = set()
    for rule in RULES:
        pairs = {(end, end) for head, _, tail in facts for end in (head, tail)}
        for relation, inverse in rule.steps:
            links = [(t, h) if inverse else (h, t) for h, r, t in facts if r == relation]
            pairs = {(start, to) for start, end in pairs for at, to in links if at == end}
        implied |= {(head, rule.relation, tail) for head, tail in pairs}
    return implied


def spoiled_demo() -> tuple[list[Fact], set[Fact], set[Fact]]:
    """The demo as one list of facts, those that its rules imply, and those that were spoiled.

    Some rule-made facts are taken out, and others get the tail of another fact of their relation.
    """
    demo = kgjax.load_dataset("demo")
    facts = named(demo, demo.train, demo.dev, demo.test)
    implied, dice = implied_by_rules(facts), random.Random(0)
    chosen = dice.sample(sorted(implied & set(facts)), _TAKEN_OUT + _SPOILED)
    spoiled, true = set(), implied | set(facts)
    for head, relation, _ in chosen[:_SPOILED]:
        tails = [t for _, r, t in facts if r == relation and (head, r, t) not in true]
        spoiled.add((head, relation, dice.choice(tails)))
    return sorted(set(facts) - set(chosen) | spoiled), implied, spoiled


def spoiled_codex(folder: Path) -> tuple[kgjax.Dataset, dict[str, list[Fact]]]:
    """CoDEx-S with some hard negatives of "valid" and of "test" in train, and those negatives."""
    train, dev, test = (read_facts(folder / f"{name}.txt") for name in ("train", "valid", "test"))
    false = {
        name: random.Random(0).sample(read_facts(folder / f"{name}_negatives.txt"), _MIXED_IN)
        for name in ("valid", "test")
    }
    mixed = train + false["valid"] + false["test"]
    return kgjax.Dataset.from_triples(mixed, dev, test, name="spoiled CoDEx-S"), false
