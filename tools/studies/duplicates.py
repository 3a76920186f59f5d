"""Measures the search for duplicates on graphs that its weights never saw.

    python -m tools.studies.duplicates [--validation] [splits] [sources]

`splits` plants duplicates in FB15k-237, and `sources` reads DBP15K's French and English DBpedia as
one graph with no seeds. `--validation` plants under another seed, and judges only the first 30% of
DBP15K's reference pairs, which the test leaves out.
"""

import argparse
import dataclasses
import string
import time
from collections.abc import Sequence
from random import Random
from typing import NamedTuple

import numpy as np

from kgjax.curation.duplicates import find_duplicates
from kgjax.data import Dataset, load_dataset
from kgjax.data.facts import Facts
from kgjax.data.named.download import cache_folder

_SPLIT_SHARE, _RENAMED_SHARE = 0.05, 0.15
_VALIDATION_SHARE = 0.3


class Task(NamedTuple):
    """A graph, its true pairs, and the entities of which a judged pair must have one."""

    dataset: Dataset
    truth: set[frozenset[str]]
    judged: set[str]


def planted_splits(validation: bool) -> Task:
    """5% of the entities give 20 to 50% of their facts to a copy with a changed name."""
    random, source = Random(f"validation {validation}"), load_dataset("fb15k237_text")
    rows = np.concatenate([source.train, source.dev, source.test])
    facts = [list(fact) for fact in Facts.named(rows, source.entities, source.relations)]
    labels = {name: source.labels.get(name, "") for name in source.entities}
    degrees = np.bincount(rows[:, [0, 2]].ravel())
    eligible = [name for at, name in enumerate(source.entities) if degrees[at] > 1 and labels[name]]
    chosen = random.sample(eligible, round(_SPLIT_SHARE * len(source.entities)))
    mentions: dict[str, list[tuple[list[str], int]]] = {name: [] for name in chosen}
    for fact in facts:
        for end in (0, 2):
            mentions.get(fact[end], []).append((fact, end))
    words = [word for name in eligible for word in labels[name].split()]
    for name, places in mentions.items():
        labels[f"{name} copy"] = _changed(labels[name], words, random)
        count = max(round(random.uniform(0.2, 0.5) * len(places)), 1)
        for fact, end in random.sample(places, count):
            fact[end] = f"{name} copy"
    # Fresh ids in a random order, which say nothing of what is a copy.
    ids = {name: f"Q{at}" for at, name in enumerate(random.sample(list(labels), len(labels)))}
    dataset = Dataset.from_triples([(ids[head], name, ids[tail]) for head, name, tail in facts])
    dataset = dataclasses.replace(
        dataset, labels={ids[k]: text for k, text in labels.items() if text}
    )
    truth = {frozenset((ids[name], ids[f"{name} copy"])) for name in chosen}
    return Task(dataset, truth, set(dataset.entities))


def _changed(name: str, all_words: Sequence[str], random: Random) -> str:
    """In its case, by an initial, by a dropped word, by a typo, or altogether."""
    words = name.split()
    if random.random() < _RENAMED_SHARE:
        return " ".join(random.choices(all_words, k=len(words)))
    at, dropped = random.randrange(len(name)), random.randrange(len(words))
    letter = random.choice(string.ascii_lowercase.replace(name[at], ""))
    forms = [name.upper() if name.islower() else name.lower()]
    forms.append(name[:at] + random.choice([letter, "", letter + name[at]]) + name[at + 1 :])
    if len(words) > 1:
        forms.append(" ".join([f"{words[0][0]}.", *words[1:]]))
        forms.append(" ".join(words[:dropped] + words[dropped + 1 :]))
    return random.choice(forms)


def two_sources(validation: bool) -> Task:
    """Entities are named by their IRIs. Relations have only ids, and none in common."""

    def rows(file: str) -> list[list[str]]:
        text = (cache_folder(None) / "dbp15k_fr_en" / file).read_text("utf-8")
        return [line.split("\t") for line in text.splitlines()]

    names = {number: name for side in "12" for number, name in rows(f"ent_ids_{side}")}
    facts = [
        (names[head], f"P{side}{relation}", names[tail])
        for side in "12"
        for head, relation, tail in rows(f"triples_{side}")
    ]
    pairs = [frozenset(names[number] for number in pair) for pair in rows("ref_ent_ids")]
    Random(0).shuffle(pairs)
    cut = round(_VALIDATION_SHARE * len(pairs))
    truth = set(pairs[:cut] if validation else pairs[cut:])
    return Task(Dataset.from_triples(facts), truth, set().union(*truth))


def report(task: Task, scored: Sequence[tuple[str, str, float]]) -> str:
    """The figures of (name, name, confidence) pairs, which come the surest first."""
    judged = [pair for pair in scored if not task.judged.isdisjoint(pair[:2])]
    is_right = np.array([frozenset(pair[:2]) in task.truth for pair in judged])
    confidence, total = np.array([pair[2] for pair in judged]), len(task.truth)
    precisions = np.cumsum(is_right) / np.arange(1, len(judged) + 1)
    likely, sure = is_right[confidence >= 0.5], is_right[confidence > 0.9]
    lines = [
        f"average precision {100 * precisions[is_right].sum() / total:.1f}",
        f"at 0.5: F1 {200 * likely.sum() / (len(likely) + total):.1f}, "
        f"precision {100 * likely.mean():.1f}, recall {100 * likely.sum() / total:.1f}",
        f"over 0.9: {sure.sum():,} of {len(sure):,} right",
    ]
    for low, high in ((0.1, 0.3), (0.3, 0.5), (0.5, 0.7), (0.7, 0.9)):
        if len(within := is_right[(confidence >= low) & (confidence < high)]):
            lines.append(
                f"from {low} to {high}: {100 * within.mean():.0f}% of {len(within):,} right"
            )
    return "\n".join(lines)


TASKS = {"splits": planted_splits, "sources": two_sources}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="*", default=list(TASKS))
    parser.add_argument("--validation", action="store_true")
    arguments = parser.parse_args()
    for name in arguments.tasks:
        task, began = TASKS[name](arguments.validation), time.process_time()
        found = find_duplicates(task.dataset, min_confidence=0.01)
        seconds = time.process_time() - began
        print(f"{name}: {len(task.dataset.entities):,} entities, {seconds:.0f} CPU seconds")
        print(report(task, [(p.head, p.tail, p.confidence) for p in found if p.kind == "entity"]))


if __name__ == "__main__":
    main()
